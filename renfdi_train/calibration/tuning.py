"""The decision layer, fitted to healthy data. All is standardised."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from renfdi_codegen.bank import MAX_COUNT, Channel
from renfdi_codegen.bank.decision import SHAPED, Part
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_train.calibration import transients
from renfdi_train.calibration.allowances import USUALLY, Allowances, Sensitivity
from renfdi_train.calibration.economy import Economy
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.calibration.novelty import Novelty, fit_novelty, outside_other_folds
from renfdi_train.calibration.parity import Parity, fit_parity
from renfdi_train.calibration.readings import Readings
from renfdi_train.calibration.series import past
from renfdi_train.calibration.thresholds import Rule
from renfdi_train.calibration.timing import Timing
from renfdi_train.data.smoothing import smooth
from renfdi_train.data.tolerances import Tolerances
from renfdi_train.settings import Settings

# Over what held-out data need: for the residuals, and for the noise.
MARGIN, NOISE_MARGIN = 2.0, 1.35
MIN_FAULT = 0.01
REACH = 6.0  # And so many of the residual test's usual thresholds, if that is more.
PASS_MARGIN = 1.2  # Over the largest fault that the tests usually leave possible.
PROMISED = 2 / 3  # The share of the time for which the promise is to hold.


def ignored_faults(channels: Sequence[Channel], settings: Settings) -> Array:
    """Those that the user has said to be too small for an alarm, or else 0."""
    return np.array([(settings.of_sensor(c.name).min_fault or 0) / c.scale for c in channels])


def min_faults(ignored: Array) -> Array:
    return np.where(ignored, ignored.clip(1.001e-4), MIN_FAULT)


@dataclass(frozen=True, eq=False)
class Traces:
    """One sensor's tests of its residual on the healthy samples, each (T,) and standardised."""

    judged: Flags
    smoothed: Array
    magnitude: Array
    rho: Array
    trim: Array
    authority: Array
    parity_threshold: Array
    residual_threshold: Array
    errors: Array  # (tests, T): what the thresholds allow for the filter's error.

    def bounds(self) -> Array:
        """(2, judged samples): the largest fault that each test leaves possible."""
        by_parity = np.abs(self.rho) + self.parity_threshold + self.authority
        return np.array([by_parity, self.magnitude + self.residual_threshold])[:, self.judged]


@dataclass(frozen=True, eq=False)
class Sensor:
    """What is fitted for each."""

    shapes: Array  # (tests, 3 + n): base, rise, fall, and then motion.
    authority: float
    traces: Traces


