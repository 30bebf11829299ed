"""All constants of the decision layer, from healthy data. They are found standardised."""

import logging
from dataclasses import dataclass
from typing import Any

import numpy as np

from renfdi_codegen.bank import MAX_COUNT, Decision
from renfdi_codegen.bank.decision import View
from renfdi_codegen.bank.declaration import Constant, Numbers, Unit
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.guarantees import settling_samples
from renfdi_codegen.reference.layer import UNFAMILIAR
from renfdi_train.calibration import readings, transients, witnesses
from renfdi_train.calibration.familiarity import CALMING, Familiarity, familiarity
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.calibration.outlook import Outlook, Test, outlook
from renfdi_train.calibration.series import despiked, independent, past, smooth
from renfdi_train.calibration.thresholds import Statistic, threshold, violence
from renfdi_train.calibration.timing import Timing
from renfdi_train.settings import Settings

TRACKING = 1 / 8
AGEING = 1 / 800
STARTS = 4  # With fewer runs, the logs cannot show how much worse a start is.

# By default, the smallest fault is this share of a typical reading, within these limits.
MIN_FAULT, MIN_FAULT_LIMITS = 0.04, (0.05, 0.15)
BLUR = 0.03  # A misfit this small says nothing about who is to blame.
CLEAR = 3.0  # Standard deviations of the evidence that beat a rival.
IMPLAUSIBLE = 6.0  # Those against an input that cast doubt on a sensor's alarm.
INPUT_DELAY = 3  # An input's debounce is this many times as long as a sensor's.
DOUBT = 125  # Samples of failure without blame, beyond the debounce.

# An input that training never saw move may matter all the same, as ambient pressure does. When it
# has moved by some share, sensors may read otherwise by a like share, up to the tolerance.
STEADY_INPUT, WEATHER, TOLERANCE = 0.05, 1.5, 0.05

logger = logging.getLogger("renfdi")

Constants = dict[str, Any]


def tune(healthy: Healthy, settings: Settings) -> tuple[Decision, list[Outlook]]:
    """The constants, and what each sensor's user can expect of them."""
    data, first, alarms = healthy.data, healthy.first, settings.alarms
    timing = Timing.of(alarms, data.sample_time)
    found = _of_signals(healthy, settings, timing)
    trend = smooth(healthy.expected, TRACKING, healthy.age, from_first=True)
    known = familiarity(healthy, trend)
    still = [readings.stillness(healthy, known.wariness, j) for j in range(len(data.channels))]

    warming = data.age[:, None] < found["warm_up"][first:] * (not data.from_rest)
    wanted = data.enabled[:, first:] & ~warming & ~(known.outside @ healthy.reads.T)
    judged = np.where(wanted.mean(axis=0) > 0.1, wanted, data.enabled[:, first:])
    rate = alarms.per_hour(data.sample_time) * data.sample_time / 3600
    tests = _Tests(healthy, timing, known, judged, found, rate / (len(View) * judged.shape[1]))
    tuned = tests.tuned(trend)

    conditions = settings.conditions()
    inputs = [j for _, j, _ in conditions]
    limits = np.reshape([(each.min, each.max) for _, _, each in conditions], (-1, 2))
    standardised = Decision(
        **found,
        tracking=np.array(TRACKING),
        ageing=np.array(AGEING),
        calming=np.array(CALMING),
        whitening=known.whitening,
        prototypes=known.prototypes,
        still_limit=np.array([each.limit for each in still]),
        rest_a=np.array([each.rests[0] for each in still]),
        rest_b=np.array([each.rests[1] for each in still]),
        travel_limit=np.array([each.travel for each in still]),
        condition_sensor=np.array([sensor for sensor, _, _ in conditions], np.int64),
        condition_input=np.array(inputs, np.int64),
        condition_low=limits[:, 0],
        condition_high=limits[:, 1],
    )
    _warn(healthy, settings, timing, found["cross"][first:, first:])
    shares = wanted.sum(axis=0) / data.enabled[:, first:].sum(axis=0)
    gains = transients.own_gains(healthy)
    return _in_units(standardised, healthy), [
        outlook(healthy, timing, i, tuned[i], wanted[:, i], shares[i], gains[i])
        for i in range(len(tuned))
    ]


