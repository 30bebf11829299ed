"""Raw CAN frames as signals, by DBC files. Every format of frames comes through here, so that all
give the same names and values."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import cantools.database
import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.errors import InputError
from renfdi_train.logs.log import Flags, Floats
from renfdi_train.logs.naming.names import qualified, readable
from renfdi_train.logs.naming.value_tables import are_states, void_codes
from renfdi_train.logs.table import TIME, Block, Heading, Table, blocks_of

logger = logging.getLogger("renfdi")

EXTENDED = 1 << 31  # In an identifier, as in a DBC file.
_FEW_VALUES = 8  # More values than this beyond a signal's range mean that the range is wrong.

Message = Any  # Of cantools, as is a Signal.
Signal = Any


@dataclass(frozen=True, eq=False)
class Frames:
    """Those of one identifier on one bus."""

    bus: str
    identifier: int
    time: Floats
    lengths: NDArray[np.uint8]
    data: NDArray[np.uint8]  # (frames, bytes)


class Database:
    def __init__(self, source: Path, files: Sequence[str]) -> None:
        if not files:
            raise InputError(f"{source} holds raw bus frames. Give --dbc FILE to decode CAN.")
        self._source, self._files = source, files
        self._exact: dict[int, list[Message]] = defaultdict(list)
        self._by_group: dict[int, list[Message]] = defaultdict(list)
        for message, is_j1939 in (each for file in files for each in _messages(file)):
            identifier = message.frame_id | EXTENDED * message.is_extended_frame
            if all(message.name != other.name for other in self._exact[identifier]):
                self._exact[identifier].append(message)
                self._by_group[_parameter_group(identifier)] += [message] * is_j1939

    def describing(self, identifier: int) -> list[Message]:
        """In J1939, any sender may send a parameter group, at any priority."""
        alike = self._by_group.get(_parameter_group(identifier), [])
        same_sender = [each for each in alike if each.frame_id & 0xFF == identifier & 0xFF]
        return self._exact.get(identifier) or same_sender or alike[:1]

    def tables(self, every: Iterable[Frames]) -> list[Table]:
        """One for each message, bus and sender."""
        found: dict[tuple[int, str, str], list[Frames]] = defaultdict(list)
        messages = [each for _, some in sorted(self._exact.items()) for each in some]
        places = {id(message): place for place, message in enumerate(messages)}
        for frames in every:
            for message in self.describing(frames.identifier):
                found[places[id(message)], self._sender(message, frames), frames.bus].append(frames)
        if not found:
            files = ", ".join(self._files)
            raise InputError(f"{self._source} has no frame that {files} describes. Check --dbc.")

        # A message that this log lacks still takes its share of a name, or the name could move.
        seen = [place for place, _, _ in found]
        names = {signal.name for place in seen for signal in messages[place].signals}
        for place in set(range(len(messages))).difference(seen):
            if not names.isdisjoint(signal.name for signal in messages[place].signals):
                found[place, "", ""] = []
        heard = [key[:2] for key in found]
        return [
            self._table(messages[key[0]], *key[1:], found[key], heard.count(key[:2]) > 1)
            for key in sorted(found)
        ]

    def _sender(self, message: Message, frames: Frames) -> str:
        if not any(
            message is m for m in self._by_group.get(_parameter_group(frames.identifier), ())
        ):
            return ""
        addressed = (frames.identifier >> 16) & 0xFF < 240
        return f"SA{frames.identifier & 0xFF}" + f"_DA{(frames.identifier >> 8) & 0xFF}" * addressed

    def _table(
        self, message: Message, sender: str, bus: str, parts: list[Frames], on_several: bool
    ) -> Table:
        def heading(signal: Signal) -> Heading:
            plain = Heading(signal.name, readable(signal.name), readable(signal.unit or ""))
            full = qualified(plain, bus, message.name, sender)
            short = qualified(plain, message.name, sender).label
            label = full.label if on_several else short
            return replace(full, label=label, origin=short, by_label=bool(sender))

        decode = partial(_values, f"{self._source}: {message.name}", message, bool(sender))
        headings = TIME, *map(heading, message.signals)
        read = partial(_read, parts, message.signals, decode)
        return Table(headings, read, clock=0, may_move=bool(sender) or on_several, empty=not parts)


def _messages(file: str) -> Iterator[tuple[Message, bool]]:
    """With whether each is of J1939."""
    if not Path(file).is_file():
        raise InputError(f"The DBC file {file} does not exist. Check the path.")
    form = Path(file).suffix.lower().lstrip(".")
    form = form if form in ("arxml", "kcd", "sym") else "dbc"
    text = Path(file).read_bytes().removeprefix(b"\xef\xbb\xbf")
    try:
        decoded = text.decode()
    except UnicodeDecodeError:
        decoded = text.decode("cp1252", "replace")
    try:
        database: Any = cantools.database.load_string(decoded, form, strict=False)
    except Exception as error:  # Its parsers share no narrower class.
        cause = str(error).partition("\n")[0][:200]
        raise InputError(
            f"{file} cannot be read ({cause}). Check that it is a DBC file."
        ) from error
    if not database.messages:
        raise InputError(f"{file} describes no CAN message. Check that it is a DBC file.")
    protocol = database.dbc.attributes.get("ProtocolType") if database.dbc else None
    for message in database.messages:
        is_j1939 = message.protocol == "j1939" or (protocol and protocol.value == "J1939")
        yield message, bool(is_j1939 and message.is_extended_frame)


def _parameter_group(identifier: int) -> int:
    if not identifier & EXTENDED:
        return -1
    group = (identifier >> 8) & 0x3FFFF
    return group if (group >> 8) & 0xFF >= 240 else group & ~0xFF


def _read(
    parts: list[Frames],
    signals: Sequence[Signal],
    decode: Callable[[Signal, Frames], NDArray[Any]],
    columns: Sequence[int],
) -> Iterator[Block]:
    if not parts:
        return iter(())
    join: Callable[[list[NDArray[Any]]], NDArray[Any]] = np.ma.concatenate
    arrays = [
        join([decode(signals[at - 1], part) if at else part.time for part in parts])
        for at in columns
    ]
    if len(parts) > 1:  # At several priorities.
        order = np.argsort(np.concatenate([part.time for part in parts]), kind="stable")
        arrays = [array[order] for array in arrays]
    return blocks_of(arrays)


def _values(
    where: str, message: Message, j1939: bool, signal: Signal, frames: Frames
) -> NDArray[Any]:
    """Masked where a frame does not carry the signal, and NaN where that has no reading."""
    bits, carried = _bits(signal, frames)
    inner = signal
    while inner.multiplexer_signal:
        switch = message.get_signal_by_name(inner.multiplexer_signal)
        chosen, whole = _bits(switch, frames)
        carried, inner = carried & whole & np.isin(chosen, inner.multiplexer_ids or ()), switch
    top, spare = 2**signal.length - 1, np.uint64(64 - signal.length)
    raw: NDArray[Any] = bits
    if signal.is_float:
        raw = bits.astype(f"u{signal.length // 8}").view(f"f{signal.length // 8}")
    elif signal.is_signed:
        raw, top = (bits << spare).view(np.int64) >> int(spare), top // 2
    with np.errstate(invalid="ignore", over="ignore"):
        values = raw.astype(np.float64) * signal.scale + signal.offset

    labels = {code: str(label) for code, label in (signal.choices or {}).items()}
    states = are_states(labels, bool(signal.unit) or (signal.scale, signal.offset) != (1, 0))
    codes = np.array(list(void_codes(labels, states, top)), np.float64)
    void = np.isin(raw, codes) | np.isin(bits, codes)
    unlabelled = ~np.isin(raw, list(labels))
    # As J1939 has them, and many others after it: from 0xFB in the highest byte on.
    reserved = raw >= (top + 1) // 256 * 251 if signal.length >= 8 else raw == top
    if j1939 and signal.length > 1 and not (signal.is_float or signal.is_signed):
        void |= reserved & (unlabelled | (signal.length >= 8 and not states))
    beyond = _beyond_range(signal, values) & carried & ~void & unlabelled
    if len(np.unique(values[beyond & ~reserved])) > _FEW_VALUES:
        logger.warning(
            "%s.%s often leaves its range in the DBC, which is ignored.", where, signal.name
        )
        beyond &= reserved
    if beyond.any():
        logger.warning(
            "%s.%s is beyond its range in the DBC in %d samples, which are taken as bad ones.",
            *(where, signal.name, beyond.sum()),
        )
    return np.ma.masked_array(np.where(void | beyond, np.nan, values), ~carried)


def _beyond_range(signal: Signal, values: Floats) -> Flags:
    """Many files have [0|0] or [0|1] for a range that nobody filled in."""
    low, high, half = signal.minimum, signal.maximum, abs(signal.scale) / 2 * (not signal.is_float)
    if low is None or high is None or high <= low or (low, high) == (0, 1):
        return np.zeros(len(values), bool)
    return np.asarray((values < low - half) | (values > high + half))


def _bits(signal: Signal, frames: Frames) -> tuple[NDArray[np.uint64], Flags]:
    """The signal's bits in each frame, and whether the frame is long enough. cantools decodes a
    frame at a time, which is too slow for hours of them."""
    little = signal.byte_order == "little_endian"
    first = signal.start if little else signal.start ^ 7  # Counted in the order of the bytes.
    end = first + signal.length
    bits = np.zeros(len(frames.time), np.uint64)
    for byte in range(first // 8, min(-(-end // 8), frames.data.shape[1])):
        shift = 8 * byte - first if little else end - 8 * byte - 8
        part = frames.data[:, byte].astype(np.uint64)
        bits |= part << np.uint64(shift) if shift >= 0 else part >> np.uint64(-shift)
    return bits & np.uint64(2**signal.length - 1), frames.lengths >= -(-end // 8)
