"""The decision layer of format version 1, kept so that those banks behave as they always did.

For each sensor and sample:

1. The *bound* follows the operating point, which is the corrected reading, kept inside the
   training range so that no fault can raise its own threshold without limit. It is higher while
   another sensor is in alarm, as in a closed loop that fault moves the plant too.
2. The *allowance* is what faults on the other sensors could have put into this residual. Only
   the part beyond it is this sensor's own, and only `reach` bounds of that count as evidence.
3. The evidence, its magnitude and the bound are smoothed alike. The test fails when the
   *statistic*, the larger of the first two, exceeds the *threshold*, which is the third.
"""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Flags
from renfdi_codegen.legacy.decision_v1 import DecisionV1
from renfdi_codegen.reference.operations import SIGNALS, Filters, Operations, Tensor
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


@dataclass(frozen=True, eq=False)
class LayerV1:
    ops: Operations
    d: DecisionV1
    ranges: Ranges
    reads: Flags  # (sensors, inputs)

    def initial_state(self, z0: Numbers) -> Tensors:
        d = self.d
        zeros = row(np.zeros_like(d.base))
        return {
            "held": row(self.ranges.offset),
            "z": z0,
            "trend": zeros,  # The recent mean of the operating point.
            "mean": zeros,  # Smoothed evidence, which shows a bias.
            "level": zeros,  # Its smoothed magnitude, which shows noise and oscillation.
            "threshold": row(np.maximum(d.base, d.min_fault)),
            "envelope": zeros,  # The recent size of this sensor's fault.
            "wait": row(d.warm_up),  # Samples until the next verdict.
            "counter": zeros.astype(np.int64),
            "alarm": zeros != 0,
        }

    def sense(self, state: Tensors, signals: Tensor, filters: Filters) -> tuple[Tensors, Sensed]:
        held, usable = screen(self.ops, self.ranges, signals, state["held"])
        z, residual = filters.step(state["z"], held - self.ranges.offset)
        return {"held": held, "z": z}, Sensed(held, usable, residual, np.False_)

    def judge(self, state: Tensors, sensed: Sensed) -> tuple[Tensors, Tensors]:
        ops, d, ranges, (held, usable, residual, _) = self.ops, self.d, self.ranges, sensed
        sensors, zero = slice(self.reads.shape[1], None), ops.number(0.0)
        offset = ranges.offset[sensors]

        # A held input spoils the state a little, and one out of range as much as a cold start.
        # Only inputs can be out of range, or a sensor fault could hide as that.
        reads = inputs_read(self.reads)
        outside = ops.gather(reads, (held < ranges.low) | (held > ranges.high))
        setback = ops.where(outside, d.warm_up, ops.where(ops.gather(reads, ~usable), 2, 0))
        wait = ops.minimum(state["wait"] + setback, d.recovery)
        judging = wait <= 0

        point = held[..., sensors] - offset - residual
        point = clip(ops, point, ranges.low[sensors] - offset, ranges.high[sensors] - offset)
        trend = toward(ops, state["trend"], point, d.tracking)
        side = point - (d.pivot - offset)
        bound = d.base + ops.times(ops.where(side > zero, d.rise, d.fall), abs(side))
        bound = ops.saturate(bound + ops.times(d.motion, abs(point - trend)))
        bound = ops.maximum(bound, d.min_fault)
        wary = ops.any(state["alarm"], SIGNALS) & ~state["alarm"]
        bound = ops.where(wary, ops.times(d.caution, bound), bound)

        allowance = ops.mix(d.cross, state["envelope"])
        own = ops.maximum(abs(residual) - allowance, zero)
        evidence = ops.where(judging, ops.minimum(own, ops.times(d.reach, bound)), zero)

        smoothing = ops.where(judging, d.smoothing, zero)
        mean = toward(
            ops, state["mean"], ops.where(residual < zero, -evidence, evidence), smoothing
        )
        level = toward(ops, state["level"], evidence, smoothing)
        threshold = toward(ops, state["threshold"], bound, smoothing)
        envelope = ops.saturate(level + (own - evidence))
        envelope = ops.maximum(envelope, ops.times(d.decay, state["envelope"]))
        statistic = ops.maximum(abs(mean), ops.times(d.level_weight, level))

        failed = ~usable[..., sensors] | (judging & (statistic > threshold))
        passed = judging & ~failed & (allowance <= threshold)
        verdict, counter, alarm = debounce(ops, d, state, failed, passed)

        means = {"trend": trend, "mean": mean, "level": level, "threshold": threshold}
        counts = {"wait": ops.maximum(wait - 1, 0), "counter": counter, "alarm": alarm}
        return {**means, "envelope": envelope, **counts}, {
            "residual": residual,
            "corrected": held[..., sensors] - residual,
            "statistic": statistic,
            "threshold": threshold,
            "verdict": verdict,
            "alarm": alarm,
            "bad_sample": ops.any(~usable, SIGNALS),
            "out_of_range": ops.any(outside, SIGNALS),
            "unexplained": ops.count(alarm) > d.max_faults,
            "input_alarm": (usable & ~usable)[..., : sensors.start],
            "kind": verdict - verdict,
        }
