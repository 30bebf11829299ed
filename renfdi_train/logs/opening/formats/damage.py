"""Damage that a format's library takes on trust, and then crashes or hangs on."""

import math
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

from renfdi_train.logs.limits import MAX_LOADED_BYTES, check_bytes

_MATRIX, _COMPRESSED, _COMPLEX = 14, 15, 0x800
_PLAIN_CLASSES, _SPARSE, _OBJECT = range(4, 16), 5, 17
_MOST_EMPTY = 2**20  # Structs without fields take no bytes.
_PLAIN_TYPES = {*range(1, 8), 9, 12, 13, 16, 17, 18}
# For each kind of block, how many of its first links lead to lists of blocks.
_MDF3_LISTS = {b"HD": 1, b"DG": 2, b"CG": 2, b"CN": 1}
_MDF4_LISTS = {b"##HD": 5, b"##DG": 3, b"##CG": 2, b"##CN": 2} | dict.fromkeys(
    (b"##FH", b"##AT", b"##EV", b"##HL", b"##DL", b"##LD"), 1
)


def check_mat5(path: Path) -> None:
    """SciPy looks up each element's type unchecked, and a wrong one ends the process."""
    content = memoryview(path.read_bytes())
    order = "<" if bytes(content[126:128]) == b"IM" else ">"
    tag = struct.Struct(f"{order}II")

    def check(elements: memoryview) -> None:
        at = parts = 0  # The parts that an array of numbers or letters has yet to give.
        while at < len(elements):
            kind, size = tag.unpack_from(elements, at)
            at += tag.size
            if kind & 0xFFFF in _PLAIN_TYPES:  # With a size in its upper half, it has its data too.
                at, parts = at + (size + -size % 8) * (kind <= 0xFFFF), parts - 1
            elif parts > 0 or kind not in (_MATRIX, _COMPRESSED):
                raise ValueError(f"it has an element of the wrong type {kind}")
            elif kind == _COMPRESSED:
                packed = elements[at : (at := at + size)]
                unpacked = zlib.decompressobj().decompress(packed, MAX_LOADED_BYTES + 1)
                check_bytes(path, len(unpacked), MAX_LOADED_BYTES)
                check(memoryview(unpacked))
            elif size:  # SciPy does not look at the tag of the flags.
                parts = _parts(elements[at + tag.size :], order)
                at += 2 * tag.size

    check(content[128:])


def _parts(array: memoryview, order: str) -> int:
    """The elements that must follow these flags: its dimensions, its name and its data."""
    flags, _, tag, size = struct.unpack_from(f"{order}4I", array)
    if (kind := flags & 0xFF) == _OBJECT:
        return 0
    shape = struct.unpack_from(f"{order}{size // 4}I", array, 16) if tag <= 0xFFFF else [size]
    if not shape or (kind != _SPARSE and math.prod(shape) > len(array) + _MOST_EMPTY):
        raise ValueError("it has an array of impossible dimensions")
    return 3 + 2 * (kind == _SPARSE) + bool(flags & _COMPLEX) if kind in _PLAIN_CLASSES else 0


def check_mdf(path: Path) -> None:
    """asammdf follows a list of blocks for ever if it leads back into itself."""
    with path.open("rb") as file:
        _follow(file, 64, path.stat().st_size, set())


def _follow(file: BinaryIO, address: int, size: int, above: set[int]) -> None:
    """Along one list, and into those that its blocks hold. Its next block is each one's first."""
    own = []
    while 0 < address < size:
        if address in above:
            raise ValueError(f"its blocks form a loop at byte {address}")
        above.add(address)
        own.append(address)
        file.seek(address)
        block = file.read(64).ljust(64, b"\0")
        if count := _MDF4_LISTS.get(block[:4]):
            links = struct.unpack_from(f"<{count}Q", block, 24)
        else:
            links = struct.unpack_from(f"<{_MDF3_LISTS.get(block[:2], 0)}I", block, 4)
        address, *held = links or [0]
        for first in held:
            _follow(file, first, size, above)
    above.difference_update(own)
