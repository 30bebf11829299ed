"""The baseline's residuals through the bank's own decision layer, for a fair comparison.

The baseline has the monitor's smoothing, debounce and smallest fault, and judges at the very
samples at which the monitor did. Its threshold is the monitor's, scaled so that both stay
equally far below theirs on the healthy logs.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from renfdi_codegen.bank import Debounce, Detector
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.reference.decision import Decision, DecisionState, Flags
from renfdi_train.evaluation.baseline import Rows
from renfdi_train.evaluation.record import Record

PEAK = 0.999  # The quantile that stands for a peak: the very largest value is a matter of luck.
PEAK_SAMPLES = 200_000  # Past this, a peak is taken from evenly spaced pieces.
MAX_LEAD_IN = 5000


@dataclass(frozen=True, eq=False)
class BaselineAlarms:
    """For one sensor. The baseline reads no other, so a fault moves this residual alone."""

    replay: Record
    sensor: int
    residual: Array  # (T,)
    detector: Detector

    @staticmethod
    def with_equal_margin(healthy: Record, i: int, residual: Array) -> "BaselineAlarms":
        # The smallest fault is the user's choice and no margin, and a debounce only costs time.
        detector = healthy.bank.detectors[i]
        no_floor = 1e-6 * detector.lowest_threshold
        bare = replace(detector, min_fault=no_floor, debounce=Debounce(1, 1, 1, 1))

        def peak(of: Array, scale: float) -> float:
            return BaselineAlarms(healthy, i, of, _scaled(bare, scale))._peak() + 1e-6

        # Where only the smallest fault keeps the monitor quiet, the baseline may be quiet too.
        outputs, scale = healthy.outputs, 1.0
        actual = np.quantile(outputs.statistic[:, i] / outputs.threshold[:, i], PEAK)
        wanted = min(peak(outputs.residual[:, i], scale), max(float(actual), 1.0))
        for _ in range(12):  # One round would do, but for the limit on what a sample counts for.
            ratio = peak(residual, scale) / wanted
            scale = min(max(scale * ratio, 1e-6), 1e6)
            if abs(ratio - 1) < 0.05:
                break
        return BaselineAlarms(healthy, i, residual, _scaled(detector, scale))

    def whole(self) -> Flags:
        """The alarm at every row."""
        starts, inside = self._pieces()
        return np.extract(inside, self.from_rows(starts, np.zeros(inside.shape)))

    def from_rows(self, onsets: Rows, faults: Array) -> Flags:
        """The alarms (..., onsets, window) under faults of that shape."""
        return np.concatenate([state.alarm for state, _ in self._run(onsets, faults)], axis=-1)

    def _peak(self) -> float:
        """Of the healthy statistic, as a share of the threshold."""
        stride = len(self.residual) // PEAK_SAMPLES + 1
        starts, inside = self._pieces()
        starts, inside = starts[::stride], inside[::stride]
        run = self._run(starts, np.zeros(inside.shape))
        shares = np.hstack([statistic / state.threshold for state, statistic in run])
        return float(np.quantile(shares[inside], PEAK))

    def _pieces(self) -> tuple[Rows, Flags]:
        """Long segments run as pieces side by side, for speed: the first row of each, and which
        of the rows from there on are still in its segment."""
        edges = self.replay.edges
        length = min(self._lead_in, int(np.diff(edges).max()))
        starts = np.concatenate([np.arange(first, end, length) for first, end in pairwise(edges)])
        room = self.replay.segment_of(starts)[1] - starts
        return starts, np.arange(length) < room[:, None]

    def _run(self, onsets: Rows, faults: Array) -> Iterator[tuple[DecisionState, Array]]:
        """The state and the statistic at each sample of the window."""
        replay, i, decision = self.replay, self.sensor, self._decision()
        first, end = replay.segment_of(onsets)
        state = decision.initial_state()
        for age in range(-min(self._lead_in, int((onsets - first).max())), faults.shape[-1]):
            rows = np.clip(onsets + age, first, end - 1)
            inside = rows == onsets + age
            fault = faults[..., age] if age >= 0 else 0.0
            reading = replay.readings[rows, i] - replay.bank.sensors[i].offset
            present = inside & ~np.isnan(reading)
            waiting = ~(present & replay.judged[rows, i])
            state, statistic, _ = decision.step(
                replace(state, wait=waiting[:, None].astype(np.int64)),
                np.where(present, self.residual[rows] + fault, 0.0)[..., None],
                np.where(present, reading + fault, 0.0)[..., None],
                unusable=(inside & ~present)[:, None],
                input_unusable=np.array(False),
                input_outside=np.array(False),
            )
            if age >= 0:
                yield state, statistic

    def _decision(self) -> Decision:
        """That of a bank which watches this sensor alone. Its filter is never run."""
        bank, sensor = self.replay.bank, self.replay.bank.sensors[self.sensor]
        alone = replace(
            bank,
            inputs=tuple(channel for channel in bank.channels if channel is not sensor),
            sensors=(sensor,),
            filters=(bank.filters[self.sensor],),
            detectors=(replace(self.detector, cross=(0.0,)),),
        )
        return Decision(alone)

    @property
    def _lead_in(self) -> int:
        """Samples in which the decision layer all but forgets its state."""
        detector, debounce = self.detector, self.detector.debounce
        healing = (debounce.fail_limit + debounce.heal_limit) / debounce.heal_step
        forgetting = 5 / min(detector.smoothing, detector.tracking)
        return min(math.ceil(forgetting + healing + response_samples(detector)), MAX_LEAD_IN)


def response_samples(detector: Detector) -> float:
    """About how long smoothing and debounce take to turn a clear fault into an alarm."""
    return 1 / detector.smoothing + detector.debounce.fail_limit / detector.debounce.fail_step


def _scaled(detector: Detector, scale: float) -> Detector:
    terms = {name: scale * getattr(detector, name) for name in ("base", "rise", "fall", "motion")}
    return replace(detector, **terms)
