"""The bank: all that defines a monitor, as explicit numbers in physical units.

Every number that reaches the ECU is rounded to float32 on construction, so the certificate, the
reference and the emitters all see the values that ship. An invalid part raises ValueError.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from renfdi_codegen.bank.activations import ACTIVATIONS, ActivationName
from renfdi_codegen.bank.weights import Array, Weights, as_float32, frozen_array

MAX_SIGNALS = 256
MAX_STATES = 64
MAX_NEURONS = 64
MAX_COUNT = 10**9  # Of samples and debounce steps: the sum of two still fits an int32.
MAX_MAGNITUDE = 1e20  # Of a usable sample: it leaves float32 room for the filters' gains.

Form = Literal["observer", "direct"]


@dataclass(frozen=True)
class Channel:
    """One signal. The filters see `sample - offset`, which keeps float32 sums accurate."""

    name: str
    unit: str
    offset: float
    scale: float  # The standard deviation in training: the size of "one" for tolerances.
    low: float  # The range that training covered. With an input outside it,
    high: float  # the filters that use this input cannot judge.
    floor: float  # A sample outside [floor, ceiling] is absurd, and is treated like NaN.
    ceiling: float

    def __post_init__(self) -> None:
        _require(isinstance(self.name, str) and self.name != "", "a channel has no name")
        _require(isinstance(self.unit, str), f"the unit of {self.name!r} is not text")
        _round_fields(self, "offset", "scale", "low", "high", "floor", "ceiling")
        _require(self.scale > 0, f"the scale of {self.name!r} is not positive")
        _require(
            self.floor <= self.low <= self.offset <= self.high <= self.ceiling,
            f"{self.name!r} does not have floor <= low <= offset <= high <= ceiling",
        )
        _require(
            max(-self.floor, self.ceiling) <= as_float32(MAX_MAGNITUDE),
            f"the limits of {self.name!r} are beyond {MAX_MAGNITUDE:g}",
        )


@dataclass(frozen=True, eq=False)
class Certificate:
    """A claim about a filter, and its witness. `renfdi_codegen.proof.certificate` checks it.

    In the direct form, `gains[j]` bounds the gain from signal `j` to the residual. In the observer
    form it bounds the gain to the prediction, which is the own sensor minus the residual.
    """

    contraction: float
    gains: Array  # (n,), in physical units
    P: Array  # (nz, nz): the metric in which the state contracts
    L: Array  # (nv,): the diagonal of the multiplier Lambda

    def __post_init__(self) -> None:
        nz = len(self.P)
        for name, shape in ("gains", (len(self.gains),)), ("P", (nz, nz)), ("L", (len(self.L),)):
            object.__setattr__(self, name, frozen_array(name, getattr(self, name), shape))
        object.__setattr__(self, "contraction", float(self.contraction))
        _require(math.isfinite(self.contraction), "the contraction rate is not finite")


@dataclass(frozen=True, eq=False)
class Filter:
    """Estimates the fault on one sensor, in its unit."""

    form: Form
    activation: ActivationName
    weights: Weights
    certificate: Certificate
    # False where the other signals say next to nothing about this sensor. Its residual then
    # shows at best the faults that are larger than the signal itself.
    predictable: bool = True

    def __post_init__(self) -> None:
        _require(self.form in get_args(Form), f"{self.form!r} is not a form of filter")
        _require(self.activation in ACTIVATIONS, f"{self.activation!r} is not an activation")
        _require(isinstance(self.predictable, bool), "predictable is not true or false")
        weights, certificate = self.weights, self.certificate
        _require(
            weights.n_states <= MAX_STATES and weights.n_neurons <= MAX_NEURONS,
            f"a filter has more than {MAX_STATES} states or {MAX_NEURONS} neurons",
        )
        _require(
            (len(certificate.P), len(certificate.L), len(certificate.gains))
            == (weights.n_states, weights.n_neurons, weights.n_signals),
            "a certificate does not have the size of its filter",
        )
        object.__setattr__(self, "weights", weights.map(as_float32))


@dataclass(frozen=True)
class Debounce:
    """A saturating counter between `-heal_limit` and `fail_limit`. A failed test first lifts it
    to zero, so healing takes an unbroken run of passed tests."""

    fail_step: int
    fail_limit: int
    heal_step: int
    heal_limit: int

    def __post_init__(self) -> None:
        _require_counts(self, "fail_step", "fail_limit", "heal_step", "heal_limit")


@dataclass(frozen=True)
class Detector:
    """How one residual becomes an alarm. `renfdi_codegen.reference.decision` gives the equations."""

    min_fault: float  # The threshold is never below this, in the sensor's unit.
    base: float  # The threshold at the pivot, at rest, in the sensor's unit.
    pivot: float  # A reading, in the sensor's unit.
    rise: float  # Threshold added for each unit by which the reading is above the pivot,
    fall: float  # below the pivot,
    motion: float  # and away from its own recent mean.
    tracking: float  # The weight of a new sample in that recent mean.
    smoothing: float  # The weight of a new sample in the test statistics.
    level_weight: float  # Brings the mean magnitude of the residual to the threshold's scale.
    reach: float  # One sample counts for at most this many thresholds.
    decay: float  # What is left, after a sample, of this sensor's excuse for the others.
    cross: tuple[float, ...]  # For each sensor, how much of a fault on it can show here.
    caution: float  # The factor on the threshold while other sensors are in alarm and this is not.
    warm_up: int  # Samples without a verdict at the start,
    recovery: int  # and, at most, after trouble with an input. This is never the shorter.
    debounce: Debounce

    def __post_init__(self) -> None:
        sizes = "min_fault", "base", "rise", "fall", "motion", "level_weight"
        _round_fields(self, *sizes, "pivot", "tracking", "smoothing", "reach", "decay", "caution")
        cross = frozen_array("cross", as_float32(self.cross), (len(self.cross),))
        object.__setattr__(self, "cross", tuple(cross.tolist()))
        for name in sizes:
            _require(getattr(self, name) >= 0, f"{name} is negative")
        _require(bool((cross >= 0).all()), "a cross gain is negative")
        _require(self.lowest_threshold > 0, "min_fault and base are both zero")
        _require(0 < self.tracking <= 1, "tracking is not in (0, 1]")
        _require(0 < self.smoothing <= 1, "smoothing is not in (0, 1]")
        _require(0 <= self.decay < 1, "decay is not in [0, 1)")
        _require(self.reach > 1, "reach is not above 1, so no test could fail")
        _require(1 <= self.caution <= 100, "caution is not in [1, 100]")
        _require_counts(self, "warm_up", "recovery")
        _require(self.warm_up <= self.recovery, "recovery is shorter than warm_up")

    @property
    def lowest_threshold(self) -> float:
        return max(self.min_fault, self.base)


@dataclass(frozen=True, eq=False)
class Bank:
    """A monitor: for each sensor, one filter and one detector."""

    inputs: tuple[Channel, ...]
    sensors: tuple[Channel, ...]
    sample_time: float  # seconds
    filters: tuple[Filter, ...]
    detectors: tuple[Detector, ...]
    max_faults: int  # More alarms than this at once are reported as unexplained.
    max_gap: float | None = None  # The longest pause bridged in the training logs, if it was set.
    provenance: Mapping[str, Any] = field(default_factory=dict)  # JSON; for people only

    def __post_init__(self) -> None:
        n, m = len(self.channels), len(self.sensors)
        _require(m > 0, "the bank has no sensor")
        _require(n <= MAX_SIGNALS, f"the bank has {n} signals, and the limit is {MAX_SIGNALS}")
        _require(len({c.name for c in self.channels}) == n, "two channels have the same name")
        _require(0 < self.sample_time < math.inf, "the sample time is not a positive number")
        _require(self.max_gap is None or self.max_gap > 0, "max_gap is not positive")
        _require(isinstance(self.provenance, Mapping), "the provenance is not a table")
        _require_counts(self, "max_faults")
        _require(
            len(self.filters) == len(self.detectors) == m,
            "there is not one filter and one detector for each sensor",
        )
        _require(
            all(f.weights.n_signals == n for f in self.filters),
            "a filter does not have one column for each signal",
        )
        _require(
            all(len(d.cross) == m and d.cross[i] == 0 for i, d in enumerate(self.detectors)),
            "a detector does not have one cross gain for each sensor, with zero for its own",
        )

    @property
    def channels(self) -> tuple[Channel, ...]:
        """The signals of a sample, in order: inputs, then sensors."""
        return self.inputs + self.sensors


def _require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def _require_counts(owner: object, *names: str) -> None:
    for name in names:
        count = getattr(owner, name)
        _require(
            type(count) is int and 1 <= count <= MAX_COUNT,
            f"{name} is not a whole number from 1 to {MAX_COUNT}",
        )


def _round_fields(owner: object, *names: str) -> None:
    for name in names:
        value = as_float32(getattr(owner, name))
        _require(value.shape == () and bool(np.isfinite(value)), f"{name} is not a finite float32")
        object.__setattr__(owner, name, float(value))