@dataclass(frozen=True, eq=False)
class Tuning:
    healthy: Healthy
    settings: Settings
    tolerances: Tolerances
    economy: Economy

    @cached_property
    def sensitivity(self) -> Sensitivity:
        weights = self.parity.of_sensors(self.healthy.first)
        return Sensitivity.of(self.healthy, self.responses, weights)

    @cached_property
    def timing(self) -> Timing:
        return Timing.of(self.settings.alarms, self.healthy.data)

    @cached_property
    def rule(self) -> Rule:
        sample_time = self.healthy.data.sample_time
        return Rule(self.timing, self.settings.alarms.per_hour(sample_time) * sample_time / 3600)

    @cached_property
    def offsets(self) -> Array:
        return np.asarray(self.tolerances.offset / self.healthy.data.scales)

    @cached_property
    def allowances(self) -> Allowances:
        return self.sensitivity.allowances(self.offsets, self.tolerances.gain, self._ignored)

    @cached_property
    def min_fault(self) -> Array:
        return min_faults(self._ignored)

    @cached_property
    def _ignored(self) -> Array:
        return ignored_faults(self.healthy.data.channels, self.settings)

    @cached_property
    def warm_up(self) -> Numbers:
        first = self.healthy.first
        errors = np.maximum(self.min_fault[first:], self.healthy.residual.std(axis=0))
        return np.pad(transients.warm_ups(self.healthy, errors), (first, 0)).clip(max=MAX_COUNT)

    @cached_property
    def wanted(self) -> Flags:
        """(T, m): where the monitor would judge, had it not seen the sample's fold."""
        data, first = self.healthy.data, self.healthy.first
        warming = data.age[:, None] < self.warm_up[first:] * (not data.from_rest)
        outside = outside_other_folds(self.healthy) @ self.healthy.reads.T
        return np.asarray(data.enabled[:, first:] & ~warming & ~outside)

    @cached_property
    def _judged(self) -> Flags:
        enabled = self.healthy.data.enabled[:, self.healthy.first :]
        return np.where(self.wanted.mean(axis=0) > 1 - USUALLY, self.wanted, enabled)

    def _mean(self, values: Array, *, from_first: bool = False) -> Array:
        return smooth(values, 1 / self.timing.smoothing, self.healthy.age, from_first=from_first)

    @cached_property
    def _residual(self) -> Array:
        return np.asarray(self.healthy.residual * self._judged)

    @cached_property
    def _trend(self) -> Array:
        return self._mean(self.healthy.expected, from_first=True)

    @cached_property
    def _motion(self) -> Array:
        return self._mean(np.abs(self.healthy.expected - self._trend))

    @cached_property
    def pivot(self) -> Array:
        return np.asarray(np.median(self.healthy.expected, axis=0))

    @cached_property
    def responses(self) -> Array:
        return transients.offset_responses(self.healthy)

    @cached_property
    def shifts(self) -> Array:
        return self.healthy.data.shifts(self.settings)

    @cached_property
    def novelty(self) -> Novelty:
        wanted = Part.NOVELTY not in self.economy.without
        return fit_novelty(self.healthy, self._trend, self.shifts, wanted=wanted)

    @cached_property
    def parity(self) -> Parity:
        healthy, first = self.healthy, self.healthy.first
        means = np.hstack([self._trend[:, :first], self._mean(self._residual)])
        typical = self.tolerances.gain * healthy.typical
        # Of errors that are even within their bounds.
        variances = (self.offsets**2 + typical**2 + self._ignored**2) / 3
        parity = fit_parity(
            healthy, means, self.responses, variances, self.shifts, MARGIN, self.economy.least_term
        )
        kept = (np.arange(len(variances)) >= first) | (Part.INPUTS not in self.economy.without)
        return replace(
            parity, links=parity.links * kept[:, None], precision=parity.precision * kept
        )

    @cached_property
    def readings(self) -> Readings:
        watched = np.append(self.healthy.reads.any(axis=0), np.ones(len(self.healthy.pure), bool))
        watched[[j for _, j, _ in self.settings.conditions()]] = True
        return Readings(self.healthy, self.rule, watched, self.offsets, self.tolerances.gain)

    @cached_property
    def sensors(self) -> list[Sensor]:
        return [self._sensor(i) for i in range(len(self.healthy.filters))]

    def _sensor(self, i: int) -> Sensor:
        healthy, timing, rule, j = self.healthy, self.timing, self.rule, self.healthy.first + i
        judged, rho, r = self._judged[:, i], self.parity.rho[:, j], self._residual[:, i]
        trim, smoothed = past(rho, 1 / timing.adaptation, healthy.age), self._mean(r)
        innovations = self.readings.innovations(j)
        statistics = [
            np.minimum(np.abs(rho - trim), np.abs(rho)),
            self._mean(np.abs(r)),
            smooth(innovations, 1 / timing.averaging, healthy.age),
        ]
        margins = [
            rule.margin(MARGIN, rho - trim),
            rule.margin(MARGIN, smoothed),
            rule.margin(NOISE_MARGIN, innovations - innovations.mean()),
        ]

        sources = np.append(np.flatnonzero(healthy.reads[i]), j)
        side = healthy.expected[:, j] - self.pivot[j]
        features = np.c_[np.ones(len(r)), side.clip(0), (-side).clip(0), self._motion[:, sources]]
        shapes, errors = np.zeros((len(SHAPED), 3 + len(self.pivot))), []
        for shape, statistic, margin in zip(shapes, statistics, margins, strict=True):
            weights = rule.fitted(
                features[judged], statistic[judged], margin, self.economy.least_term
            )
            shape[np.r_[0, 1, 2, 3 + sources]] = weights
            errors.append(features @ weights)

        # The threshold for a change and the authority together cover the level, with its margin.
        level = rule.margin(MARGIN, rho) * np.abs(rho[judged])
        authority = rule.least(lambda more: level / (errors[0][judged] + more), level.max())
        authority += self.allowances.authority[i]

        novelty, allowed = self.novelty.factor, self.allowances
        novel = novelty * np.array(errors)
        parity, residual = (
            np.maximum(error + allowance[i], self.min_fault[j])
            for error, allowance in zip(novel, (allowed.parity, allowed.residual), strict=False)
        )
        traces = Traces(
            judged, smoothed, statistics[1], rho, trim, novelty * authority, parity, residual, novel
        )
        return Sensor(shapes, authority, traces)

    @cached_property
    def usual_thresholds(self) -> Array:
        """(m,): of the residual test."""
        judged = (s.traces.residual_threshold[s.traces.judged] for s in self.sensors)
        return np.array([1.001 * np.quantile(each, PROMISED) for each in judged])

    @cached_property
    def reach(self) -> Array:
        """(n,)"""
        return np.asarray(REACH * np.pad(self.usual_thresholds, (self.healthy.first, 0)).clip(1))

    @cached_property
    def pass_limits(self) -> Array:
        """(m,). Another machine's offsets typically add half their allowance to a test."""
        halves = np.transpose([self.allowances.authority, self.allowances.residual]) / 2
        bounds = (
            (sensor.traces.bounds() + half[:, None]).min(axis=0)
            for sensor, half in zip(self.sensors, halves, strict=True)
        )
        return np.array([PASS_MARGIN * np.quantile(each, USUALLY) for each in bounds])
