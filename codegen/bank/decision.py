"""The constants of the decision layer. docs/alarms.md has its equations, and their symbols."""

import math
from dataclasses import dataclass
from enum import Flag, IntEnum, auto
from typing import Annotated

import numpy as np

from renfdi_codegen.bank.declaration import (
    MAX_COUNT,
    Axis,
    Constant,
    Declared,
    Numbers,
    Unit,
    count,
)
from renfdi_codegen.bank.weights import Flags, require

COUNT_LIMIT = 512  # A test fails when its counter gets here.
HALF = COUNT_LIMIT // 2
LARGEST = 1000.0  # Of a number without a unit. Fixed point has no room for more.


class Test(IntEnum):
    """Where several fail, the last one is reported, as it says most about the fault."""

    NONE = 0
    PARITY = 1  # The sensor disagrees with the inputs and the other sensors together.
    RESIDUAL = 2  # It disagrees with the inputs.
    NOISE = 3  # The reading is too rough.
    ACTIVITY = 4  # It moves too little: it is frozen, stale or slow.
    RANGE = 5  # It is beyond all healthy readings, and not expected to be.
    CONTINUITY = 6  # Too many samples are lost, or are spikes.


SHAPED = Test.PARITY, Test.RESIDUAL, Test.NOISE  # Their thresholds follow the operating point.


class Part(Flag):
    """What a layer can do without. The C leaves out a part whose constants are 0."""

    NOVELTY = auto()
    INPUTS = auto()  # Blaming an input for the sensors' residuals.
    ACTIVITY = auto()  # That test, and all else that needs to know whether a reading stands.
    CROSS = auto()
    CONDITIONS = auto()


ACTIVITY, NOT_IN_THE_MONITOR = Part.ACTIVITY, Part(0)
EACH: tuple[Axis, ...] = ("signal",)
THRESHOLDS: tuple[Axis, ...] = ("test", "sensor")
LINKS: tuple[Axis, ...] = ("signal", "source")


def _value(meaning: str, axes: tuple[Axis, ...] = EACH, low: float = 0) -> Constant:
    return Constant(meaning, Unit.VALUE, axes, low)


def _reading(meaning: str) -> Constant:
    return Constant(meaning, Unit.READING, EACH)


def _number(meaning: str, low: float, high: float, axes: tuple[Axis, ...] = EACH) -> Constant:
    return Constant(meaning, Unit.NUMBER, axes, low, high)


def _weight(meaning: str) -> Constant:
    return _number(f"The weight of a sample in {meaning}", 1e-5, 1, ())


def _link(meaning: str, axes: tuple[Axis, ...] = LINKS, low: float = -math.inf) -> Constant:
    return Constant(meaning, Unit.RATIO, axes, low)


def _condition(meaning: str, unit: Unit) -> Constant:
    return Constant(meaning, unit, ("condition",)).of(Part.CONDITIONS)


