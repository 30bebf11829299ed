"""How a constant of the decision layer is declared.

The bank's checks, its file, the C struct, the fixed-point scaling and the A2L all follow from the
declarations, so they cannot disagree.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from enum import Enum, Flag, auto
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Self, get_type_hints

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank.channel import Channel
from renfdi_codegen.bank.filter import Filter
from renfdi_codegen.bank.weights import as_float32, frozen_array, require

MAX_COUNT = 10**9  # Of samples and debounce steps: the sum of two still fits an int32.

Numbers = NDArray[Any]  # Real numbers, or the integers of fixed point.

# "signal" and "source" run over all signals, and "sensor" and "other" over the sensors. A constant
# that ends in a "source" or an "other" is a sparse matrix, whose entries are *links*. A format
# brings any further axes, through `Declared.sizes`, `places` and `label`.
Axis = str


class Unit(Enum):
    VALUE = auto()  # A difference, in the signal's unit.
    READING = auto()
    PER_VALUE = auto()  # One over the signal's unit.
    RATIO = auto()  # The signal's unit over the source's.
    NUMBER = auto()
    COUNT = auto()
    PLACE = auto()  # Of a signal. It is structure, which no calibration tool may change.


class NoParts(Flag):
    """Of a layer that is always whole."""

    NONE = 0


@dataclass(frozen=True)
class Constant:
    """`low` and `high` are valid themselves. For a value, they are in standard deviations."""

    meaning: str
    unit: Unit
    axes: tuple[Axis, ...]
    low: float = -math.inf
    high: float = math.inf
    # A file of an earlier release may hold any number above this, and must still open.
    once_above: float | None = None
    part: Flag | None = None  # It is needed only where one of these is present.

    def of(self, part: Flag) -> "Constant":
        return replace(self, part=part)

    @property
    def whole(self) -> bool:
        return self.unit in (Unit.COUNT, Unit.PLACE)

    @property
    def links(self) -> bool:
        return self.axes[-1:] in (("source",), ("other",))


def count(meaning: str, *axes: Axis, low: int = 1, high: int = MAX_COUNT) -> Constant:
    return Constant(meaning, Unit.COUNT, axes, low, high)


@dataclass(frozen=True, eq=False)
class Declared:
    """Each field is an array, annotated with its `Constant`."""

    version: ClassVar[int]  # Of the format that it belongs to.

    if TYPE_CHECKING:  # Every format declares these itself, in the order of its C struct.
        min_fault: Numbers
        smoothing: Numbers
        warm_up: Numbers
        fail_step: Numbers
        fail_limit: Numbers
        heal_step: Numbers
        heal_limit: Numbers
        max_faults: Numbers

    @classmethod
    @cache
    def constants(cls) -> dict[str, Constant]:
        hints = get_type_hints(cls, include_extras=True)
        return {field.name: hints[field.name].__metadata__[0] for field in fields(cls)}

    @property
    def parts(self) -> Flag:
        """Which of the format's optional parts have an effect. The C leaves out the others."""
        return NoParts.NONE

    def needed(self) -> dict[str, Constant]:
        """The constants that have an effect."""
        parts = self.parts
        return {n: c for n, c in self.constants().items() if c.part is None or c.part & parts}

    def map(self, function: Callable[[str, Constant, Numbers], Numbers]) -> Self:
        """With `function(name, constant, values)` in place of each constant's values."""
        declared = self.constants().items()
        return replace(self, **{n: function(n, c, getattr(self, n)) for n, c in declared})

    def places(self, axis: Axis, first: int, n: int) -> Numbers | None:
        """The signal that each entry of an axis is about. `first` is the first sensor of `n`."""
        places = {"signal": 0, "source": 0, "sensor": first, "other": first}
        return np.arange(places[axis], n) if axis in places else None

    def label(self, axis: Axis, k: int) -> tuple[str, str] | None:
        """An entry of an axis as an identifier and as text, unless its signal or number will do."""
        return None

    def of_signals(self, constant: Constant, first: int, values: Numbers) -> list[Numbers]:
        """`values` (n,) of the signals that the constant is about, shaped to broadcast with it:
        the signal's, and then the source's."""
        found = []
        for k, axis in enumerate(reversed(constant.axes)):
            if (places := self.places(axis, first, len(values))) is not None:
                found.append(values[places].reshape(-1, *[1] * k))
        return found[::-1]

    def limits(
        self, constant: Constant, channels: Sequence[Channel], first: int
    ) -> tuple[Numbers, Numbers]:
        """The valid range, in the constant's own unit."""
        scale: Any = 1.0
        if constant.unit is Unit.VALUE:
            scale = self.of_signals(constant, first, np.array([c.scale for c in channels]))[0]
        low, high = constant.low * scale, constant.high * scale
        return (np.array(low), np.array(high)) if constant.whole else as_float32([low, high])

    def checked(self, channels: Sequence[Channel], first: int) -> Self:
        """Rounded as they ship, and read-only. Raises ValueError unless all are valid."""
        n = len(channels)
        sizes = self.sizes() | {"signal": n, "source": n, "sensor": n - first, "other": n - first}

        def shaped(name: str, constant: Constant, given: Any) -> Numbers:
            shape = tuple(sizes[axis] for axis in constant.axes)
            require(np.asarray(given).dtype.kind in "iuf", f"{name} is not made of numbers")
            values = frozen_array(name, given if constant.whole else as_float32(given), shape)
            if constant.whole:
                require((values % 1 == 0).all(), f"{name} is not a whole number")
            if constant.unit is Unit.PLACE:
                require(((values >= 0) & (values < n)).all(), f"{name} is no signal's place")
            return values

        def within(name: str, constant: Constant, values: Numbers) -> Numbers:
            low, high = rounded.limits(constant, channels, first)
            old = constant.once_above is not None and values > constant.once_above
            require(
                np.all(((values >= low) | old) & (values <= high)),
                f"{name} is not from {constant.low:g} to {constant.high:g}"
                + " standard deviations" * (constant.unit is Unit.VALUE),
            )
            if constant.whole:
                values = values.astype(np.int64)
                values.flags.writeable = False
            return values

        rounded = self.map(shaped)
        valid = rounded.map(within)
        valid.check_together(first)
        return valid

    def sizes(self) -> dict[Axis, int]:
        """Of the axes that do not run over signals."""
        return {}

    def check_together(self, first: int) -> None:
        """Whatever else must hold between the constants."""

    def check_bank(self, filters: Sequence[Filter], plain_signals: bool) -> None:
        """Whatever the format asks of the rest of the bank."""
