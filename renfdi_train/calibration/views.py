"""The tests of each view: their witnesses, thresholds and holds. All values are standardised."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.legacy.decision_v2 import Part, View
from renfdi_codegen.legacy.layer_v2.conditions import UNFAMILIAR
from renfdi_train.calibration import readings, transients, witnesses
from renfdi_train.calibration.economy import Economy
from renfdi_train.calibration.familiarity import Familiarity
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.calibration.outlook import Test
from renfdi_train.calibration.series import despiked, independent, past
from renfdi_train.calibration.thresholds import Statistic, threshold, violence
from renfdi_train.calibration.timing import Timing
from renfdi_train.data.smoothing import smooth

AGEING = 1 / 800
STARTS = 4  # With fewer runs, the logs cannot show how much worse a start is.
BLUR = 0.03  # A misfit this small says nothing about who is to blame.
CLEAR = 3.0  # Standard deviations of the evidence that beat a rival.
IMPLAUSIBLE = 6.0  # Those against an input that cast doubt on a sensor's alarm.

Constants = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Views:
    """Enters the constants of the tests in `found`."""

    healthy: Healthy
    timing: Timing
    economy: Economy
    known: Familiarity
    judged: Flags  # (T, m)
    found: Constants
    rate: float  # Of false alarms a sample, for each test.

    def tuned(self, trend: Array) -> list[list[Test]]:
        """For each sensor, its tests that have a sign."""
        healthy, found, first, age = self.healthy, self.found, self.healthy.first, self.healthy.age
        n, views = healthy.x.shape[1], len(View)
        residual = healthy.residual + healthy.expected @ found["twins"][first:].T
        misfit = despiked(
            np.hstack([healthy.x[:, :first], residual * healthy.data.enabled[:, first:]]), age
        )
        change = misfit - past(misfit, 1 / self.timing.past, age)
        quick = smooth(change[:, first:] - smooth(change[:, first:], 1 / 64, age), 1 / 4, age)
        related = np.abs(witnesses.correlation(quick)) * np.outer(healthy.pure, healthy.pure)
        mixing = np.eye(n - first) - found["twins"][first:, first:]
        responses = [response @ mixing.T for response in transients.input_responses(healthy)]
        features, columns = self._features(trend)

        zigzags, follow, reach = zip(
            *(readings.zigzags(healthy, j) for j in range(first, n)), strict=True
        )
        found["follow"], found["zigzag_reach"] = (
            np.pad(follow, (first, 0)),
            np.pad(reach, (first, 0)),
        )
        found["witness"], found["sharpness"] = np.zeros((views, n, n)), np.zeros((views, n))
        found["hold"], weights = np.ones((views, n), int), np.zeros((views, n, 2 + 3 * n))
        tests: list[list[Test]] = [[] for _ in range(first, n)]
        for view, pace in self.timing.paces.items():
            rows = np.eye(n - first)
            if view is View.NOISE:
                evidence = np.transpose(zigzags) * self.judged
            else:
                of_change = view is View.CHANGE and self.economy.keeps(Part.PAST)
                smoothed = smooth(change if of_change else misfit, 1 / pace.smoothing, age)
                rows = self._witnesses(view, smoothed, related, responses)
                evidence = smoothed[:, first:] @ rows.T
            kept = columns & ((np.arange(len(columns)) < 2) | self.economy.keeps(Part.SLOPES, view))
            terms = features[:, kept[columns]]
            terms = smooth(terms, 1 / max(pace.smoothing, pace.pooling), age, from_first=True)
            for i, j in enumerate(range(first, n)):
                level = None if view is View.NOISE else misfit[:, first:] @ rows[i]
                test, weights[view, j, kept] = self._test(view, i, evidence[:, i], level, terms)
                found["hold"][view, j] = test.hold
                tests[i] += [test] * (view < View.ALONE)
            weights[view, :first, 0], found["hold"][view, :first] = IMPLAUSIBLE, pace.hold

        found["base"], found["early"] = weights[..., 0], weights[..., 1]
        found["motion"], found["rise"], found["fall"] = np.split(weights[:, first:, 2:], 3, axis=-1)
        # Beyond this, a misfit is sure to fail the test by itself wherever the plant is.
        highest = np.maximum(
            weights[View.ALONE][:, columns] @ self._extremes()[columns], found["min_fault"]
        )
        found["reach"] = np.maximum(
            np.maximum(2 * np.abs(misfit).max(axis=0), 1.25 * UNFAMILIAR * highest), 2
        )
        found["reach"][:first] = 2 * np.abs(healthy.ranges[:, :first]).max(axis=0).clip(1)
        return tests

    def _features(self, trend: Array) -> tuple[Array, Flags]:
        """What a threshold may follow: 1, youth, and each signal's motion, rise and fall. Also
        which of those are kept."""
        healthy, expected = self.healthy, self.healthy.expected
        side, youth = expected - self.found["pivot"], (1 - AGEING * healthy.data.age).clip(0)
        each = (
            part[:, healthy.moving]
            for part in (np.abs(expected - trend), side.clip(0), (-side).clip(0))
        )
        starts = len(healthy.data.stretches) >= STARTS and self.economy.keeps(Part.YOUTH)
        kept = np.concatenate([[True, starts], np.tile(healthy.moving, 3)])
        return np.column_stack([np.ones(len(youth)), *[youth] * starts, *each]), kept

    def _extremes(self) -> Array:
        """The most that each feature can be in the range of training."""
        (low, high), pivot = self.healthy.ranges, self.found["pivot"]
        return np.concatenate([np.ones(2), high - low, high - pivot, pivot - low])

    def _witnesses(
        self, view: View, smoothed: Array, related: Array, responses: list[Array]
    ) -> Array:
        """Enters the view's links and sharpness, and gives the sensors' rows (m, m)."""
        first, found = self.healthy.first, self.found
        misfits = smoothed[:, first:] / self.known.wariness[:, None]
        blur = np.minimum(0.6 * found["min_fault"][first:], BLUR)
        heard = view < View.ALONE and self.economy.keeps(Part.WITNESSES, view)
        K = witnesses.precision(misfits, self.healthy.data.fold, related * heard, blur)
        rows: Array = K / K.diagonal()[:, None]
        found["witness"][view, first:, first:] = rows - np.eye(len(K))
        if self.economy.keeps(Part.INPUT_SCORES):
            inputs = smoothed[:, :first]
            found["witness"][view, :first] = witnesses.input_scores(inputs, responses, K)
        found["sharpness"][view] = np.concatenate([np.ones(first), np.sqrt(K.diagonal())]) / CLEAR
        return rows

    def _test(
        self, view: View, i: int, evidence: Array, level: Array | None, terms: Array
    ) -> tuple[Test, Array]:
        """One sensor's test, and the weights of its threshold. Where the `level` of its evidence
        wanders, the logs have shown little of what it can do in any view."""
        healthy, timing, wariness = self.healthy, self.timing, self.known.wariness
        judged, pace = self.judged[:, i], timing.paces[view]
        size = smooth(np.abs(evidence), 1 / pace.pooling, healthy.age)
        signed, values = view < View.ALONE, np.where(judged, size / wariness, np.nan)
        samples = independent((evidence / wariness if signed else values)[judged])
        # A short series may look livelier than its smoothing allows.
        samples = min(samples, max(judged.sum() / max(pace.smoothing, pace.pooling), 1))
        statistic = Statistic(values, healthy.data.fold, samples, signed)
        least, holds = self.economy.least_term, timing.holds(view)
        found = threshold(statistic, terms, least, holds, timing.fail - 1, self.rate)
        weights = found.weights * (1 if level is None else 1 + independent(level[judged]) ** -0.5)
        bound = np.maximum(wariness * (terms @ weights), self.found["min_fault"][healthy.first + i])
        hold = max(found.hold, timing.outlasting(view, violence(size, float(np.median(bound)))))
        of_change = view is View.CHANGE and self.economy.keeps(Part.PAST)
        series = evidence.astype(np.float32), bound.astype(np.float32)
        return Test(view, of_change, *series, hold), weights