def _of_signals(healthy: Healthy, settings: Settings, timing: Timing) -> Constants:
    """What needs no statistic."""
    data, first, x, zero = healthy.data, healthy.first, healthy.x, healthy.zero
    sensor, typical = np.arange(x.shape[1]) >= first, np.hypot(zero, 1)
    given = (
        np.array([settings.of_sensor(c.name).min_fault or 0 for c in data.channels]) / data.scales
    )
    min_fault = np.where(given, given.clip(1.001e-4), (MIN_FAULT * typical).clip(*MIN_FAULT_LIMITS))
    tolerances = np.maximum(min_fault[first:], healthy.residual.std(axis=0))
    settling = [settling_samples(f.certificate.contraction) for f in healthy.filters]
    steady = ~sensor & ~healthy.moving & (np.ptp(x, axis=0) < STEADY_INPUT * np.abs(zero))
    slower = np.where(sensor, 1, INPUT_DELAY)
    return {
        "min_fault": min_fault,
        "twins": np.pad(witnesses.twins(healthy), (first, 0)),
        "cross": np.pad(transients.cross_gains(healthy, settings), (first, 0)),
        "smoothing": np.array([1 / pace.smoothing for pace in timing.paces.values()]),
        "pooling": np.array([1 / pace.pooling for pace in timing.paces.values()]),
        "adaptation": 1 / timing.past,
        "anchored": (sensor & healthy.moving).astype(int),
        "pivot": np.median(healthy.expected, axis=0),
        "caution": np.where(sensor, settings.alarms.closed_loop_caution, 1.0),
        "weather": steady * WEATHER / (TOLERANCE * typical),
        "tolerance": sensor * TOLERANCE * typical,
        "per_typical": 1 / typical,
        "typical_offset": zero / typical,
        "lowest": x.min(axis=0) - min_fault,
        "highest": x.max(axis=0) + min_fault,
        "patience": timing.patience,
        "max_faults": settings.alarms.max_faults or 1,
        "doubt_limit": 2 * (DOUBT + timing.fail),
        "warm_up": np.pad(transients.warm_ups(healthy, tolerances), (first, 0)).clip(max=MAX_COUNT),
        "recovery": np.pad(settling, (first, 0)).clip(1, MAX_COUNT),
        # A failed verdict counts double, so that a fault that shows half of the time still alarms.
        "fail_step": np.full(len(sensor), 2),
        "fail_limit": 2 * timing.fail * slower,
        "heal_step": np.full(len(sensor), 1),
        "heal_limit": timing.heal * slower,
    }


