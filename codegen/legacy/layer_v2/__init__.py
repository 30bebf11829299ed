"""The decision layer of format version 2, kept so that those banks behave as they always did.

Inputs and sensors go through the same steps, which `judge` calls in this order: conditions,
readings, evidence, blame and verdicts. Each has a module of its name. A step reads the state as the
last sample left it, and enters what it changes in `after`.
"""

import numpy as np

from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.legacy.decision_v2 import View
from renfdi_codegen.legacy.layer_v2.blame import assign_blame, weigh_doubt
from renfdi_codegen.legacy.layer_v2.conditions import assess_conditions
from renfdi_codegen.legacy.layer_v2.evidence import run_tests
from renfdi_codegen.legacy.layer_v2.readings import inspect_readings
from renfdi_codegen.legacy.layer_v2.setup import Setup
from renfdi_codegen.legacy.layer_v2.verdicts import give_verdicts
from renfdi_codegen.reference.operations import ROWS, SIGNALS, Filters, Tensor
from renfdi_codegen.reference.outputs import Kind
from renfdi_codegen.reference.steps import (
    Sensed,
    Tensors,
    clip,
    row,
    screen,
)

START_SAMPLES = 16  # For this long, the monitor starts again until it has had a whole sample.
FIRST_WARINESS = 2.0  # The factor on the thresholds at the start.


class LayerV2(Setup):
    def initial_state(self, z0: Numbers) -> Tensors:
        number, n = self.ops.number, len(self.is_sensor)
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
            "past_weight": each + number(float(self.changes.any())),  # and the next one's weight.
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
        first = ops.where(self.enabled(held), in_range, ops.number(0.0))
        return ops.where(self.is_sensor, x, self.plausible(x)), first

    def judge(self, state: Tensors, sensed: Sensed) -> tuple[Tensors, Tensors]:
        ops, first, after = self.ops, self.reads.shape[1], dict[str, Tensor]()
        x = sensed.held - self.ranges.offset
        # With all of an input for its residual, one formula gives every signal's misfit.
        residual = (
            ops.join([x[..., :first], sensed.residual], SIGNALS) if first else sensed.residual
        )
        predicted = ops.saturate(x - residual)

        now = assess_conditions(self, state, after, sensed, ops.where(self.is_sensor, predicted, x))
        readings = inspect_readings(self, state, after, sensed, now)
        tests = run_tests(self, state, after, now, readings, residual, predicted)
        blamed = assign_blame(self, state, after, sensed, tests)
        verdict = give_verdicts(self, state, after, sensed, now, readings, tests, blamed)
        weigh_doubt(self, state, after, tests)

        threshold = -ops.largest(-tests.threshold[..., : View.NOISE, :], ROWS)
        excess = ops.largest(tests.statistic - tests.threshold, ROWS)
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