@dataclass(frozen=True, eq=False)
class Decision(Declared):
    version = 3

    # Time scales
    smoothing: Annotated[Numbers, _weight("the smoothed residuals and the trends")]
    averaging: Annotated[Numbers, _weight("the noise, the activity and the scores")]
    adaptation: Annotated[Numbers, _weight("the trims")]

    # The thresholds
    base: Annotated[Numbers, _value("The filter's error at the pivot, at rest", THRESHOLDS)]
    rise: Annotated[Numbers, _number("Added for each unit above the pivot", 0, 100, THRESHOLDS)]
    fall: Annotated[Numbers, _number("Added for each unit below the pivot", 0, 100, THRESHOLDS)]
    tolerance: Annotated[Numbers, _value("What the signals' tolerances add", THRESHOLDS)]
    motion: Annotated[
        Numbers, _link("Added for each unit of the source's motion", (*THRESHOLDS, "source"), 0)
    ]
    min_fault: Annotated[Numbers, _value("No threshold is below this", low=1e-4)]
    pivot: Annotated[Numbers, _reading("The prediction at which thresholds are lowest")]
    caution: Annotated[Numbers, _number("The factor on thresholds while only others alarm", 1, 100)]
    cross: Annotated[
        Numbers, _link("How much of the source's fault may show here", low=0).of(Part.CROSS)
    ]
    whitening: Annotated[
        Numbers,
        Constant(
            "The input's trend, into the operating point", Unit.PER_VALUE, ("direction", "source")
        ).of(Part.NOVELTY),
    ]
    prototypes: Annotated[
        Numbers,
        _number(
            "An operating point of training, to within 1",
            -LARGEST,
            LARGEST,
            ("prototype", "direction"),
        ).of(Part.NOVELTY),
    ]

    # The tests of the residuals
    reach: Annotated[Numbers, _value("A residual, or an input's excess, counts up to this", low=1)]
    parity: Annotated[Numbers, _link("The source's smoothed residual, into the parity residual")]
    authority: Annotated[Numbers, _value("The largest trim, at a novelty of 1")]

    # The tests of a reading
    slew: Annotated[Numbers, _value("A larger step is a spike", low=1e-4)]
    correlation: Annotated[Numbers, _number("The share of a step that the next repeats", -1, 1)]
    zero: Annotated[Numbers, _reading("The reading at which an error of gain vanishes")]
    usual_step: Annotated[Numbers, _value("A step is activity up to this").of(ACTIVITY)]
    least_activity: Annotated[Numbers, _value("Activity due while the plant runs").of(ACTIVITY)]
    activity_ratio: Annotated[
        Numbers, _number("Activity may fall short by this factor", 0, 100).of(ACTIVITY)
    ]
    activity_slack: Annotated[Numbers, _value("Activity may fall short by this too").of(ACTIVITY)]
    rest_low: Annotated[Numbers, _reading("A reading may rest below this").of(ACTIVITY)]
    rest_high: Annotated[Numbers, _reading("A reading may rest above this").of(ACTIVITY)]
    rest_width: Annotated[
        Numbers, _value("A reading may rest this near zero, if predicted").of(ACTIVITY)
    ]
    deadband: Annotated[Numbers, _value("A step up to this is dither").of(ACTIVITY)]
    still_limit: Annotated[Numbers, count("Standing longer looks frozen", *EACH).of(ACTIVITY)]
    quorum: Annotated[Numbers, count("The plant runs if so many others move", low=0).of(ACTIVITY)]
    count_step: Annotated[
        Numbers, count("A sample moves a test's counter by this, of 512", *EACH, high=COUNT_LIMIT)
    ]

    # Isolation
    precision: Annotated[
        Numbers, Constant("The score for each unit of parity residual", Unit.PER_VALUE, EACH, 0)
    ]
    patience: Annotated[Numbers, count("Samples to wait where an input may be to blame", low=0)]
    doubt_limit: Annotated[Numbers, count("Samples of failure without blame that are unexplained")]
    max_faults: Annotated[Numbers, count("More alarms than this at once are unexplained")]

    # When to judge, and when to pass
    warm_up: Annotated[Numbers, count("Samples of pause at the start", "signal", low=0)]
    recovery: Annotated[Numbers, count("Limits the pause after trouble with an input", "signal")]
    settling: Annotated[Numbers, count("Judged samples before the first pass", "signal", low=0)]
    pass_limit: Annotated[Numbers, _value("No pass while a fault of this size could be hidden")]
    usual_threshold: Annotated[
        Numbers, _value("The promise is for residual thresholds up to this").of(NOT_IN_THE_MONITOR)
    ]
    condition_sensor: Annotated[
        Numbers, _condition("The sensor that a condition enables", Unit.PLACE)
    ]
    condition_input: Annotated[Numbers, _condition("The input that it is about", Unit.PLACE)]
    condition_low: Annotated[
        Numbers, _condition("The least of the input that enables", Unit.READING)
    ]
    condition_high: Annotated[
        Numbers, _condition("The most of the input that enables", Unit.READING)
    ]

    # The debounce
    fail_step: Annotated[Numbers, count("Added to the counter by a failed verdict", "signal")]
    fail_limit: Annotated[Numbers, count("The count that raises the alarm", "signal")]
    heal_step: Annotated[Numbers, count("Taken from the counter by a passed verdict", "signal")]
    heal_limit: Annotated[Numbers, count("Minus the count that clears the alarm", "signal")]

    @property
    def parts(self) -> Part:
        first = len(self.parity) - self.base.shape[1]
        switches = {
            Part.NOVELTY: self.whitening.any() or self.prototypes.any(),
            Part.INPUTS: self.precision[:first].any(),
            Part.ACTIVITY: (self.still_limit < MAX_COUNT).any()
            or self.usual_step.any()
            or self.least_activity.any(),
            Part.CROSS: self.cross.any(),
            Part.CONDITIONS: len(self.condition_input),
        }
        return Part(sum(part.value for part, present in switches.items() if present))

    def watched(self, reads: Flags) -> Flags:
        """For each signal, whether it can fail. An input that nothing reads cannot."""
        inputs = reads.any(axis=0) | np.isin(range(reads.shape[1]), self.condition_input)
        return np.concatenate([inputs, np.ones(len(reads), bool)])

    def sizes(self) -> dict[Axis, int]:
        require(np.ndim(self.prototypes) == 2 and np.size(self.prototypes), "there is no prototype")
        prototypes, directions = np.shape(self.prototypes)
        return {
            "test": len(SHAPED),
            "prototype": prototypes,
            "direction": directions,
            "condition": np.size(self.condition_input),
        }

    def places(self, axis: Axis, first: int, n: int) -> Numbers | None:
        if axis == "condition":
            return np.asarray(self.condition_input, np.int64)
        return super().places(axis, first, n)

    def label(self, axis: Axis, k: int) -> tuple[str, str] | None:
        if axis == "test":
            return SHAPED[k].name.lower(), SHAPED[k].name.lower()
        return (f"number_{k}", f"condition {k}") if axis == "condition" else None

    def check_together(self, first: int) -> None:
        of_sensors = self.parity[first:]
        require(
            not (of_sensors[:, :first].any() or of_sensors.diagonal(first).any()),
            "a sensor's parity has a link from an input, or from itself",
        )
        require(not self.cross[:first].any(), "cross has a link into an input")
        require(not self.whitening[:, first:].any(), "whitening has a link from a sensor")
        require(
            (self.condition_input < first).all() and (self.condition_sensor >= first).all(),
            "a condition is not about a sensor and an input",
        )