@dataclass(frozen=True, eq=False)
class _Tests:
    """Enters the constants of the tests in `found`."""

    healthy: Healthy
    timing: Timing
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
        change = misfit - past(misfit, found["adaptation"], age)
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
                smoothed = smooth(
                    change if view is View.CHANGE else misfit, 1 / pace.smoothing, age
                )
                rows = self._witnesses(view, smoothed, related, responses)
                evidence = smoothed[:, first:] @ rows.T
            terms = smooth(features, 1 / max(pace.smoothing, pace.pooling), age, from_first=True)
            for i, j in enumerate(range(first, n)):
                level = None if view is View.NOISE else misfit[:, first:] @ rows[i]
                test, weights[view, j, columns] = self._test(view, i, evidence[:, i], level, terms)
                found["hold"][view, j] = test.hold
                tests[i] += [test] * (view < View.ALONE)
            weights[view, :first, 0], found["hold"][view, :first] = IMPLAUSIBLE, pace.hold

        found["base"], found["early"] = weights[..., 0], weights[..., 1]
        found["motion"], found["rise"], found["fall"] = np.split(weights[..., 2:], 3, axis=-1)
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
        starts = len(healthy.data.stretches) >= STARTS
        kept = np.concatenate([[True, starts], np.tile(healthy.moving, 3)])
        return np.column_stack([np.ones(len(youth)), *[youth] * starts, *each]), kept

    def _extremes(self) -> Array:
        """The most that each feature can be in the range of training."""
        (low, high), pivot = self.healthy.ranges, self.found["pivot"]
        return np.concatenate([[1, 1], high - low, high - pivot, pivot - low])

    def _witnesses(
        self, view: View, smoothed: Array, related: Array, responses: list[Array]
    ) -> Array:
        """Enters the view's links and sharpness, and gives the sensors' rows (m, m)."""
        first, found = self.healthy.first, self.found
        misfits = smoothed[:, first:] / self.known.wariness[:, None]
        blur = np.minimum(0.6 * found["min_fault"][first:], BLUR)
        K = witnesses.precision(
            misfits, self.healthy.data.fold, related * (view < View.ALONE), blur
        )
        rows: Array = K / K.diagonal()[:, None]
        found["witness"][view, first:, first:] = rows - np.eye(len(K))
        found["witness"][view, :first] = witnesses.input_scores(smoothed[:, :first], responses, K)
        found["sharpness"][view] = np.concatenate([np.ones(first), np.sqrt(K.diagonal())]) / CLEAR
        return rows

    def _test(
        self, view: View, i: int, evidence: Array, level: Array | None, terms: Array
    ) -> tuple[Test, Array]:
        """One sensor's test, and the weights of its threshold. Where the `level` of its evidence
        wanders, the logs have shown little of what it can do in any view."""
        healthy, timing, wariness, judged = (
            self.healthy,
            self.timing,
            self.known.wariness,
            self.judged[:, i],
        )
        size = smooth(np.abs(evidence), 1 / timing.paces[view].pooling, healthy.age)
        signed, values = view < View.ALONE, np.where(judged, size / wariness, np.nan)
        samples = independent((evidence / wariness if signed else values)[judged])
        statistic = Statistic(values, healthy.data.fold, samples, signed)
        found = threshold(statistic, terms, timing.holds(view), timing.fail - 1, self.rate)
        weights = found.weights * (1 if level is None else 1 + independent(level[judged]) ** -0.5)
        bound = np.maximum(wariness * (terms @ weights), self.found["min_fault"][healthy.first + i])
        hold = max(found.hold, timing.outlasting(view, violence(size, float(np.median(bound)))))
        return Test(view, evidence.astype(np.float32), bound.astype(np.float32), hold), weights


def _in_units(d: Decision, healthy: Healthy) -> Decision:
    scales = healthy.data.scales

    def converted(name: str, constant: Constant, values: Numbers) -> Numbers:
        if constant.whole or constant.unit is Unit.NUMBER or constant.axes == ("condition",):
            return values
        scale, *source = d.of_signals(constant, healthy.first, scales)
        if constant.unit is Unit.READING:
            values = values + healthy.zero
        factor = 1 / scale if constant.unit is Unit.PER_VALUE else scale / (source or [1])[0]
        return np.asarray(values * factor)

    return d.map(converted)


def _warn(healthy: Healthy, settings: Settings, timing: Timing, cross: Array) -> None:
    data, per_hour = healthy.data, settings.alarms.false_alarms_per_hour
    seconds = data.n_samples * data.sample_time
    stated = settings.alarms.smoothing_time or settings.alarms.fail_time
    if stated and timing.paces[View.QUICK].smoothing + timing.fail > data.n_samples / 4:
        logger.warning(
            "smoothing_time and fail_time are long beside the %.0f s of data, so faults will be "
            "slow to alarm and the thresholds are a guess. Check that they are in seconds.",
            seconds,
        )
    # No event in a time t bounds the rate by 3 / t, with 95 % confidence.
    if (supported := 3 * 3600 / seconds) > (per_hour := per_hour or 1.0):
        logger.warning(
            "%.0f s of healthy data can support a false-alarm rate of %.3g an hour, not %.3g, so "
            "the thresholds are extrapolated. Run `renfdi calibrate` on %.3g hours of other "
            "healthy logs to support that rate.",
            seconds,
            supported,
            per_hour,
            3 / per_hour,
        )
    for i, j in np.argwhere(np.triu(cross * cross.T >= 1)):
        logger.warning(
            "%r and %r are predicted from each other, so a large fault on one may be blamed "
            "on the other. Add inputs, or set max_cross_gain.",
            settings.sensors[i],
            settings.sensors[j],
        )
