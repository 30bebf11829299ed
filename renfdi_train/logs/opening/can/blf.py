"""Vector's BLF: objects in a row, most of them packed in containers that may end amid one."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.can.messages import EXTENDED, Frame, identifier_of

_FILE = struct.Struct("<4xI8xQ16x8H")  # The header's size, the file's, and its start.
_OBJECT = struct.Struct("<4sH2xII")  # "LOBJ", the header's size, the object's, and its type.
_STAMP = struct.Struct("<16xI4xq")  # Its unit, and its count.
_CLASSIC = struct.Struct("<HBBI")  # Channel, flags, DLC, identifier.
_FD_64 = struct.Struct("<BxBxI4xI18xBB4x")  # Channel, length, identifier, flags, direction, end.
_CONTAINER, _CAN, _CAN_FD, _CAN_FD_64 = 10, (1, 86), 100, 101
_REQUEST_TO_SEND, _REMOTE, _REMOTE_64 = 2, 0x80, 0x10
_WAY = 0x2F  # The direction, and a flag that only a transceiver sets.
_LARGEST = 2**26  # Bytes of one object, packed or not. Vector's tools write 2**17.


def read(path: Path) -> tuple[Iterator[Frame], float | None]:
    """Its frames, in Unix time if it tells its start."""
    with path.open("rb") as file:
        skip, size, year, month, _, *day, milliseconds = _FILE.unpack(file.read(_FILE.size))
    with suppress(ValueError):
        start = datetime(year, month, *day).replace(tzinfo=UTC).timestamp() + milliseconds / 1000
        return _frames(path, skip, size, start), 0.0
    return _frames(path, skip, size, 0.0), None


def _frames(path: Path, skip: int, size: int, start: float) -> Iterator[Frame]:
    is_whole, time = path.stat().st_size >= size, start
    with path.open("rb") as file:
        file.seek(skip)
        try:
            outer = _objects(iter(partial(file.read, 2**20), b""))
            for kind, body, record in _objects(_unpacked(each, kind) for kind, _, each in outer):
                bus, identifier, data = _frame(kind, record, body)
                if data:
                    unit, count = _STAMP.unpack_from(record)
                    time = start + count / (1e5 if unit == 1 else 1e9)
                    yield time, f"CAN{bus}", identifier_of(identifier, identifier & EXTENDED), data
        except (ValueError, struct.error, zlib.error):
            is_whole = False
    if not is_whole:
        logger.warning(
            "%s is damaged or cut short, and is read up to %g s.", path, round(time - start, 3)
        )


def _objects(chunks: Iterable[bytes]) -> Iterator[tuple[int, int, bytes]]:
    """The type of each, where its body begins, and its bytes."""
    rest = b""
    for chunk in chunks:
        rest, at = rest + chunk, 0
        while len(rest) - at >= _OBJECT.size:
            begin = rest.index(b"LOBJ", at, at + 8)  # Past the padding.
            if len(rest) - begin < _OBJECT.size:
                break
            _, body, size, kind = _OBJECT.unpack_from(rest, begin)
            if not _OBJECT.size <= body <= size <= _LARGEST:
                raise ValueError
            if begin + size > len(rest):
                break
            yield kind, body, rest[begin : (at := begin + size)]
        rest = rest[at:]
    if b"L" in rest:
        raise ValueError


def _unpacked(record: bytes, kind: int) -> bytes:
    if kind != _CONTAINER:
        return record
    is_packed, size = struct.unpack_from("<H6xI", record, _OBJECT.size)
    if not is_packed:
        return record[32:]
    content = (stream := zlib.decompressobj()).decompress(record[32:], _LARGEST)
    if not stream.eof and len(content) != size:
        raise ValueError
    return content


def _frame(kind: int, record: bytes, at: int) -> tuple[int, int, bytes]:
    """Without data, unless it is a data frame that was on the bus."""
    if kind == _CAN_FD_64:
        bus, length, identifier, flags, direction, end = _FD_64.unpack_from(record, at)
        data = record[at + _FD_64.size : end or None][:length]
        return bus, identifier, data * (not flags & _REMOTE_64 and direction != _REQUEST_TO_SEND)
    if kind not in (*_CAN, _CAN_FD):
        return 0, 0, b""
    bus, flags, code, identifier = _CLASSIC.unpack_from(record, at)
    if kind == _CAN_FD:
        data = record[at + 20 :][: struct.unpack_from("14xB", record, at)[0]]
    else:
        data = record[at + 8 : at + 16][:code]
    return bus, identifier, data * (not flags & _REMOTE and flags & _WAY != _REQUEST_TO_SEND)
