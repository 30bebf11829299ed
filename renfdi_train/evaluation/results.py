"""What an evaluation found. Times are in seconds, sizes in the sensor's unit, shares in [0, 1]."""

from dataclasses import dataclass, fields, is_dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import gammaincinv

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.monitor import Backend
from renfdi_train.explanation import Episode
from renfdi_train.faults import FaultKind

CONFIDENCE = 0.95  # Of each one-sided bound on a false-alarm rate.
RELIABLE = 0.95  # A fault is reliably caught if this share of its trials is.

Grade = Literal["good", "caution", "poor"]


@dataclass(frozen=True)
class FalseAlarms:
    """Rates are for each hour in which there was a verdict, and None if there was none."""

    count: int
    hours: float
    per_hour: float | None
    at_least_per_hour: float | None
    at_most_per_hour: float | None
    share_of_time: float

    @staticmethod
    def of(alarm: Flags, judged: Flags, starts: Flags, sample_time: float) -> "FalseAlarms":
        """Count an alarm once, as it rises. The bounds are Poisson's exact ones."""
        count = int((alarm & (starts | ~np.roll(alarm, 1))).sum())
        exposed = int((judged | alarm).sum())
        if exposed == 0:
            return FalseAlarms(0, 0.0, None, None, None, 0.0)
        hours = exposed * sample_time / 3600
        fewest = float(gammaincinv(count, 1 - CONFIDENCE)) if count else 0.0
        most = float(gammaincinv(count + 1, CONFIDENCE))
        share = int(alarm.sum()) / exposed
        return FalseAlarms(count, hours, count / hours, fewest / hours, most / hours, share)


@dataclass(frozen=True)
class Detection:
    """The trials of one kind and size of fault on one sensor."""

    size: float | None  # None for a stuck reading.
    caught: float  # The sensor's alarm came within the window,
    isolated: float  # and no other did.
    median_delay: float | None


@dataclass(frozen=True)
class Curve:
    """One kind of fault, by rising size."""

    points: tuple[Detection, ...]
    smallest_reliable: Detection | None  # It and all larger ones are reliably caught.

    @staticmethod
    def of(points: tuple[Detection, ...]) -> "Curve":
        smallest = None
        for point in reversed(points):
            if point.caught < RELIABLE:
                break
            smallest = point
        return Curve(points, smallest)


@dataclass(frozen=True)
class Performance:
    """Of the monitor, or of the baseline, on one sensor in the healthy logs."""

    residual_rms: float | None
    false_alarms: FalseAlarms
    detection: dict[FaultKind, Curve]  # Empty if no fault could be injected.


@dataclass(frozen=True, eq=False)
class Trace:
    """One sensor over time, to plot. A point stands for one sample or for a stretch of them."""

    sensor: str
    time: Array
    low: Array  # The least and the greatest residual.
    high: Array
    statistic: Array  # Where it came nearest to the threshold, or went furthest past it.
    threshold: Array
    alarm: Flags
    judged: Flags
    fault: Array | None = None


@dataclass(frozen=True)
class FieldResponse:
    """To one fault of wiring or age on one sensor, from where the reading is first wrong."""

    trials: int  # In which that came within half of the window. Without any, the rest is None.
    caught: float | None  # Of those trials, as `misblamed` and `wrongly_blamed` are.
    held: float | None  # Of the time: its alarm was on, and no other flag.
    misblamed: float | None  # Another signal's alarm came.
    wrongly_blamed: dict[str, float]
    median_delay: float | None


@dataclass(frozen=True)
class SensorScore:
    name: str
    unit: str
    predictable: bool
    judged_share: float
    monitor: Performance
    baseline: Performance
    # Of the faults injected here that raised any flag: how many, the share that raised each
    # sensor's alarm (a row of the confusion matrix), and the share that raised this one's alone.
    noticed: int
    blamed: dict[str, float]
    isolated: float | None
    traces: tuple[Trace, ...]  # The healthy logs and then, if there is one, an injected bias.
    inputs_blamed: dict[str, float]  # As `blamed`.
    unexplained: float | None
    kind_right: float | None  # Of the isolated biases, drifts, stuck and noisy readings.
    field_faults: dict[str, FieldResponse]  # Empty if no fault could be injected.


