"""Where the plant is, how familiar that is, and which sensors can be judged."""

from typing import NamedTuple

from renfdi_codegen.legacy.layer_v2.setup import Setup
from renfdi_codegen.reference.operations import ROWS, SIGNALS, Tensor
from renfdi_codegen.reference.steps import Sensed, Tensors, toward

MOST_WARINESS = 10.0  # The largest factor on the thresholds.
UNFAMILIAR = 2.0  # Beyond this factor, the inputs count as out of range.
LEAST_MAGNITUDE = 0.05  # Of a reading, in typical ones.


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


def assess_conditions(
    setup: Setup, state: Tensors, after: Tensors, sensed: Sensed, expected: Tensor
) -> Conditions:
    ops, d, ranges, held = setup.ops, setup.d, setup.ranges, sensed.held
    zero, one = ops.number(0.0), ops.number(1.0)
    expected = setup.plausible(expected)
    trend = ops.where(sensed.fresh, expected, toward(ops, state["trend"], expected, d.tracking))
    side = expected - (d.pivot - ranges.offset)
    rise, fall, motion = setup.slopes
    bound = ops.saturate(
        d.base
        + ops.times(state["youth"], d.early)
        + ops.mix(rise, ops.maximum(side, zero))
        + ops.mix(fall, ops.maximum(-side, zero))
        + ops.mix(motion, abs(expected - trend))
    )

    apart = ops.mix(d.whitening, trend) - d.prototypes
    distance = -ops.largest(-ops.total(ops.times(apart, apart), SIGNALS), ROWS)
    wariness = toward(ops, state["wariness"], one, d.calming)
    wariness = ops.maximum(wariness, ops.minimum(distance, ops.number(MOST_WARINESS)))

    beyond = ops.maximum(ops.maximum(ranges.low - held, held - ranges.high), zero)
    magnitude = abs(ops.times(d.per_typical, expected) + d.typical_offset)
    magnitude = magnitude + ops.number(LEAST_MAGNITUDE)
    weather = ops.minimum(ops.largest(ops.times(d.weather, beyond), SIGNALS), one)

    outside = ops.gather(setup.follows, beyond > zero)
    upset = outside | ops.gather(setup.follows, ~sensed.usable)
    enabled = setup.enabled(held)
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
        out_of_range=ops.any(outside, SIGNALS) | (wariness > ops.number(UNFAMILIAR)),
        fresh=sensed.fresh,
    )
