"""One signal of a bank."""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank.weights import as_float32, require

MAX_MAGNITUDE = 1e20  # Of a usable sample: it leaves float32 room for the filters' gains.


@dataclass(frozen=True)
class Channel:
    """One signal. The filters see `sample - offset`, which keeps float32 sums accurate."""

    name: str
    unit: str
    offset: float
    scale: float  # The standard deviation in training: the size of "one" for tolerances.
    # The range of the healthy logs, with a margin. Outside it, an input pauses the sensors whose
    # filters read it, and a sensor meets the range test.
    low: float
    high: float
    floor: float  # A sample outside [floor, ceiling] is absurd, and is treated like NaN.
    ceiling: float

    def __post_init__(self) -> None:
        require(isinstance(self.name, str) and self.name != "", "a channel has no name")
        require(isinstance(self.unit, str), f"the unit of {self.name!r} is not text")
        for name in "offset", "scale", "low", "high", "floor", "ceiling":
            value = as_float32(getattr(self, name))
            require(value.shape == () and np.isfinite(value), f"{name} is not a finite float32")
            object.__setattr__(self, name, float(value))
        require(self.scale > 0, f"the scale of {self.name!r} is not positive")
        require(
            self.floor <= self.low <= self.offset <= self.high <= self.ceiling,
            f"{self.name!r} does not have floor <= low <= offset <= high <= ceiling",
        )
        require(
            max(-self.floor, self.ceiling) <= as_float32(MAX_MAGNITUDE),
            f"the limits of {self.name!r} are beyond {MAX_MAGNITUDE:g}",
        )
