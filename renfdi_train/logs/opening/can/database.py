"""Frames as tables of signals. Every format of frames comes through here, so that all give the
same names and values."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.errors import InputError
from renfdi_train.logs.naming.names import qualified, readable
from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.can import j1939
from renfdi_train.logs.opening.can.database_files import messages_in
from renfdi_train.logs.opening.can.messages import EXTENDED, Frame, Message, Signal
from renfdi_train.logs.opening.can.signals import Payloads, values_of, why_unread
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import TIME, Block, Heading, Table, blocks_of


@dataclass
class _Gathered:
    time: "array[float]" = field(default_factory=lambda: array("d"))
    lengths: "array[int]" = field(default_factory=lambda: array("H"))
    data: bytearray = field(default_factory=bytearray)

    def payloads(self, message: Message) -> Payloads:
        lengths = np.asarray(self.lengths)
        starts = lengths.cumsum(dtype=np.int64) - lengths
        whole = Payloads(np.asarray(self.time), starts, lengths, np.asarray(self.data))
        return whole.contained(message.header) if message.header and self.data else whole


class Database:
    def __init__(self, source: Path, options: LogOptions) -> None:
        if not (files := options.dbc):
            raise InputError(f"{source} holds raw bus frames. Give --dbc FILE to decode CAN.")
        self._source, self._files = source, ", ".join(files)
        named: dict[tuple[int, str], Message] = {}
        for file in files:
            for each in messages_in(file, options.encoding):
                if named.setdefault((each.identifier, each.name), each) != each:
                    logger.warning("%s: %s is described again, which is ignored.", file, each.name)
        self.messages = sorted(named.values(), key=lambda each: each.identifier)

    def tables(self, frames: Iterable[Frame], start: float | None) -> list[Table]:
        """One for each message, sender and bus."""
        found = self._gathered(frames)
        # A message that this log lacks still takes its share of a name, or the name could move.
        seen = {place for place, _, _ in found}
        names = {signal.name for place in seen for signal in self.messages[place].signals}
        for place, message in enumerate(self.messages):
            if place not in seen and any(signal.name in names for signal in message.signals):
                found[place, "", ""] = _Gathered()
        buses = Counter(key[:2] for key in found)
        tables = [
            replace(self._table(*key, found[key], buses[key[:2]] > 1), start=start)
            for key in sorted(found)
        ]
        if unread := [h.label for t in tables if not t.empty for h in t.headings if h.left_out]:
            logger.warning("%s: left out %s. `inspect` tells why.", self._source, _some(unread))
        return tables

    def _gathered(self, frames: Iterable[Frame]) -> dict[tuple[int, str, str], _Gathered]:
        found: dict[tuple[int, str, str], _Gathered] = defaultdict(_Gathered)
        groups, unknown = defaultdict(list), set()
        for place, message in enumerate(self.messages):
            groups[j1939.parameter_group(message.identifier)].append((place, message))

        @cache
        def takers(bus: str, identifier: int) -> list[_Gathered]:
            group = j1939.parameter_group(identifier)
            fitting = _describing(identifier, groups[group])
            if not fitting and group not in j1939.TRANSPORT:
                unknown.add(identifier & ~EXTENDED)
            if len(fitting) > 1:
                logger.warning(
                    "%s: the same frames on %s are read as %s. Use the one that this bus carries.",
                    *(self._source, bus, " and as ".join(each.name for _, each in fitting)),
                )
            sender = j1939.addresses(identifier)
            return [found[place, sender * each.is_j1939, bus] for place, each in fitting]

        for time, bus, identifier, data in j1939.with_long_messages(self._source, frames):
            for taker in takers(bus, identifier):
                taker.time.append(time)
                taker.lengths.append(len(data))
                taker.data += data
        others = _some([f"{identifier:#x}" for identifier in sorted(unknown)])
        if not found:
            advice = f"It has {others}: check --dbc" if unknown else "Check that it is whole"
            raise InputError(f"{self._source} has no frame that {self._files} describes. {advice}.")
        if unknown:
            logger.info("%s: left out %s, which no database describes.", self._source, others)
        return found

    def _table(self, place: int, sender: str, bus: str, frames: _Gathered, shared: bool) -> Table:
        """It is `shared` if other buses carry the message too."""
        message = self.messages[place]
        payloads = frames.payloads(message)
        signals = sorted(message.signals, key=lambda each: each.bits.first)

        def heading(signal: Signal) -> Heading:
            plain = Heading(signal.name, readable(signal.name), readable(signal.unit))
            full = qualified(plain, bus, message.name, sender)
            short = qualified(plain, message.name, sender).label
            label, reason = full.label if shared else short, why_unread(signal, payloads)
            return replace(full, label=label, origin=short, by_label=bool(sender), left_out=reason)

        def column(at: int) -> NDArray[Any]:
            if headings[at].left_out:
                return np.full(len(payloads.time), np.nan)
            where = f"{self._source}: {headings[at].label}"
            return values_of(where, signals[at - 1], payloads, message.is_j1939)

        def read(columns: Sequence[int]) -> Iterator[Block]:
            return blocks_of([column(at) if at else payloads.time for at in columns])

        headings = TIME, *map(heading, signals)
        return Table(headings, read, 0, may_move=bool(sender) or shared, empty=not frames.data)


def _describing(identifier: int, group: list[tuple[int, Message]]) -> list[tuple[int, Message]]:
    """In J1939, any sender may send a parameter group, at any priority."""
    exact = [(place, each) for place, each in group if each.identifier == identifier]
    alike = [(place, each) for place, each in group if each.is_j1939]
    own = [(place, each) for place, each in alike if not (each.identifier ^ identifier) & 0xFF]
    return exact or own or alike[:1]


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + f" and {len(names) - 8} more" * (len(names) > 8)
