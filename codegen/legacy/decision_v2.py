"""The constants of format version 2, whose steps are in `layer_v2/`."""

import math
from dataclasses import dataclass
from enum import Flag, IntEnum, auto
from typing import Annotated

import numpy as np

from renfdi_codegen.bank.declaration import Axis, Constant, Declared, Numbers, Unit, count
from renfdi_codegen.bank.weights import Flags, require


class Part(Flag):
    """What a decision layer can do without. A part whose constants are 0 has no effect, and so the
    C leaves out its code and its constants."""

    TWINS = auto()
    CROSS = auto()
    WEATHER = auto()
    YOUTH = auto()
    SLOPES = auto()
    PLACES = auto()
    PAST = auto()
    WITNESSES = auto()
    INPUT_SCORES = auto()
    CONDITIONS = auto()
    RECALL = auto()
    RATES = auto()  # It comes before the layer, and is the bank's.


class View(IntEnum):
    """Each signal has one test in each view."""

    QUICK = 0  # Its misfit, less what the other sensors' misfits say of it, lightly smoothed,
    STEADY = 1  # more so,
    PATIENT = 2  # and most.
    CHANGE = 3  # The same against its own recent past, for a sensor whose healthy misfit wanders.
    ALONE = 4  # The magnitude of its misfit by itself, for oscillation and common causes.
    NOISE = 5  # How much the reading zigzags.


EACH: tuple[Axis, ...] = ("signal",)
TESTS: tuple[Axis, ...] = ("view", "signal")
TEST_LINKS: tuple[Axis, ...] = ("view", "signal", "source")
LINKS: tuple[Axis, ...] = ("signal", "source")
PLACES: tuple[Axis, ...] = ("prototype", "direction")
PLACE_LINKS: tuple[Axis, ...] = ("direction", "source")
MAGNITUDES = Part.WEATHER | Part.RECALL
LARGEST = 1000.0  # Of a number. Fixed point has no room for more.


def _weight(meaning: str, *axes: Axis) -> Constant:
    return Constant(meaning, Unit.NUMBER, axes, 1e-5, 1)


def _value(meaning: str, axes: tuple[Axis, ...] = EACH, low: float = 0) -> Constant:
    return Constant(meaning, Unit.VALUE, axes, low)


def _reading(meaning: str, axes: tuple[Axis, ...] = EACH) -> Constant:
    return Constant(meaning, Unit.READING, axes)


def _number(meaning: str, low: float, high: float, axes: tuple[Axis, ...] = EACH) -> Constant:
    return Constant(meaning, Unit.NUMBER, axes, low, high)


def _slope(meaning: str) -> Constant:
    axes: tuple[Axis, ...] = ("view", "sensor", "source")
    return Constant(f"Threshold added for each unit {meaning}", Unit.RATIO, axes, 0).of(Part.SLOPES)


def _link(meaning: str, axes: tuple[Axis, ...] = LINKS, low: float = -math.inf) -> Constant:
    return Constant(meaning, Unit.RATIO, axes, low)


def _per_value(meaning: str, axes: tuple[Axis, ...] = EACH, low: float = 0) -> Constant:
    return Constant(meaning, Unit.PER_VALUE, axes, low)


def _condition(meaning: str, unit: Unit) -> Constant:
    return Constant(meaning, unit, ("condition",)).of(Part.CONDITIONS)


