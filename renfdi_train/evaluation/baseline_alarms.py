"""The baseline's alarms, by a plain rule that takes nothing from the monitor but `min_fault`.

It judges every sample, and has one pace. So a monitor that is slow, or often silent, falls behind.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from renfdi_codegen.bank.weights import Array, Flags
from renfdi_train.calibration.series import lasting
from renfdi_train.evaluation.baseline import Rows
from renfdi_train.evaluation.record import Record

SPAN = 8  # Samples of smoothing, and then of failed tests before an alarm.
LEAD_IN = 12 * SPAN
PEAK = 0.999  # The quantile that stands for a peak: the very largest value is a matter of luck.
MARGIN = 1.3


@dataclass(frozen=True, eq=False)
class BaselineAlarms:
    """For one sensor. The baseline reads no other, so a fault moves this residual alone."""

    record: Record
    sensor: int
    residual: Array  # (T,)
    thresholds: Array  # On the smoothed residual, and on its smoothed magnitude.

    @staticmethod
    def of(healthy: Record, i: int, residual: Array) -> "BaselineAlarms":
        peaks = np.quantile(_whole(healthy, residual), PEAK, axis=-1)
        floor = healthy.bank.decision.min_fault[i - len(healthy.bank.sensors)]
        return BaselineAlarms(healthy, i, residual, np.maximum(MARGIN * peaks, floor))

    def whole(self) -> Flags:
        """The alarm at every row."""
        return self._alarm(_whole(self.record, self.residual))

    def from_rows(self, onsets: Rows, faults: Array) -> Flags:
        """The alarms (..., onsets, window) under faults of that shape."""
        rows = onsets[:, None] + np.arange(-LEAD_IN, faults.shape[-1])
        before = rows < self.record.segment_of(onsets)[0][:, None]
        healthy = np.where(before, 0, self.residual[rows.clip(0)])
        added = np.concatenate([np.zeros((*faults.shape[:-1], LEAD_IN)), faults], axis=-1)
        return self._alarm(_statistics(healthy + added))[..., LEAD_IN:]

    def _alarm(self, statistics: Array) -> Flags:
        mean, magnitude = statistics
        return np.asarray((mean > self.thresholds[0]) | (magnitude > self.thresholds[1]))


def _whole(record: Record, residual: Array) -> Array:
    return np.hstack([_statistics(part) for part in np.split(residual, record.edges[1:-1])])


def _statistics(residual: Array) -> Array:
    """Along the last axis. A missing reading counts as no error."""
    both = np.nan_to_num([residual, np.abs(residual)])
    return lasting(np.abs(lfilter([1 / SPAN], [1, 1 / SPAN - 1], both)), SPAN)
