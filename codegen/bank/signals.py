"""Signals that are not plain measurements."""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank.channel import MAX_MAGNITUDE
from renfdi_codegen.bank.weights import as_float32, require


@dataclass(frozen=True)
class Rate:
    """The monitor is given an angle or a counter, and watches how fast that changes. All that the
    signal's `Channel` says is about the rate."""

    signal: str
    unit: str  # Of what the monitor is given, as are the next three.
    period: float  # After which it wraps, or 0.
    floor: float  # A reading beyond these is a bad sample.
    ceiling: float

    def __post_init__(self) -> None:
        require(isinstance(self.unit, str), f"the unit of {self.signal!r} is not text")
        for name in "period", "floor", "ceiling":
            value = as_float32(getattr(self, name))
            require(
                value.shape == () and np.abs(value) <= as_float32(MAX_MAGNITUDE),
                f"the {name} of {self.signal!r} is not a number within {MAX_MAGNITUDE:g}",
            )
            object.__setattr__(self, name, float(value))
        require(self.period >= 0, f"the period of {self.signal!r} is negative")
        require(self.floor < self.ceiling, f"{self.signal!r} does not have floor < ceiling")


@dataclass(frozen=True)
class State:
    """Logs have a word for this state of an input. The monitor is given the number."""

    signal: str
    word: str
    number: float

    def __post_init__(self) -> None:
        require(isinstance(self.word, str), f"a state of {self.signal!r} is not text")
        require(abs(self.number) <= MAX_MAGNITUDE, f"a state of {self.signal!r} has no number")