@dataclass(frozen=True, eq=False)
class DecisionV2(Declared):
    version = 2

    # The misfit, and the tests on it
    twins: Annotated[Numbers, _link("The source's prediction, into the misfit").of(Part.TWINS)]
    reach: Annotated[Numbers, _value("A misfit counts for at most this", low=1)]
    smoothing: Annotated[Numbers, _weight("The weight of a sample in the smoothed misfit", "view")]
    witness: Annotated[
        Numbers,
        _link("The source's smoothed misfit, into the evidence", TEST_LINKS).of(Part.WITNESSES),
    ]
    pooling: Annotated[Numbers, _weight("The weight of a sample in the evidence's size", "view")]
    adaptation: Annotated[
        Numbers,
        _number("The weight of a sample in the misfit's recent past", 0, 1, ()).of(Part.PAST),
    ]
    anchored: Annotated[
        Numbers,
        count("1: a change towards the prediction is no fault", *EACH, low=0, high=1).of(Part.PAST),
    ]
    hold: Annotated[Numbers, count("Samples over the threshold that fail the test", *TESTS)]

    # The thresholds. An input's is its base alone.
    min_fault: Annotated[Numbers, _value("No threshold is below this", low=1e-4)]
    base: Annotated[Numbers, _value("The threshold at the pivots, at rest", TESTS)]
    early: Annotated[Numbers, _value("Threshold added at the start", TESTS).of(Part.YOUTH)]
    ageing: Annotated[
        Numbers, _weight("The share of that which each sample takes away").of(Part.YOUTH)
    ]
    pivot: Annotated[
        Numbers, _reading("The reading at which thresholds are lowest").of(Part.SLOPES)
    ]
    rise: Annotated[Numbers, _slope("of the source above its pivot")]
    fall: Annotated[Numbers, _slope("of the source below its pivot")]
    motion: Annotated[Numbers, _slope("of the source from its trend")]
    tracking: Annotated[
        Numbers, _weight("The weight of a sample in the trends").of(Part.SLOPES | Part.PLACES)
    ]
    caution: Annotated[Numbers, _number("The factor on thresholds while only others alarm", 1, 100)]

    # Operating points unlike those of training
    whitening: Annotated[
        Numbers,
        _per_value("The source's trend, into the place", PLACE_LINKS, -math.inf).of(Part.PLACES),
    ]
    prototypes: Annotated[
        Numbers,
        _number("A place that training saw, to within 1", -LARGEST, LARGEST, PLACES).of(
            Part.PLACES
        ),
    ]
    calming: Annotated[Numbers, _weight("The share of wariness that each sample takes away")]
    weather: Annotated[
        Numbers, _per_value("Allowances in full, for each unit out of range").of(Part.WEATHER)
    ]
    tolerance: Annotated[
        Numbers, _value("That allowance in full, at a typical reading").of(Part.WEATHER)
    ]
    per_typical: Annotated[Numbers, _per_value("One over a typical reading").of(MAGNITUDES)]
    typical_offset: Annotated[
        Numbers, _number("The signal's offset over that reading", -1, 1).of(MAGNITUDES)
    ]

    # Frozen and noisy readings
    still_limit: Annotated[Numbers, count("Samples without a change that mean stuck", "signal")]
    rest_a: Annotated[Numbers, _reading("A reading that may stand still for any time")]
    rest_b: Annotated[Numbers, _reading("Another")]
    travel_limit: Annotated[Numbers, _value("How far the prediction may move meanwhile", low=1e-4)]
    follow: Annotated[Numbers, _number("The share of the prediction's zigzag that is due", 0, 1)]
    zigzag_reach: Annotated[Numbers, _value("A zigzag counts for at most this")]

    # Blame
    sharpness: Annotated[Numbers, _per_value("One over the evidence that beats a rival", TESTS)]
    lowest: Annotated[Numbers, _reading("Among look-alikes, a reading below this is to blame,")]
    highest: Annotated[Numbers, _reading("as is one above this")]
    patience: Annotated[Numbers, count("Samples to wait where an input may be to blame", low=0)]
    cross: Annotated[
        Numbers, _link("How much of the source's fault may show here", low=0).of(Part.CROSS)
    ]
    max_faults: Annotated[Numbers, count("More alarms than this at once are unexplained")]
    doubt_limit: Annotated[
        Numbers, count("Twice the samples of failure without blame that are unexplained")
    ]

    # When to judge
    warm_up: Annotated[Numbers, count("Samples without a verdict at the start", "signal", low=0)]
    recovery: Annotated[Numbers, count("The most of those after trouble with an input", "signal")]
    condition_sensor: Annotated[Numbers, _condition("This signal is judged only while", Unit.PLACE)]
    condition_input: Annotated[Numbers, _condition("this one is", Unit.PLACE)]
    condition_low: Annotated[Numbers, _condition("The least that enables it", Unit.READING)]
    condition_high: Annotated[Numbers, _condition("The most that enables it", Unit.READING)]

    # The debounce
    fail_step: Annotated[Numbers, count("Added to the counter by a failed verdict", "signal")]
    fail_limit: Annotated[Numbers, count("The count that raises the alarm", "signal")]
    heal_step: Annotated[Numbers, count("Taken from the counter by a passed verdict", "signal")]
    heal_limit: Annotated[Numbers, count("Minus the count that clears the alarm", "signal")]

    @property
    def parts(self) -> Part:
        _, sensors, signals = self.rise.shape
        switches = {
            Part.TWINS: [self.twins],
            Part.CROSS: [self.cross],
            Part.WEATHER: [self.weather],
            Part.YOUTH: [self.early],
            Part.SLOPES: [self.rise, self.fall, self.motion],
            Part.PLACES: [self.whitening, self.prototypes],
            Part.PAST: [self.adaptation],
            Part.WITNESSES: [self.witness],
            Part.INPUT_SCORES: [self.witness[:, : signals - sensors]],
            Part.RECALL: [self.per_typical],
            Part.CONDITIONS: [self.condition_input + 1],
        }
        return Part(sum(part.value for part, some in switches.items() if any(map(np.any, some))))

    def watched(self, reads: Flags) -> Flags:
        """For each signal, whether it can fail. An input that nothing reads cannot."""
        inputs = reads.any(axis=0) | np.isin(range(reads.shape[1]), self.condition_input)
        return np.concatenate([inputs, np.ones(len(reads), bool)])

    def sizes(self) -> dict[Axis, int]:
        require(np.ndim(self.prototypes) == 2 and np.size(self.prototypes), "there is no prototype")
        prototypes, directions = np.shape(self.prototypes)
        conditions = np.size(self.condition_input)
        return {
            "view": len(View),
            "prototype": prototypes,
            "direction": directions,
            "condition": conditions,
        }

    def places(self, axis: Axis, first: int, n: int) -> Numbers | None:
        if axis == "condition":
            return np.asarray(self.condition_input, np.int64)
        return super().places(axis, first, n)

    def label(self, axis: Axis, k: int) -> tuple[str, str] | None:
        if axis == "view":
            return View(k).name.lower(), View(k).name.lower()
        return (str(k), f"condition {k}") if axis == "condition" else None

    def check_together(self, first: int) -> None:
        of_sensors = self.witness[:, first:]
        require(
            not (of_sensors[..., :first].any() or of_sensors.diagonal(first, 1, 2).any()),
            "a sensor has an input or itself for a witness",
        )
        require(not self.witness[View.ALONE :, first:].any(), "a test by itself has a witness")
        require(not (self.twins[:first].any() or self.cross[:first].any()), "an input has a twin")
        require(
            (self.condition_input < first).all() and (self.condition_sensor >= first).all(),
            "a condition is not about a sensor and an input",
        )
