"""From samples to alarms: the one definition of the decision layer. docs/alarms.md is its page.

`Layer.stages` calls the stages in order, and each has a module: thresholds, readings, residuals,
counters, isolation and verdicts. A stage reads `state` as the last sample left it, and enters what
it changes in `after`. Inputs and sensors go through the same stages.
"""

from typing import NamedTuple

import numpy as np

from renfdi_codegen.bank.decision import Test
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.reference.layer.counters import COUNTERS, count_tests
from renfdi_codegen.reference.layer.isolation import isolate, weigh_doubt
from renfdi_codegen.reference.layer.readings import Readings, inspect_readings
from renfdi_codegen.reference.layer.residuals import Parity, weigh_residuals
from renfdi_codegen.reference.layer.setup import PLAUSIBLE, Setup
from renfdi_codegen.reference.layer.thresholds import (
    GRACE,
    Conditions,
    Thresholds,
    assess_conditions,
    thresholds,
)
from renfdi_codegen.reference.layer.verdicts import Ruling, give_verdicts
from renfdi_codegen.reference.operations import SIGNALS, Filters, Tensor
from renfdi_codegen.reference.steps import Sensed, Tensors, row, screen

START_SAMPLES = 16  # For this long, a bad sample or a spike starts the filters again.

# What the layer remembers of each signal, and starts at 0. c_runtime/layer/state.h describes them.
VALUES = (
    *("last", "last_step", "last_expected", "trend", "motion", "noise", "activity", "due"),
    *("smoothed", "magnitude", "estimate", "trim", "fault", "failed_at"),
)
COUNTS = "still", *COUNTERS.values(), "counter", "failed_test", "kind"


class Stages(NamedTuple):
    """What they work out of one sample."""

    after: Tensors
    residual: Tensor  # With 0 for the inputs.
    now: Conditions
    limits: Thresholds
    readings: Readings
    parity: Parity
    added: dict[Test, Tensor]
    ruling: Ruling


class Layer(Setup):
    def initial_state(self, z0: Numbers) -> Tensors:
        one, each = self.ops.number(1.0), np.full((1, len(self.is_sensor)), self.zero)
        return {
            "held": row(self.ranges.offset),
            "z": z0,
            "starting": row(START_SAMPLES),
            "whole": row(False),
            "novelty": row(one),
            "doubt": row(0),
            "unexplained": row(False),
            **dict.fromkeys((*VALUES, "score"), each),
            "trim_weight": each + one,
            **dict.fromkeys(COUNTS, each.astype(np.int64)),
            "wait": row(self.d.warm_up + GRACE),
            "untested": row(self.d.settling),
            "alarm": each != 0,
            "ready": each != 0,
        }

    def sense(self, state: Tensors, signals: Tensor, filters: Filters) -> tuple[Tensors, Sensed]:
        """The filters start from the first sample. If that proves bad or wild, they start again."""
        ops = self.ops
        held, usable = screen(ops, self.ranges, signals, state["held"])
        leaps = ops.any(self.watched & (abs(held - state["held"]) > self.d.slew), SIGNALS)
        fresh = (state["starting"] > 0) & (leaps | ~state["whole"])
        x, first = self.for_filters(held)
        z, residual = filters.step(ops.where(fresh, filters.start(first), state["z"]), x)
        after = {
            "held": held,
            "z": z,
            "starting": ops.where(fresh, state["starting"] - 1, 0),
            "whole": ~ops.any(self.watched & ~usable, SIGNALS),
        }
        return after, Sensed(held, usable, residual, fresh)

    def for_filters(self, held: Tensor) -> tuple[Tensor, Tensor]:
        """The centred signals for a step, and for a start. An input far out of range is cut off,
        so that the filters soon recover from it. For a start, so is a sensor."""
        x = held - self.ranges.offset
        first = self.only(self.enabled(held), self.within(x))
        return self.ops.where(self.is_sensor, x, self.within(x, PLAUSIBLE)), first

    def stages(self, state: Tensors, sensed: Sensed) -> Stages:
        ops, first, after = self.ops, self.reads.shape[1], dict[str, Tensor]()
        x = sensed.held - self.ranges.offset
        none = self.only(np.zeros(first, bool), x[..., :first]) if first else None
        residual = ops.join([none, sensed.residual], SIGNALS) if first else sensed.residual
        expected = self.within(ops.saturate(x - residual), PLAUSIBLE)

        now = assess_conditions(self, state, after, sensed, expected)
        limits = thresholds(self, state, after, sensed.held, expected, residual)
        readings = inspect_readings(self, state, after, sensed, now, expected, limits.noise)
        valid = sensed.usable & ~readings.spike & ~now.paused
        parity = weigh_residuals(self, state, after, now, residual, valid, limits.parity)
        added = count_tests(self, state, after, sensed, now, readings, parity, residual, limits)
        found = isolate(self, state, after, now, readings, parity)
        ruling = give_verdicts(
            self, state, after, sensed, now, readings, parity, limits.residual, added, found
        )
        weigh_doubt(self, state, after, found)
        return Stages(after, residual, now, limits, readings, parity, added, ruling)

    def judge(self, state: Tensors, sensed: Sensed) -> tuple[Tensors, Tensors]:
        ops, d, first = self.ops, self.d, self.reads.shape[1]
        after, residual, now, limits, _, parity, _, ruling = self.stages(state, sensed)
        threshold = ops.minimum(parity.threshold, limits.residual)
        excess = ops.maximum(
            parity.statistic - parity.threshold, after["magnitude"] - limits.residual
        )
        predicted = sensed.held - residual
        failed = after["alarm"] | ~sensed.usable
        of_both = {name: after[name] for name in ("alarm", "kind", "failed_test")}
        of_sensors = {
            **of_both,
            "corrected": ops.where(failed, ops.saturate(predicted + after["estimate"]), predicted),
            "statistic": ops.maximum(threshold + excess, self.zero),
            "threshold": threshold,
            "verdict": ruling.verdict,
            "ready": after["ready"],
            "promise_threshold": ops.where(now.paused, d.reach, limits.residual),
        }
        return after, {
            "residual": sensed.residual,
            **{name: values[..., first:] for name, values in of_sensors.items()},
            **{f"input_{name}": values[..., :first] for name, values in of_both.items()},
            "bad_sample": ops.any(~sensed.usable, SIGNALS),
            "out_of_range": now.out_of_range,
            "unexplained": after["unexplained"] | (ops.count(after["alarm"]) > d.max_faults),
        }