@dataclass(frozen=True)
class InputScore:
    """The faults injected on an input, by the flags that were on at the end of the window."""

    name: str
    false_alarm_share: float
    trials: int
    noticed: int  # Some flag was on. The shares are of these:
    named: float | None  # the input's alarm, and no sensor's;
    misled: float | None  # neither its alarm nor `unexplained`.


@dataclass(frozen=True)
class Tolerance:
    offset: float
    gain: float  # A share of the reading.


@dataclass(frozen=True)
class Replay:
    """The healthy logs under one condition. Shares are of all samples, judged or not."""

    false_alarm_share: float  # Any alarm, or `unexplained`.
    alarm_share: dict[str, float]  # For each input and sensor.
    unexplained_share: float
    passed_share: dict[str, float]  # For each sensor.


@dataclass(frozen=True)
class OtherMachines:
    machines: int  # How many were drawn.
    tolerances: dict[str, Tolerance]
    as_logged: Replay
    within_tolerances: Replay | None  # None if no signal has any.
    with_lost_frames: Replay


@dataclass(frozen=True)
class HealthyScore:
    """The logs without known faults, and the faults injected into them."""

    seconds: float
    false_alarms: FalseAlarms  # Of any alarm, or `unexplained`.
    out_of_range_share: float
    bad_samples: int
    trials: int  # For each sensor, kind and size.
    window: float  # How long a trial waits for its alarm.
    sensors: tuple[SensorScore, ...]
    inputs: tuple[InputScore, ...]  # Those that some filter reads.
    unexplained_share: float
    typical_run: float  # The length of the segment that a sample typically lies in.
    other_machines: OtherMachines


@dataclass(frozen=True)
class Response:
    """To one real fault. Shares are of the samples from its onset on."""

    delay: float | None  # None if it was missed.
    alarm_share: float
    isolated_share: float  # In alarm, while no healthy signal was.
    alarm_share_before: float  # Of the samples before the onset.
    wrongly_blamed: dict[str, float]


@dataclass(frozen=True)
class KnownFaultScore:
    log: str
    sensor: str
    onset: float
    unexplained_share: float
    monitor: Response
    baseline: Response | None  # None without a healthy log to fit it on.
    traces: tuple[Trace, ...]
    kind: str | None  # What the monitor mostly called it.


@dataclass(frozen=True)
class SensorVerdict:
    sensor: str
    grade: Grade
    headline: str
    text: str
    also: tuple[str, ...] = ()  # The headlines of its other weaknesses, worst first.


@dataclass(frozen=True)
class LogSummary:
    name: str
    sha256: str
    seconds: float
    segments: int
    healthy: bool
    used_in_training: bool


@dataclass(frozen=True, eq=False)
class Evaluation:
    bank: Bank
    bank_hash: str
    backend: Backend
    seed: int
    verdicts: tuple[SensorVerdict, ...]
    notes: tuple[str, ...]
    asked_false_alarms_per_hour: float | None
    healthy: HealthyScore | None
    known_faults: tuple[KnownFaultScore, ...]
    logs: tuple[LogSummary, ...]
    look_alikes: tuple[str, ...]  # The signals that cannot be told apart, in sentences.
    episodes: tuple[Episode, ...] = ()  # The false alarms, log by log.

    def as_json(self) -> dict[str, Any]:
        """All but the bank, the traces and the plots, ready for `json.dumps`."""
        document: dict[str, Any] = _plain(self)
        return document


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        names = (f.name for f in fields(value) if f.name not in ("bank", "traces", "plot"))
        return {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, tuple) else value
