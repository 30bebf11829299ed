"""The constants for what a reading shows by itself, but for its noise. All is standardised."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from renfdi_codegen.bank import MAX_COUNT
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.reference.layer.thresholds import GRACE
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.calibration.series import run_lengths, steps
from renfdi_train.calibration.thresholds import RARE, Rule
from renfdi_train.data.smoothing import smooth

EXTREME = 0.001  # The share of the samples that count as beyond a signal's usual ends.
SLEW_MARGIN, LEAST_SLEW = 2.0, 0.5
DEADBAND = 1 / 1300  # Of the range: some two counts of a 12-bit converter.
REST_WIDTH = 0.1  # Beside the tolerances.
STILL_MARGIN = 1.5  # Over how long a signal stood, but for rare spells.
ACTIVITY_MARGIN = 3.6
MOST_RATIO = 100.0  # All that `activity_ratio` can hold.
SLACK = 0.01  # Of the mean activity that is due. Less than this counts as none.
FARTHEST_ZERO = 8.0  # Ranges from the mean, so that fixed point can hold it.


def stop_width(offset: Array, gain: Array, end: Array) -> Array:
    """How near to an `end` of its range a reading with these tolerances may rest."""
    return REST_WIDTH + offset + gain * end


def rest_width(offset: Array) -> Array:
    """And how near to zero. Its prediction has tolerances too."""
    return 2 * (REST_WIDTH + offset)


@dataclass(frozen=True, eq=False)
class Readings:
    healthy: Healthy
    rule: Rule
    watched: Flags  # (n,)
    offset: Array  # (n,): the tolerances
    gain: Array

    def constants(self) -> dict[str, Any]:
        each = [self._of_signal(j) for j in range(len(self.watched))]
        found = {name: np.array([its[name] for its in each]) for name in each[0]}
        return {**found, "deadband": self._deadband, "quorum": self._quorum}

    def innovations(self, j: int) -> Array:
        """The size of what is new in each step."""
        step = self._steps[:, j]
        return np.asarray(np.abs(step - self._correlation(j) * np.append(0, step[:-1])))

    @cached_property
    def _steps(self) -> Array:
        data = self.healthy.data
        return np.asarray(steps(self.healthy.x, data.age) * data.enabled)

    @cached_property
    def _deadband(self) -> Array:
        return np.asarray(DEADBAND * np.ptp(self.healthy.ranges, axis=0))

    @cached_property
    def _moves(self) -> Flags:
        return np.asarray((np.abs(self._steps) > self._deadband) & self.watched)

    @cached_property
    def _moving(self) -> Array:
        return np.asarray(self._moves.sum(axis=1))

    @cached_property
    def _quorum(self) -> int:
        """Most of the other signals that usually move."""
        return max(int(np.median(self._moving)) - 1, 0) // 2 + int(self.watched.sum() > 1)

    def _correlation(self, j: int) -> float:
        step = self._steps[:, j]
        return float(np.clip(step[1:] @ step[:-1] / (step @ step + 1e-30), -1, 1))

    def _of_signal(self, j: int) -> dict[str, float]:
        healthy, enabled = self.healthy, self.healthy.data.enabled[:, j]
        y, zero = healthy.x[:, j], -healthy.zero[j]
        ends = np.quantile(y[enabled], [EXTREME, 1 - EXTREME])
        stop = stop_width(self.offset[j], self.gain[j], np.abs(ends - zero))
        low, high, width = ends[0] + stop[0], ends[1] - stop[1], rest_width(self.offset[j])
        off_zero = np.maximum(np.abs(y - zero), np.abs(healthy.expected[:, j] - zero))
        resting = (y < low) | (y > high) | (off_zero < width) | ~enabled
        stood = run_lengths(np.abs(self._steps[:, j]) <= self._deadband[j]) * ~resting
        longest = np.quantile(stood, 1 - RARE)
        leap = np.quantile(np.abs(self._steps[enabled, j]), 1 - EXTREME)
        farthest = FARTHEST_ZERO * np.ptp(healthy.ranges[:, j])
        return {
            "slew": max(self.rule.margin(SLEW_MARGIN, self._steps[:, j]) * leap, LEAST_SLEW),
            "correlation": self._correlation(j),
            "rest_low": low,
            "rest_high": high,
            "rest_width": float(width),
            "zero": np.clip(zero, -farthest, farthest),
            "still_limit": min(round(STILL_MARGIN * longest) + GRACE, MAX_COUNT),
        } | self._activity(j, resting)

    def _activity(self, j: int, resting: Flags) -> dict[str, float]:
        """A reading whose activity does not follow what is due goes without this test."""
        off = dict.fromkeys(
            ("usual_step", "least_activity", "activity_ratio", "activity_slack"), 0.0
        )
        if j < self.healthy.first:
            return off
        age, span, sizes = self.healthy.age, self.rule.timing.averaging, np.abs(self._steps[:, j])
        usual = sizes.mean()
        activity = smooth(sizes.clip(max=usual), 1 / span, age)
        settled = activity[(age > 2 * span) & self.healthy.data.enabled[:, j]]
        least = max(np.quantile(settled, EXTREME), 0.0) if len(settled) else 0.0

        running = self._moving - self._moves[:, j] >= self._quorum
        predicted = np.abs(steps(self.healthy.expected[:, j], age)).clip(max=usual)
        due = smooth((predicted + least) * (running & ~resting), 1 / span, age)
        slack = SLACK * (due.mean() + self._deadband[j])
        margin = self.rule.margin(ACTIVITY_MARGIN, self._steps[:, j])
        ratio = max(self.rule.height(due / (activity + slack), margin), 1.0)
        found = dict(zip(off, (usual, least, ratio, ratio * slack), strict=True))
        return found if ratio <= MOST_RATIO else off
