"""Raw CAN as Vector's ASC and BLF, PEAK's TRC and candump, through python-can."""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import can
import numpy as np

from renfdi_codegen.errors import InputError
from renfdi_train.logs.opening.can.database import EXTENDED, Database, Frames
from renfdi_train.logs.opening.kinds import ASC, CANDUMP, first_bytes
from renfdi_train.logs.opening.text.encoding import open_text
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Table

# What candump prints without -l. python-can reads only what it logs.
_PRINTED = re.compile(
    r"\s*\(([\d.]+)\)\s+(\S+)\s+([0-9A-F]+)\s+\[\d+\]((?: +[0-9A-F]{2}\b)+)", re.I
)


@dataclass
class _Gathered:
    time: "array[float]" = field(default_factory=lambda: array("d"))
    lengths: bytearray = field(default_factory=bytearray)
    data: bytearray = field(default_factory=bytearray)


@contextmanager
def tables(path: Path, options: LogOptions) -> Iterator[list[Table]]:
    database = Database(path, options.dbc)

    @cache
    def width(identifier: int) -> int:
        return max((message.length for message in database.describing(identifier)), default=0)

    found: dict[tuple[str, int], _Gathered] = defaultdict(_Gathered)
    for bus, frame in _frames(path):
        identifier = frame.arbitration_id | EXTENDED * frame.is_extended_id
        if (size := width(identifier)) and not (frame.is_error_frame or frame.is_remote_frame):
            own = found[bus, identifier]
            own.time.append(frame.timestamp)
            own.lengths.append(len(frame.data))
            own.data += frame.data[:size].ljust(size, b"\0")
    yield database.tables(
        Frames(
            *key,
            np.frombuffer(each.time),
            np.frombuffer(each.lengths, np.uint8),
            np.frombuffer(each.data, np.uint8).reshape(len(each.time), -1),
        )
        for key, each in found.items()
    )


def _frames(path: Path) -> Iterator[tuple[str, can.Message]]:
    """With the name of each one's bus. Numbered buses count from 1, as in MDF."""
    start = first_bytes(path)
    if start.startswith(b"LOGG"):
        with can.BLFReader(path) as reader:
            if path.stat().st_size < reader.file_size:
                raise ValueError("it is shorter than its header says")
            yield from _on_buses(reader, 1)
        return
    with open_text(path, "utf-8") as text:
        if ASC.search(start):
            if re.search(rb"timestamps\s+relative", start):
                raise InputError(
                    f"{path} has each time as the step from the event before. "
                    "Export it with absolute time stamps, or as BLF."
                )
            yield from _on_buses(can.ASCReader(text), 1)
        elif not CANDUMP.search(start):
            yield from _on_buses(can.TRCReader(text), 0)
        elif b"#" in start.partition(b"\n")[0]:
            yield from _on_buses(can.CanutilsLogReader(text), 1)
        else:
            yield from _on_buses(_printed(text), 1)


def _on_buses(frames: Iterable[can.Message], first: int) -> Iterator[tuple[str, can.Message]]:
    for frame in frames:
        bus = frame.channel
        yield f"CAN{bus + first}" if isinstance(bus, int) else str(bus or "CAN1"), frame


def _printed(lines: Iterable[str]) -> Iterator[can.Message]:
    for match in filter(None, map(_PRINTED.match, lines)):
        time, bus, identifier, data = match.groups()
        extended = len(identifier) > 3
        yield can.Message(
            float(time), int(identifier, 16), extended, channel=bus, data=bytes.fromhex(data)
        )
