"""Signs that a channel is no plain measurement: codes for no reading, wrapping, and counting."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from renfdi_train.logs.log import Floats
from renfdi_train.logs.naming.units import canonical_unit

# Of a code's digits: nines, or the last few values of an integer type, at any scale.
_CODE = re.compile(r"9{3,}[0-9]?|99925|3276[5-8]|6553[3-5]|21474836\d\d|42949672\d\d|1677721[45]")
_SHORT_CODES = 254, 255, -127, -128, -1, -40, -273, -273.15  # These could be readings too.
_ANGLES = 360.0, 720.0, 2 * math.pi
_PERIODS = sorted([*_ANGLES, *(2.0**bits for bits in (4, 8, 10, 12, 14, 16, 24, 32))])
_TOTAL = re.compile(
    r"count|timestamp|cntr?\b|odo|total|record|index|seq|tick|frame|pulses|cycles|uptime|hours"
    r"|mileage|distance|energy|used|consumed",
    re.IGNORECASE,
)
_LEAST_RISES = 50


@dataclass(frozen=True)
class Traits:
    codes: tuple[float, ...] = ()
    period: float | None = None
    """After which it wraps."""
    counts: bool = False

    @property
    def has_rate(self) -> bool:
        """Whether its rate says more than it does."""
        return self.counts or self.period is not None

    def and_then(self, later: "Traits") -> "Traits":
        codes = tuple(sorted({*self.codes, *later.codes}))
        return Traits(codes, self.period or later.period, self.counts)


def traits_of(values: Floats, name: str, unit: str) -> Traits:
    """Of a channel's samples in their order."""
    values = values[np.abs(values) < 1e20]
    codes = _codes(values)
    steps = np.diff(values := values[~np.isin(values, codes)])
    if period := _period(values, steps):
        steps = (steps + period / 2) % period - period / 2
    rises = steps[steps > 0]
    # A count may start again, in another run. A temperature may rise for a long time too.
    counts = len(rises) >= _LEAST_RISES and 500 * np.count_nonzero(steps < 0) < len(rises)
    is_total = bool(_TOTAL.search(name)) or canonical_unit(unit) in ("km", "kwh", "wh", "ah", "h")
    numbers_rows = len(rises) > 0.99 * len(steps) and (rises == 1).all()
    return Traits(
        codes, period, bool(counts and (is_total or numbers_rows or period not in (None, *_ANGLES)))
    )


def listed_codes(codes: Sequence[float]) -> str:
    return " and ".join(f"{code:.10g}" for code in codes)


def rate_advice(name: str, traits: Traits) -> str:
    what = f"wraps after {traits.period:g}" if traits.period else "is a counter"
    setting = f"wrap = {traits.period:.10g}" if traits.period else "rate = true"
    return (
        f"{name!r} {what}, so it makes a poor sensor or input as it stands. To watch its rate, put "
        f"`signal.{json.dumps(name, ensure_ascii=False)}.{setting}` in a config file. A rate shows "
        "a frozen, noisy or jumping reading and an error of scale, but not a lasting offset."
    )


def _codes(values: Floats) -> tuple[float, ...]:
    """Values that come again exactly, far from all readings. 0 is none: it may mean "off"."""
    distinct, counts = np.unique(values, return_counts=True)
    ends = np.unique(np.r_[:4, -4:0] % len(distinct)) if len(distinct) else np.arange(0)
    usual = [at for at in ends if _looks_like_a_code(float(distinct[at]))]
    repeated = [at for at in ends if counts[at] > 2 and distinct[at]]
    codes: set[float] = set()
    for suspects, spans, fewest in (usual, 2, 3), (repeated, 50, 10):
        if len(rest := np.delete(distinct, suspects)) >= fewest:
            away = np.maximum(rest[0] - distinct, distinct - rest[-1]) / (rest[-1] - rest[0])
            far = [at for at in suspects if away[at] > spans * (1 + (distinct[at] in _SHORT_CODES))]
            codes.update(distinct[far].tolist())
    return tuple(sorted(codes))


def _looks_like_a_code(value: float) -> bool:
    digits = f"{abs(value):.10g}".replace(".", "")
    return value in _SHORT_CODES or (abs(value) > 50 and bool(_CODE.fullmatch(digits)))


def _period(values: Floats, steps: Floats) -> float | None:
    """Where each jump from one end of the range to the other is an ordinary step, once wrapped."""
    span = float(np.ptp(values)) if len(values) else 0.0
    period = next((each for each in _PERIODS if span <= each * 1.001), math.inf)
    jumps = np.abs(steps) > period / 2
    if span < 0.75 * period or not 0 < jumps.sum() < len(steps) / 2 or len(np.unique(values)) < 16:
        return None
    usual = np.quantile(np.abs(steps[~jumps]), 0.999)
    wrapped = period - np.abs(steps[jumps])
    fits = values.min() > -0.501 * period and values.max() < 1.001 * period
    return (
        period if fits and usual < period / 4 and np.quantile(wrapped, 0.9) <= 2 * usual else None
    )
