"""What a calibration tool may see and change, for the ASAM MCD-2 MC (A2L) description."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from renfdi_codegen.bank import MAX_COUNT, Bank
from renfdi_codegen.c import syntax
from renfdi_codegen.c.fixed import LIMIT, MAX_WEIGHT, FixedPoint

MEASURED = {
    "residual": "The estimated fault",
    "corrected": "The reading minus the estimated fault",
    "statistic": "The test fails when this exceeds the threshold",
    "threshold": "Follows the operating point",
}
FLAGGED = {
    "verdict": ("Before debouncing: 0 none, 1 passed, 2 failed", 2),
    "alarm": ("This sensor is to blame", 1),
}
OVERALL = {
    "out_of_range": "An input is outside the range of training",
    "unexplained": "More alarms than sensor faults explain",
}
FLOORS = {"min_fault": "The threshold is never below this", "base": "The threshold at the pivot"}
GAINS = {  # With the lowest and highest values that make sense.
    "rise": ("Threshold added for each unit of reading above the pivot", 0, np.inf),
    "fall": ("Threshold added for each unit of reading below the pivot", 0, np.inf),
    "motion": ("Threshold added for each unit away from the recent mean", 0, np.inf),
    "tracking": ("The weight of a new sample in the recent mean", 0, 1),
    "smoothing": ("The weight of a new sample in the statistic", 0, 1),
    "level_weight": ("Brings the magnitude of the residual to the threshold", 0, np.inf),
    "reach": ("One sample counts for at most this many thresholds", 1, np.inf),
    "decay": ("What a sample leaves of the excuse for other sensors", 0, 1),
    "caution": ("The factor on the threshold while only others are in alarm", 1, 100),
}
COUNTS = {
    "warm_up": "Samples without a verdict at the start",
    "recovery": "Most samples without a verdict after trouble with an input",
    "fail_step": "Added to the counter by a failed test",
    "fail_limit": "The count that raises the alarm",
    "heal_step": "Taken from the counter by a passed test",
    "heal_limit": "Minus the count that clears the alarm",
}
LARGEST_FLOAT = 1e30


@dataclass(frozen=True)
class Conversion:
    """The physical value is `factor * stored + offset`."""

    name: str
    unit: str
    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Variable:
    label: str
    meaning: str
    member: str  # Its path within the C object.
    type: str
    conversion: Conversion | None
    low: float
    high: float


def template_context(bank: Bank, name: str, fixed: FixedPoint | None) -> dict[str, Any]:
    scales = _Scales(bank, name, fixed)
    measurements, characteristics = list(_measurements(scales)), list(_characteristics(scales))
    conversions = dict.fromkeys(v.conversion for v in measurements + characteristics)
    return {
        "measurements": measurements,
        "characteristics": characteristics,
        "conversions": [conversion for conversion in conversions if conversion],
        "quoted": quoted,
    }


def quoted(text: str) -> str:
    """An A2L string of printable ASCII, within the 255 characters that tools take."""
    return '"' + syntax.comment(text)[:120].replace("\\", "\\\\").replace('"', "'") + '"'


class _Scales:
    """Makes the variables of a bank, each with the conversion that its arithmetic needs."""

    def __init__(self, bank: Bank, name: str, fixed: FixedPoint | None) -> None:
        self.bank, self._name, self._fixed = bank, name, fixed
        self._first = len(bank.inputs)
        self.words = syntax.identifiers([c.name for c in bank.channels])[self._first :]
        self._type = "SLONG" if fixed else "FLOAT32_IEEE"

    def whole(self, i: int, member: str, meaning: str, type: str, low: int, high: int) -> Variable:
        field = member.rpartition(".")[2].partition("[")[0]
        meaning = f"{meaning} ({self.bank.sensors[i].name})"
        return Variable(f"{field}_{self.words[i]}", meaning, member, type, None, low, high)

    def value(self, i: int, member: str, meaning: str, *, level: bool, signed: bool) -> Variable:
        """In a sensor's unit. A `level` is a reading, and the others are differences."""
        factor, offset, span = 1.0, 0.0, LARGEST_FLOAT
        if fixed := self._fixed:
            factor = float(fixed.resolutions[self._first + i])
            offset, span = level * factor * int(fixed.zeros[self._first + i]), factor * LIMIT
        kind = "reading" if level else "difference"
        unit = self.bank.sensors[i].unit
        return replace(
            self.whole(i, member, meaning, self._type, 0, 0),
            conversion=Conversion(f"{self._name}_{kind}_{self.words[i]}", unit, factor, offset),
            low=offset - span * signed,
            high=offset + span,
        )

    def gain(self, i: int, member: str, meaning: str, low: float, high: float) -> Variable:
        conversion = Conversion(f"{self._name}_gain", "", self._gain_factor())
        high = min(high, conversion.factor * MAX_WEIGHT if self._fixed else LARGEST_FLOAT)
        variable = self.whole(i, member, meaning, self._type, 0, 0)
        return replace(variable, conversion=conversion, low=low, high=high)

    def cross(self, place: int, i: int, j: int) -> Variable:
        """From sensor `j` into the residual of `i`."""
        factor, high = self._gain_factor(), LARGEST_FLOAT
        if fixed := self._fixed:
            factor *= float(fixed.resolutions[self._first + i] / fixed.resolutions[self._first + j])
            high = factor * MAX_WEIGHT
        source, target = self.bank.sensors[j], self.bank.sensors[i]
        label = f"cross_{self.words[j]}.into_{self.words[i]}"
        meaning = f"How much of a fault on {source.name} may show in {target.name}"
        conversion = Conversion(f"{self._name}_cross_{place}", "", factor)
        return Variable(label, meaning, f"cross[{place}]", self._type, conversion, 0, high)

    def _gain_factor(self) -> float:
        return 2.0**-self._fixed.gain_bits if self._fixed else 1.0


def _measurements(scales: _Scales) -> Iterator[Variable]:
    for i in range(len(scales.words)):
        for field, meaning in MEASURED.items():
            level, signed = field == "corrected", field in ("residual", "corrected")
            yield scales.value(i, f"{field}[{i}]", meaning, level=level, signed=signed)
        for field, (meaning, highest) in FLAGGED.items():
            yield scales.whole(i, f"{field}[{i}]", meaning, "UBYTE", 0, highest)
    for field, meaning in OVERALL.items():
        yield Variable(field, meaning, field, "UBYTE", None, 0, 1)


def _characteristics(scales: _Scales) -> Iterator[Variable]:
    for i in range(len(scales.words)):
        own = f"detector[{i}]."
        for field, meaning in FLOORS.items():
            yield scales.value(i, own + field, meaning, level=False, signed=False)
        meaning = "The reading at which the threshold is lowest"
        yield scales.value(i, own + "pivot", meaning, level=True, signed=True)
        for field, (meaning, low, high) in GAINS.items():
            yield scales.gain(i, own + field, meaning, low, high)
        for field, meaning in COUNTS.items():
            yield scales.whole(i, own + field, meaning, "SLONG", 1, MAX_COUNT)
    links = np.argwhere([detector.cross for detector in scales.bank.detectors]).tolist()
    yield from (scales.cross(place, i, j) for place, (i, j) in enumerate(links))
