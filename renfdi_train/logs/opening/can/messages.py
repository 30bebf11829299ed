"""Frames as a log has them, and messages as a database does, whatever the format of either."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

EXTENDED = 1 << 31  # In an identifier, as in a DBC file.

Frame = tuple[float, str, int, bytes]
"""Its time, bus, identifier and data. Numbered buses count from CAN1, as in MDF."""


class Bits(NamedTuple):
    start: int
    """As in a DBC file: the least significant bit if little-endian, or else the most."""
    length: int
    little: bool = True

    @property
    def first(self) -> int:
        """Counted in the order of the bytes."""
        return self.start if self.little else self.start ^ 7

    @property
    def size(self) -> int:
        """The bytes that a frame needs to carry them."""
        return -(-(self.first + self.length) // 8)


_NO_BITS = Bits(0, 0)

Condition = tuple[Bits, tuple[tuple[int, int], ...]]
"""A multiplexer or an update bit, and the closed ranges of its values that bring a signal."""


@dataclass(frozen=True)
class Signal:
    name: str
    bits: Bits = _NO_BITS
    kind: str = "u"
    """As in NumPy: "u", "i" or "f"."""
    scale: float = 1
    offset: float = 0
    limits: tuple[float, float] = (0, 0)
    unit: str = ""
    labels: Mapping[int, str] = field(default_factory=dict)
    conditions: tuple[Condition, ...] = ()
    flaw: str = ""
    """Why it cannot be read, if so."""


@dataclass(frozen=True)
class Message:
    name: str
    identifier: int
    signals: tuple[Signal, ...]
    is_j1939: bool = False
    header: tuple[Bits, Bits] | None = None
    """In a container, the ID and the length before each PDU. Bits count from that header."""
    bus: str = field(default="", compare=False)


def identifier_of(number: int, extended: object = False) -> int:
    """One of over 11 bits is extended, whether or not it is marked so."""
    return number & 0x1FFFFFFF | EXTENDED * bool(extended or number > 0x7FF)
