"""From samples to alarms: the one definition of the decision layer. docs/alarms.md explains it.

Inputs and sensors go through the same steps, in `Layer.judge`:

1. `Conditions`: where the plant is, how familiar that is, and which sensors can be judged.
2. `Readings`: what a reading shows by itself, which is standing still and zigzag.
3. `Tests`: in each view, evidence against each signal, and a threshold for it.
4. `Blame`: the one signal, if any, whose fault explains the failed tests clearly best.
5. `Verdicts`: failed, passed or neither, and from those the debounced alarms.

Each step reads the state as the last sample left it, and enters what it changes in `after`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from renfdi_codegen.bank import MAX_COUNT, Decision
from renfdi_codegen.bank.decision import View
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Flags
from renfdi_codegen.reference.operations import SIGNALS, VIEWS, Filters, Operations, Tensor
from renfdi_codegen.reference.outputs import Kind
from renfdi_codegen.reference.steps import (
    Ranges,
    Sensed,
    Tensors,
    clip,
    debounce,
    inputs_read,
    row,
    screen,
    toward,
)

START_SAMPLES = 16  # For this long, the monitor starts again until it has had a whole sample.
FIRST_WARINESS = 2.0  # The factor on the thresholds at the start,
MOST_WARINESS = 10.0  # and at most.
UNFAMILIAR = 2.0  # From this factor on, the inputs count as out of range.
LEAST_STILL = 4  # A reading that stands for no more samples than this is never stuck.
RIVAL = 0.4  # Below this share of its threshold, a sensor is no explanation.
BEYOND = 3.0  # The lead, in clear leads, that a reading beyond all healthy ones is worth.
LEAK = 0.1  # How fast a change is forgotten while it is suspect, as a share of `adaptation`,
RELEASE = 8.0  # and afterwards.
MEMORY = 0.1  # The weight of a failing sample in what is remembered of a fault.
VISIBLE = 0.8  # A remembered fault of this share of a threshold would show.
LEAST_MAGNITUDE = 0.05  # Of a reading, in typical ones.


def only(*views: View) -> Flags:
    """Selects these views of an array (views, signals)."""
    return np.isin(range(len(View)), views)[:, None]


def view(values: Tensor, which: View) -> Tensor:
    return values[..., which : which + 1, :]


def zigzag(ops: Operations, step: Tensor, last: Tensor) -> Tensor:
    """The smaller of two steps that go opposite ways, so that no edge or ramp has any."""
    both = ops.maximum(ops.minimum(step, -last), ops.minimum(-step, last))
    return ops.maximum(both, ops.number(0.0))


def median(ops: Operations, a: Tensor, b: Tensor, c: Tensor) -> Tensor:
    """Of three samples in a row, so that one wild sample counts for nothing."""
    return clip(ops, a, ops.minimum(b, c), ops.maximum(b, c))


LEVELS = only(View.QUICK, View.STEADY, View.PATIENT, View.ALONE)
SIGNED = only(View.QUICK, View.STEADY, View.PATIENT, View.CHANGE)
CHANGE, NOISE = only(View.CHANGE), only(View.NOISE)


class Conditions(NamedTuple):
    expected: Tensor  # What each signal should read, from its offset. For an input, its value.
    magnitude: Tensor  # The size of that, in typical readings.
    bound: Tensor  # What each test's healthy evidence can reach here.
    wariness: Tensor
    weather: Tensor  # The allowance for an input that training never saw move.
    enabled: Tensor
    paused: Tensor  # Its residual means nothing now.
    out_of_range: Tensor
    fresh: Tensor


class Readings(NamedTuple):
    stuck: Tensor
    zigzag: Tensor


class Tests(NamedTuple):
    excluded: Tensor  # Not a witness now: the others take its estimate for its misfit.
    evidence: Tensor  # Signed.
    size: Tensor  # Of the evidence, for comparing signals.
    statistic: Tensor
    threshold: Tensor
    failing: Tensor
    stand_in: Tensor


@dataclass(frozen=True, eq=False)
class Layer:
    ops: Operations
    d: Decision
    ranges: Ranges
    reads: Flags  # (sensors, inputs)

    def initial_state(self, z0: Numbers) -> Tensors:
        number, n = self.ops.number, len(self._is_sensor)
        each, tests = (np.full((rows, n), number(0.0)) for rows in (1, len(View)))
        return {
            "held": row(self.ranges.offset),
            "z": z0,
            "starting": row(START_SAMPLES),
            "trend": each,  # The recent mean of the expected values.
            "wariness": row(number(FIRST_WARINESS)),
            "youth": row(number(1.0)),  # It falls to 0 after the start.
            "wait": row(self.d.warm_up),  # Samples until a residual counts again.
            "last": each,  # The last reading,
            "last_expected": each,  # what was expected of it,
            "last_step": each,  # and its step from the one before.
            "still": each.astype(np.int64),  # Samples since the reading changed,
            "travel": each,  # and how far the expected value has moved in them.
            "latest": each,  # The last misfit,
            "earlier": each,  # and the one before.
            "past": each,  # The recent mean of the misfit,
            "past_weight": each + number(1.0),  # and the weight of the next sample in it.
            "kept": each,  # What that mean has absorbed of a suspect change.
            "smoothed": tests,
            "estimate": tests,  # What the witnesses say of the smoothed misfit.
            "size": tests,
            "bound": tests,
            "run": tests.astype(np.int64),  # Samples over the threshold.
            "fault": each,  # The size of the fault when it last showed,
            "fault_at": each,  # and the magnitude of the reading then.
            "kind": each.astype(np.int64),
            "counter": each.astype(np.int64),
            "alarm": each != 0,
            "doubt": row(0),  # It counts failures without blame.
            "unexplained": row(False),
        }

    def sense(self, state: Tensors, signals: Tensor, filters: Filters) -> tuple[Tensors, Sensed]:
        ops = self.ops
        held, usable = screen(ops, self.ranges, signals, state["held"])
        (x, first), fresh = self.for_filters(held), state["starting"] > 0
        z, residual = filters.step(ops.where(fresh, filters.start(first), state["z"]), x)
        starting = ops.where(ops.any(~usable, SIGNALS), ops.maximum(state["starting"] - 1, 0), 0)
        return {"held": held, "z": z, "starting": starting}, Sensed(held, usable, residual, fresh)

    def for_filters(self, held: Tensor) -> tuple[Tensor, Tensor]:
        """The centred signals for a step, and for a start. An input far out of range is cut off,
        so that the filters soon recover from it. For a start, so is a sensor."""
        ops, offset = self.ops, self.ranges.offset
        x = held - offset
        in_range = clip(ops, x, self.ranges.low - offset, self.ranges.high - offset)
        first = ops.where(self._enabled(held), in_range, ops.number(0.0))
        return ops.where(self._is_sensor, x, self._plausible(x)), first

    def judge(self, state: Tensors, sensed: Sensed) -> tuple[Tensors, Tensors]:
        ops, first, after = self.ops, self.reads.shape[1], dict[str, Tensor]()
        x = sensed.held - self.ranges.offset
        # With all of an input for its residual, one formula gives every signal's misfit.
        residual = (
            ops.join([x[..., :first], sensed.residual], SIGNALS) if first else sensed.residual
        )
        predicted = ops.saturate(x - residual)

        now = self._conditions(state, after, sensed, ops.where(self._is_sensor, predicted, x))
        readings = self._readings(state, after, sensed, now)
        tests = self._tests(state, after, now, readings, residual, predicted)
        blamed = self._blame(state, after, sensed, tests)
        verdict = self._verdicts(state, after, sensed, now, readings, tests, blamed)
        self._doubt(state, after, tests)

        threshold = -ops.largest(-tests.threshold[..., : View.NOISE, :], VIEWS)
        excess = ops.largest(tests.statistic - tests.threshold, VIEWS)
        stand_in = tests.stand_in + self.ranges.offset
        failed = after["alarm"] | ~sensed.usable
        of_sensors = {
            "corrected": ops.where(failed, stand_in, sensed.held - residual),
            "statistic": ops.maximum(threshold + excess, ops.number(0.0)),
            "threshold": threshold,
            "verdict": verdict,
            "alarm": after["alarm"],
            "kind": ops.where(after["alarm"], after["kind"], Kind.NONE),
        }
        return after, {
            "residual": sensed.residual,
            **{name: values[..., first:] for name, values in of_sensors.items()},
            "bad_sample": ops.any(~sensed.usable, SIGNALS),
            "out_of_range": now.out_of_range,
            "unexplained": after["unexplained"] | (ops.count(after["alarm"]) > self.d.max_faults),
            "input_alarm": after["alarm"][..., :first],
        }

    def _conditions(
        self, state: Tensors, after: Tensors, sensed: Sensed, expected: Tensor
    ) -> Conditions:
        ops, d, ranges, held = self.ops, self.d, self.ranges, sensed.held
        zero, one = ops.number(0.0), ops.number(1.0)
        expected = self._plausible(expected)
        trend = ops.where(sensed.fresh, expected, toward(ops, state["trend"], expected, d.tracking))
        side = expected - (d.pivot - ranges.offset)
        bound = ops.saturate(
            d.base
            + ops.times(state["youth"], d.early)
            + ops.mix(d.rise, ops.maximum(side, zero))
            + ops.mix(d.fall, ops.maximum(-side, zero))
            + ops.mix(d.motion, abs(expected - trend))
        )

        apart = ops.mix(d.whitening, trend) - d.prototypes
        distance = -ops.largest(-ops.total(ops.times(apart, apart), SIGNALS), VIEWS)
        wariness = toward(ops, state["wariness"], one, d.calming)
        wariness = ops.maximum(wariness, ops.minimum(distance, ops.number(MOST_WARINESS)))

        beyond = ops.maximum(ops.maximum(ranges.low - held, held - ranges.high), zero)
        magnitude = abs(ops.times(d.per_typical, expected) + d.typical_offset)
        weather = ops.minimum(ops.largest(ops.times(d.weather, beyond), SIGNALS), one)

        outside = ops.gather(self._reads, beyond > zero)
        upset = outside | ops.gather(self._reads, ~sensed.usable)
        enabled = self._enabled(held)
        wait = ops.where(upset & (state["wait"] < d.recovery), state["wait"] + 2, state["wait"])

        after["trend"], after["wariness"] = trend, wariness
        after["youth"] = ops.maximum(state["youth"] - d.ageing, zero)
        after["wait"] = ops.maximum(wait - 1, 0)
        return Conditions(
            expected,
            magnitude,
            bound,
            wariness,
            weather=ops.times(ops.times(weather, magnitude), d.tolerance),
            enabled=enabled,
            paused=(wait > 0) | ~enabled | ~sensed.usable,
            out_of_range=ops.any(outside, SIGNALS) | (distance > ops.number(UNFAMILIAR)),
            fresh=sensed.fresh,
        )

    def _readings(
        self, state: Tensors, after: Tensors, sensed: Sensed, now: Conditions
    ) -> Readings:
        ops, d, held, zero = self.ops, self.d, sensed.held, self.ops.number(0.0)
        step = ops.where(sensed.fresh, zero, held - state["last"])
        move = ops.where(sensed.fresh | now.paused, zero, now.expected - state["last_expected"])
        changed = abs(step) > zero
        stands = ~changed & sensed.usable & now.enabled
        # Where every signal stands, the plant is at rest.
        counts = (ops.any(changed, SIGNALS) | (len(self._is_sensor) == 1)) & (
            state["still"] < MAX_COUNT
        )
        still = ops.where(stands, ops.where(counts, state["still"] + 1, state["still"]), 0)
        travel = ops.where(stands, ops.saturate(state["travel"] + move), zero)
        nearest_rest = ops.minimum(abs(held - d.rest_a), abs(held - d.rest_b))
        resting = nearest_rest <= ops.times(ops.number(1 / 64), d.min_fault)
        left_behind = (still > LEAST_STILL) & (
            abs(travel) > ops.times(now.wariness, d.travel_limit)
        )

        step = ops.saturate(step - ops.times(d.follow, move))
        wobble = ops.minimum(zigzag(ops, step, state["last_step"]), d.zigzag_reach)

        after["last"], after["last_expected"], after["last_step"] = held, now.expected, step
        after["still"], after["travel"] = still, travel
        stuck = ((still > d.still_limit) & ~resting) | (left_behind & self._is_sensor)
        return Readings(stuck, ops.where(now.enabled, wobble, zero))

    def _tests(
        self,
        state: Tensors,
        after: Tensors,
        now: Conditions,
        readings: Readings,
        residual: Tensor,
        predicted: Tensor,
    ) -> Tests:
        ops, d, alarm, zero = self.ops, self.d, state["alarm"], self.ops.number(0.0)
        shared = ops.mix(d.twins, predicted)
        no_news = state["past"] + view(state["estimate"], View.CHANGE)
        misfit = clip(ops, ops.where(now.paused, no_news, residual + shared), -d.reach, d.reach)
        latest, earlier = (
            ops.where(now.fresh, misfit, state[name]) for name in ("latest", "earlier")
        )
        after["latest"], after["earlier"] = misfit, latest
        misfit = median(ops, misfit, latest, earlier)

        # The past is an even mean at first, and counts for less again after a pause.
        weight = state["past_weight"]
        after["past"] = toward(ops, state["past"], misfit, ops.where(now.paused, zero, weight))
        shrunk = weight - ops.times(ops.times(ops.number(0.5), weight), weight)
        weight = ops.where(now.paused, weight + d.adaptation, shrunk)
        after["past_weight"] = clip(ops, weight, d.adaptation, ops.number(1.0))
        source = ops.where(CHANGE, ops.saturate(misfit - after["past"]), misfit)
        source = ops.where(NOISE, readings.zigzag, source)
        after["smoothed"] = smoothed = toward(ops, state["smoothed"], source, d.smoothing[:, None])

        faults = ops.where(alarm & self._is_sensor, view(state["size"], View.ALONE), zero)
        allowance = ops.where(NOISE, zero, ops.mix(d.cross, faults))
        allowance = allowance + ops.where(LEVELS, now.weather, zero)
        given = smoothed - clip(ops, smoothed, -allowance, allowance)

        # An excluded sensor's estimate is exact at once. Those of several converge together.
        excluded = self._is_sensor & (now.paused | alarm | ops.gather(self._reads, alarm))
        said = -ops.mix(d.witness, ops.where(excluded, state["estimate"], given))
        slowly = toward(ops, state["estimate"], said, ops.number(0.25))
        estimate = ops.where(excluded & (ops.count(excluded) > 1), slowly, said)
        estimate = ops.where(self._is_sensor, clip(ops, estimate, -d.reach, d.reach), zero)
        after["estimate"] = estimate
        from_fair = ops.mix(d.witness, ops.where(excluded, estimate, given))
        witnessed = ops.where(excluded, ops.mix(d.witness, given), from_fair)
        evidence = ops.saturate(ops.where(self._is_sensor, given, zero) + witnessed)
        after["size"] = size = toward(ops, state["size"], abs(evidence), d.pooling[:, None])

        change = self._change(state, after, evidence)
        evidence, statistic = (
            ops.where(CHANGE, change, evidence),
            ops.where(CHANGE, abs(change), size),
        )

        weight = ops.where(now.fresh, ops.number(1.0), self._bound_weight)
        after["bound"] = bound = toward(ops, state["bound"], now.bound, weight)
        threshold = ops.where(self._is_sensor, ops.times(now.wariness, bound), bound)
        threshold = ops.maximum(threshold, d.min_fault)
        wary = ops.any(alarm, SIGNALS) & ~alarm
        threshold = ops.where(wary, ops.times(d.caution, threshold), threshold)

        paused = now.paused & ~(NOISE & now.enabled)
        run = ops.minimum(state["run"] + 1, self._longest_run)
        run = ops.where(paused, state["run"], ops.where(statistic > threshold, run, 0))
        after["run"] = run
        failing = ~paused & ((run >= d.hold) | (alarm & (run > 0)))
        stand_in = ops.saturate(predicted - shared + view(estimate, View.QUICK))
        return Tests(excluded, evidence, size, statistic, threshold, failing, stand_in)

    def _change(self, state: Tensors, after: Tensors, evidence: Tensor) -> Tensor:
        """The evidence of a change, with what the past has absorbed of it since it was suspect."""
        ops, d, kept, zero = self.ops, self.d, state["kept"], self.ops.number(0.0)
        change, level = view(evidence, View.CHANGE), view(evidence, View.STEADY)
        suspect = state["alarm"] | (view(state["run"], View.CHANGE) > 0)
        gain = ops.where(
            suspect,
            change - ops.times(ops.number(LEAK), kept),
            ops.times(ops.number(-RELEASE), kept),
        )
        after["kept"] = ops.saturate(kept + ops.times(d.adaptation, gain))
        change = ops.saturate(change + kept)
        away = clip(ops, change, ops.minimum(level, zero), ops.maximum(level, zero))
        return ops.where(d.anchored > 0, away, change)

    def _blame(self, state: Tensors, after: Tensors, sensed: Sensed, tests: Tests) -> Tensor:
        """In each view, the square of a signal's score is how much of the misfits its fault would
        explain. A lead of 1 is clear. Inputs are the more trusted, so they need a clear lead."""
        ops, d, held = self.ops, self.d, sensed.held
        zero, half, one, last = map(ops.number, (0.0, 0.5, 1.0, -1000.0))

        def lead_of(scores: Tensor, over: Tensor) -> Tensor:
            return ops.times(scores - over, scores + over)

        judged = self._is_sensor & ~tests.excluded & ~NOISE
        rivals = judged & (tests.statistic > ops.times(ops.number(RIVAL), tests.threshold))
        inputs = ~self._is_sensor & ~state["alarm"]
        score = ops.times(d.sharpness, tests.size)
        best_sensor = ops.largest(ops.where(rivals, score, zero), SIGNALS)
        best_input = ops.largest(ops.where(inputs, score, zero), SIGNALS)

        high = tests.evidence > zero
        beyond = tests.failing & ((high & (held > d.highest)) | (~high & (held < d.lowest)))
        lead = lead_of(score, best_sensor) + ops.where(beyond, ops.number(BEYOND), zero)
        best = ops.largest(ops.where(rivals, lead, last), SIGNALS)
        close = rivals & (lead > best - one)
        input_lead = lead_of(best_input, best_sensor) - best

        waited = (input_lead < half) & (after["run"] > d.patience)
        sensor = close & (ops.count(close) < 2) & tests.failing & ((input_lead < -one) | waited)
        wrong = ops.any(judged & tests.failing, SIGNALS)
        cause = inputs & wrong & (input_lead > one) & (lead_of(score, best_input) > -half)
        return ops.any(sensor | cause, VIEWS)

    def _verdicts(
        self,
        state: Tensors,
        after: Tensors,
        sensed: Sensed,
        now: Conditions,
        readings: Readings,
        tests: Tests,
        blamed: Tensor,
    ) -> Tensor:
        ops, d, alarm, is_sensor = self.ops, self.d, state["alarm"], self._is_sensor
        zero = ops.number(0.0)
        misfits = tests.failing & ~NOISE & is_sensor
        misfit = ops.any(misfits, VIEWS)
        noisy = view(tests.failing, View.NOISE) & is_sensor
        dead = ~sensed.usable & now.enabled & self._watched

        # An input's alarm lasts while a sensor that follows it fails, and excuses that sensor.
        excused = ops.gather(self._reads, alarm)
        yields = is_sensor & ops.any((blamed | readings.stuck) & ~is_sensor, SIGNALS)
        lasts = (misfit & ~excused) | ops.gather(self._reads.T, misfit)
        shows = (alarm & lasts) | (~alarm & blamed & ~yields)
        failed = shows | dead | readings.stuck | noisy

        magnitude = now.magnitude + ops.number(LEAST_MAGNITUDE)
        stands = (after["still"] > 0) & (abs(state["kind"] - Kind.STUCK) < 1)
        healed = self._would_show(state, tests, magnitude) & ~stands
        suspect = ops.any(after["run"] > 0, VIEWS) & is_sensor
        passed = ~(failed | now.paused | excused | suspect) & (~alarm | healed)
        verdict, after["counter"], after["alarm"] = debounce(ops, d, state, failed, passed)

        weight = ops.where(state["fault_at"] > zero, ops.number(MEMORY), ops.number(1.0))
        weight, clear = ops.where(shows, weight, zero), ~after["alarm"] & (after["counter"] <= 0)
        size = ops.largest(ops.where(misfits, tests.statistic, zero), VIEWS)
        for name, value in ("fault", size), ("fault_at", magnitude):
            after[name] = ops.where(clear, zero, toward(ops, state[name], value, weight))

        # A reading that has not moved since before its tests began to fail is stuck as well.
        stood = (after["still"] > LEAST_STILL) & ~ops.any(after["run"] > after["still"], VIEWS)
        stuck = readings.stuck | (stood & ~alarm) | (stands & alarm)
        kind = ops.where(stuck, Kind.STUCK, ops.where(noisy, Kind.ERRATIC, self._direction(tests)))
        after["kind"] = ops.where(failed, ops.where(dead, Kind.NO_SIGNAL, kind), state["kind"])
        return verdict

    def _would_show(self, state: Tensors, tests: Tests, magnitude: Tensor) -> Tensor:
        """Whether the remembered fault would show now, and does not. Had it been an error of
        scale, it would be smaller at a smaller reading. Both sides are times `fault_at`."""
        ops, fault, at = self.ops, state["fault"], state["fault_at"]
        due = ops.times(ops.minimum(magnitude, at), fault)
        visible = due > ops.times(ops.times(ops.number(VISIBLE), at), tests.threshold)
        twice = tests.statistic + tests.statistic
        lingers = (twice > tests.threshold) & (ops.times(at, twice) > due)
        gone = ops.any(visible & ~NOISE, VIEWS) & ~ops.any(lingers & ~NOISE, VIEWS)
        return gone | ((fault <= ops.number(0.0)) & (magnitude + magnitude >= at))

    def _direction(self, tests: Tests) -> Tensor:
        """High or low, by the failed tests that have a sign, or else erratic."""
        ops, zero, signed = self.ops, self.ops.number(0.0), tests.failing & SIGNED
        level, steady = view(tests.evidence, View.STEADY), ops.any(signed, VIEWS)
        sign = ops.where(steady, ops.total(ops.where(signed, tests.evidence, zero), VIEWS), level)
        erratic = ~steady & (abs(level) + abs(level) < view(tests.size, View.ALONE))
        return ops.where(erratic, Kind.ERRATIC, ops.where(sign > zero, Kind.HIGH, Kind.LOW))

    def _doubt(self, state: Tensors, after: Tensors, tests: Tests) -> None:
        """Doubt grows while a test fails that no alarm accounts for. A new alarm may account for
        what the other tests had gathered, so they start again."""
        ops, alarm, is_sensor = self.ops, state["alarm"], self._is_sensor
        open_to_blame = (is_sensor & ~tests.excluded) | (ops.gather(self._reads.T, alarm) & ~alarm)
        wrong = ops.any(ops.any(tests.failing & ~NOISE, VIEWS) & open_to_blame, SIGNALS)
        doubt = clip(ops, state["doubt"] + ops.where(wrong, 2, -1), 0, self.d.doubt_limit)

        risen = ops.any(after["alarm"] & ~alarm, SIGNALS)
        after["doubt"] = doubt = ops.where(risen, 0, doubt)
        after["unexplained"] = (doubt >= self.d.doubt_limit) | (state["unexplained"] & (doubt > 0))
        again = risen & is_sensor & ~after["alarm"]
        for name in "size", "kept":
            after[name] = ops.where(again, ops.number(0.0), after[name])
        after["run"] = ops.where(again, 0, after["run"])

    def _enabled(self, held: Tensor) -> Tensor:
        d = self.d
        if not len(d.condition_input):
            return np.ones_like(self._is_sensor)
        values = self.ops.take(held, d.condition_input)
        owners = np.arange(len(self._is_sensor))[:, None] == d.condition_sensor
        return ~self.ops.gather(owners, (values < d.condition_low) | (values > d.condition_high))

    def _plausible(self, x: Tensor) -> Tensor:
        """At most twice as far from the offset as the range of training goes."""
        low, high = self.ranges.low - self.ranges.offset, self.ranges.high - self.ranges.offset
        return clip(self.ops, x, low + low, high + high)

    @cached_property
    def _is_sensor(self) -> Flags:
        return np.arange(sum(self.reads.shape)) >= self.reads.shape[1]

    @cached_property
    def _reads(self) -> Flags:
        """(signals, signals): whether the row's filter reads the column's input."""
        return np.pad(inputs_read(self.reads), [(self.reads.shape[1], 0), (0, 0)])

    @cached_property
    def _watched(self) -> Flags:
        return self.d.watched(self.reads)

    @cached_property
    def _bound_weight(self) -> Numbers:
        """A bound is smoothed as its evidence is."""
        return np.asarray(np.minimum(self.d.smoothing, self.d.pooling)[:, None])

    @cached_property
    def _longest_run(self) -> Numbers:
        return np.asarray(np.maximum(self.d.hold, self.d.patience + 1))
