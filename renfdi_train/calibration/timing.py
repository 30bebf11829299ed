"""The layer's time scales, in samples."""

import math
from dataclasses import dataclass, replace

import numpy as np

from renfdi_codegen.bank import MAX_COUNT
from renfdi_codegen.bank.decision import COUNT_LIMIT
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.reference.layer.counters import GROSS, GROSS_STEPS
from renfdi_train.calibration.series import cusum
from renfdi_train.data.dataset import Dataset
from renfdi_train.settings import AlarmSettings

HOLDS_IN_A_RUN = 10  # Where the machine works in short runs, a test must fail well within one.
SHORTEST_HOLD = 8
LONGEST_SPAN = 10**5


@dataclass(frozen=True)
class Timing:
    smoothing: float = 16
    averaging: float = 24
    adaptation: float = 384
    hold: int = 85  # Over the threshold, for a test to fail.
    fail: int = 3
    heal: int = 40

    @staticmethod
    def of(alarms: AlarmSettings, data: Dataset) -> "Timing":
        def samples(seconds: float) -> int:
            return min(max(round(seconds / data.sample_time), 1), MAX_COUNT // 8)

        timing = Timing()
        if len(data.stretches) > 3:
            hold = max(2 * int(np.median(data.age)) // HOLDS_IN_A_RUN, SHORTEST_HOLD)
            timing = replace(timing, hold=min(hold, timing.hold))
        if alarms.smoothing_time is not None:
            span = min(1 / -math.expm1(-1 / samples(alarms.smoothing_time)), LONGEST_SPAN)
            timing = replace(
                timing,
                smoothing=span,
                averaging=max(timing.averaging, span),
                adaptation=min(max(timing.adaptation, 16 * span), LONGEST_SPAN),
                heal=max(timing.heal, round(4 * span)),
            )
        if alarms.fail_time is not None:  # The debounce then does all the waiting.
            timing = replace(timing, hold=1, fail=samples(alarms.fail_time))
        if alarms.heal_time is not None:
            timing = replace(timing, heal=samples(alarms.heal_time))
        return timing

    @property
    def count_step(self) -> int:
        return round(COUNT_LIMIT / self.hold)

    @property
    def wait(self) -> int:
        """From the first sample over a threshold to the alarm."""
        return self.hold + self.fail

    def failing(self, ratios: Array) -> Flags:
        """Where a test would be in alarm, for its statistic over its threshold. Time is the last
        axis. This is the layer's counter without its upper limit, and so errs towards failing."""
        up = np.where(ratios > GROSS, GROSS_STEPS, 1) if self.hold > 1 else 1
        steps = np.where(ratios > 1, up, -1)
        return np.asarray((cusum(steps) >= max(self.hold, self.fail)) & (steps > 0))
