"""From residuals to alarms: the one definition that every back end follows.

For each sensor and sample, with the constants of its `Detector`:

1. The *bound* follows the operating point, which is the corrected reading, kept inside the
   training range so that no fault can raise its own threshold without limit. It is higher while
   another sensor is in alarm, as in a closed loop that fault moves the plant too.
2. The *allowance* is what faults on the other sensors could have put into this residual. Only
   the part beyond it is this sensor's own, and only `reach` bounds of that count as evidence.
3. The evidence, its magnitude and the bound are smoothed alike. The test fails when the
   *statistic*, the larger of the first two, exceeds the *threshold*, which is the third.
4. A saturating counter debounces the verdicts.

Arrays have one entry for each sensor on their last axis, after any batch axes.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array

Flags = NDArray[np.bool_]
Counts = NDArray[np.int64]


class Verdict(IntEnum):
    """The result of one sample's test, before debouncing."""

    NONE = 0  # Warming up, out of range, or overshadowed by a fault on another sensor.
    PASSED = 1
    FAILED = 2


@dataclass(frozen=True, eq=False)
class DecisionState:
    trend: Array  # The recent mean of the operating point, from the channel's offset.
    mean: Array  # Smoothed evidence, which shows a bias.
    level: Array  # Smoothed magnitude of the evidence, which shows noise and oscillation.
    threshold: Array
    envelope: Array  # The recent size of this sensor's fault.
    wait: Counts  # Samples until the next verdict.
    counter: Counts
    alarm: Flags


class Decision:
    """The decision layer of a bank, with its constants gathered into arrays."""

    def __init__(self, bank: Bank) -> None:
        def gather(name: str) -> Array:
            return np.array([getattr(detector, name) for detector in bank.detectors])

        def gather_debounce(name: str) -> Counts:
            return np.array([getattr(detector.debounce, name) for detector in bank.detectors])

        offset = np.array([sensor.offset for sensor in bank.sensors])
        self.low = np.array([sensor.low for sensor in bank.sensors]) - offset
        self.high = np.array([sensor.high for sensor in bank.sensors]) - offset
        self.pivot = gather("pivot") - offset
        self.min_fault, self.base = gather("min_fault"), gather("base")
        self.rise, self.fall, self.motion = gather("rise"), gather("fall"), gather("motion")
        self.tracking, self.smoothing = gather("tracking"), gather("smoothing")
        self.level_weight, self.reach = gather("level_weight"), gather("reach")
        self.decay, self.cross = gather("decay"), gather("cross")
        self.caution = gather("caution")
        self.warm_up: Counts = gather("warm_up").astype(np.int64)
        self.recovery: Counts = gather("recovery").astype(np.int64)
        self.fail_step, self.fail_limit = map(gather_debounce, ("fail_step", "fail_limit"))
        self.heal_step, self.heal_limit = map(gather_debounce, ("heal_step", "heal_limit"))

    def initial_state(self) -> DecisionState:
        zeros = np.zeros_like(self.base)
        return DecisionState(
            trend=zeros,
            mean=zeros,
            level=zeros,
            threshold=np.maximum(self.base, self.min_fault),
            envelope=zeros,
            wait=self.warm_up,
            counter=np.zeros_like(self.warm_up),
            alarm=zeros != 0,
        )

    def step(
        self,
        state: DecisionState,
        residual: Array,
        reading: Array,
        *,
        unusable: Flags,
        input_unusable: Flags,
        input_outside: Flags,
    ) -> tuple[DecisionState, Array, NDArray[np.uint8]]:
        """The next state, the statistic and the verdict.

        `reading` is the sensor's held sample minus its offset, and `unusable` says that its new
        sample was not usable. The other two flags are about the inputs that its filter uses.
        """
        # A held input spoils the state a little, and one out of range as much as a cold start.
        setback = np.where(input_outside, self.warm_up, 2 * input_unusable)
        wait = np.minimum(state.wait + setback, self.recovery)
        judging = wait == 0

        point = np.clip(reading - residual, self.low, self.high)
        trend = state.trend + self.tracking * (point - state.trend)
        side = point - self.pivot
        slope = np.where(side > 0, self.rise, self.fall)
        bound = self.base + slope * np.abs(side) + self.motion * np.abs(point - trend)
        wary = state.alarm.any(axis=-1, keepdims=True) & ~state.alarm
        bound = np.maximum(bound, self.min_fault) * np.where(wary, self.caution, 1.0)

        allowance = state.envelope @ self.cross.T
        own = np.maximum(np.abs(residual) - allowance, 0.0)
        evidence = np.where(judging, np.minimum(own, self.reach * bound), 0.0)

        smoothing = np.where(judging, self.smoothing, 0.0)
        mean = state.mean + smoothing * (np.copysign(evidence, residual) - state.mean)
        level = state.level + smoothing * (evidence - state.level)
        threshold = state.threshold + smoothing * (bound - state.threshold)
        envelope = np.maximum(level + (own - evidence), self.decay * state.envelope)
        statistic = np.maximum(np.abs(mean), self.level_weight * level)

        failed = unusable | (judging & (statistic > threshold))
        passed = judging & ~failed & (allowance <= threshold)
        up = np.minimum(np.maximum(state.counter, 0) + self.fail_step, self.fail_limit)
        down = np.maximum(state.counter - self.heal_step, -self.heal_limit)
        counter = np.where(failed, up, np.where(passed, down, state.counter))
        alarm = (counter >= self.fail_limit) | (state.alarm & (counter > -self.heal_limit))

        verdict = (failed * Verdict.FAILED + passed * Verdict.PASSED).astype(np.uint8)
        wait = np.maximum(wait - 1, 0)
        after = DecisionState(trend, mean, level, threshold, envelope, wait, counter, alarm)
        return after, statistic, verdict
