"""The baseline's residuals through the bank's own decision layer, for a fair comparison.

The baseline has the monitor's smoothing, debounce and smallest fault, and judges at the very
samples at which the monitor did. Its threshold is the monitor's, scaled so that both stay
equally far below theirs on the healthy logs.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from renfdi_codegen.bank import Bank, Detector
from renfdi_codegen.decision import Decision, DecisionState, Flags
from renfdi_codegen.weights import Array
from renfdi_train.evaluation.baseline import Rows
from renfdi_train.evaluation.replay import Replay

PEAK = 0.999  # The quantile that stands for a peak: the very largest value is a matter of luck.
MAX_LEAD_IN = 5000


def equal_margin_scale(healthy: Replay, i: int, residual: Array) -> float:
    """The baseline's peak statistic over the monitor's, each relative to the threshold."""
    detector, kept = healthy.bank.detectors[i], healthy.judged[:, i] & ~np.isnan(residual)

    def peak(values: Array) -> float:
        evidence = pd.Series(np.append(0.0, values))
        mean, level = (
            each.ewm(alpha=detector.smoothing, adjust=False).mean().to_numpy()[1:]
            for each in (evidence, evidence.abs())
        )
        statistic = np.maximum(np.abs(mean), detector.level_weight * level)
        return float(np.quantile(statistic / healthy.outputs.threshold[kept, i], PEAK))

    if not kept.any():
        return 1.0
    tiny = 1e-6  # Keeps the ratio finite where a residual is exactly zero.
    return (peak(residual[kept]) + tiny) / (peak(healthy.outputs.residual[kept, i]) + tiny)


@dataclass(frozen=True, eq=False)
class BaselineAlarms:
    """For one sensor. The baseline reads no other, so a fault moves this residual alone."""

    replay: Replay
    sensor: int
    residual: Array  # (T,)
    scale: float

    def whole(self) -> Flags:
        """The alarm at every row. Long segments run as pieces side by side, for speed."""
        edges = self.replay.edges
        length = min(3 * self._lead_in, int(np.diff(edges).max()))
        starts = np.concatenate([np.arange(first, end, length) for first, end in pairwise(edges)])
        alarms = self.from_rows(starts, np.zeros((len(starts), length)))
        room = self.replay.segment_of(starts)[1] - starts
        return np.extract(np.arange(length) < room[:, None], alarms)

    def from_rows(self, onsets: Rows, faults: Array) -> Flags:
        """The alarms (..., onsets, window) under faults of that shape."""
        replay, i = self.replay, self.sensor
        decision = Decision(_alone(replay.bank, i, self.scale))
        first, end = replay.segment_of(onsets)

        def step(state: DecisionState, age: int, fault: Array | float) -> DecisionState:
            rows = np.clip(onsets + age, first, end - 1)
            inside, missing = rows == onsets + age, np.isnan(self.residual[rows])
            judging = inside & replay.judged[rows, i]
            reading = replay.readings[rows, i] - replay.bank.sensors[i].offset
            return decision.step(
                replace(state, wait=(~judging | missing)[:, None].astype(np.int64)),
                np.where(inside & ~missing, self.residual[rows] + fault, 0.0)[..., None],
                np.where(inside & ~missing, reading + fault, 0.0)[..., None],
                unusable=(inside & missing)[:, None],
                input_unusable=np.array(False),
                input_outside=np.array(False),
            )[0]

        state, alarms = decision.initial_state(), np.empty(faults.shape, dtype=bool)
        for age in range(-min(self._lead_in, int((onsets - first).max())), 0):
            state = step(state, age, 0.0)
        for age in range(faults.shape[-1]):
            state = step(state, age, faults[..., age])
            alarms[..., age] = state.alarm[..., 0]
        return alarms

    @property
    def _lead_in(self) -> int:
        """Samples in which the decision layer all but forgets its state."""
        detector = self.replay.bank.detectors[self.sensor]
        debounce = detector.debounce
        healing = (debounce.fail_limit + debounce.heal_limit) / debounce.heal_step
        forgetting = 5 / min(detector.smoothing, detector.tracking)
        return min(math.ceil(forgetting + healing + response_samples(detector)), MAX_LEAD_IN)


def response_samples(detector: Detector) -> float:
    """About how long smoothing and debounce take to turn a clear fault into an alarm."""
    return 1 / detector.smoothing + detector.debounce.fail_limit / detector.debounce.fail_step


def _alone(bank: Bank, i: int, scale: float) -> Bank:
    """A bank for the decision layer of sensor i alone. Its filter is never run."""
    detector, sensor = bank.detectors[i], bank.sensors[i]
    scaled = {name: scale * getattr(detector, name) for name in ("base", "rise", "fall", "motion")}
    return replace(
        bank,
        inputs=tuple(channel for channel in bank.channels if channel is not sensor),
        sensors=(sensor,),
        filters=(bank.filters[i],),
        detectors=(replace(detector, **scaled, cross=(0.0,)),),
    )
