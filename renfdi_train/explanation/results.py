"""What `explain` found. Times are the log's own, in seconds, and sizes in the signal's unit."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array, Flags

Obstacle = Literal["failing", "not_judged", "other_conditions", "could_be_hidden", "healing"]


@dataclass(frozen=True)
class Evidence:
    """What one signal showed in an episode."""

    signal: str
    unit: str
    is_input: bool
    size: float  # A sensor's residual, or the fault on an input that best explains all of them.
    score: float  # How well a fault on it explained them at the start, in standard deviations.
    test_ratio: float | None  # Of a judged sensor: its parity or residual test's.
    alarm: bool
    reading: float | None
    stands_since: float | None  # If it had stopped moving when the flag came.


@dataclass(frozen=True)
class Reading:
    signal: str
    value: float | None
    unit: str


@dataclass(frozen=True, eq=False)
class Plot:
    """One signal, at a few hundred samples from before the onset to the end."""

    signal: str
    unit: str
    time: Array
    reading: Array
    expected: Array
    low: Array  # The band within which the reading must stay, on average.
    high: Array
    flagged: Flags
    judged: Flags
    statistic: Array | None  # Of the test that failed. For the last two tests, their counter.
    threshold: Array
    test_unit: str


@dataclass(frozen=True)
class Episode:
    """One spell of an alarm, or of `unexplained`. Figures are medians over where it failed."""

    signal: str | None  # None for `unexplained`.
    start: float  # The first sample with the flag,
    end: float  # and the last.
    test: str | None
    kind: str | None
    size: float | None  # The reading less what was expected. Of an erratic one, the RMS.
    unit: str
    relative_size: float | None  # Over what was expected, where that keeps its sign and is larger.
    onset: float  # When the fault began: an estimate.
    from_start: bool  # It may have been there when the recording began.
    statistic: float | None  # Of the test,
    threshold: float | None  # and what that was held against.
    evidence: tuple[Evidence, ...]  # Of the signals that score highest, in that order.
    runner_up: str | None  # None where the test blames its own signal.
    operating_point: tuple[Reading, ...]  # The inputs that the filter reads.
    novelty: float | None  # 1 where training saw that point, over 2 where it is unfamiliar.
    out_of_range: tuple[str, ...]  # Those inputs that were beyond the range of training.
    healed: bool  # Otherwise the flag was on when the recording ended,
    why_not_healed: Obstacle | None  # for this reason.
    remedy: str  # Should the log be healthy.
    log: str
    plot: Plot | None = field(default=None, compare=False, repr=False)

    def as_json(self) -> dict[str, Any]:
        return {k: v for k, v in asdict(replace(self, plot=None)).items() if k != "plot"}


@dataclass(frozen=True, eq=False)
class Explanation:
    bank: Bank
    log: str
    seconds: float  # That the log has samples for.
    episodes: tuple[Episode, ...]  # In order of their start.
    judged_share: dict[str, float]  # Of the time, for each sensor. Time in alarm counts.

    def as_json(self) -> dict[str, Any]:
        """All but the bank and the plots, ready for `json.dumps`."""
        episodes = [episode.as_json() for episode in self.episodes]
        about = {"log": self.log, "seconds": self.seconds, "judged_share": self.judged_share}
        return {**about, "episodes": episodes}
