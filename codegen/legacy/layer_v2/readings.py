"""What a reading shows by itself: standing still, and zigzag."""

from typing import NamedTuple

from renfdi_codegen.bank import MAX_COUNT
from renfdi_codegen.legacy.layer_v2.conditions import Conditions
from renfdi_codegen.legacy.layer_v2.setup import Setup
from renfdi_codegen.reference.operations import SIGNALS, Operations, Tensor
from renfdi_codegen.reference.steps import Sensed, Tensors

LEAST_STILL = 4  # A reading that stands for no more samples than this is never stuck.


class Readings(NamedTuple):
    stuck: Tensor
    zigzag: Tensor


def inspect_readings(
    setup: Setup, state: Tensors, after: Tensors, sensed: Sensed, now: Conditions
) -> Readings:
    ops, d, held, zero = setup.ops, setup.d, sensed.held, setup.ops.number(0.0)
    step = ops.where(sensed.fresh, zero, held - state["last"])
    move = ops.where(sensed.fresh | now.paused, zero, now.expected - state["last_expected"])
    changed = abs(step) > zero
    stands = ~changed & sensed.usable & now.enabled
    # Where every signal stands, the plant is at rest.
    counts = (ops.any(changed, SIGNALS) | (len(setup.is_sensor) == 1)) & (
        state["still"] < MAX_COUNT
    )
    still = ops.where(stands, ops.where(counts, state["still"] + 1, state["still"]), 0)
    travel = ops.where(stands, ops.saturate(state["travel"] + move), zero)
    nearest_rest = ops.minimum(abs(held - d.rest_a), abs(held - d.rest_b))
    resting = nearest_rest <= ops.times(ops.number(1 / 64), d.min_fault)
    # A prediction that has only caught up with the reading has not left it behind.
    away = ops.minimum(abs(travel), abs(held - setup.ranges.offset - now.expected))
    left_behind = (still > LEAST_STILL) & (away > ops.times(now.wariness, d.travel_limit))

    step = ops.saturate(step - ops.times(d.follow, move))
    wobble = ops.minimum(zigzag(ops, step, state["last_step"]), d.zigzag_reach)

    after["last"], after["last_expected"], after["last_step"] = held, now.expected, step
    after["still"], after["travel"] = still, travel
    stuck = ((still > d.still_limit) & ~resting) | (left_behind & setup.is_sensor)
    return Readings(stuck, ops.where(now.enabled, wobble, zero))


def zigzag(ops: Operations, step: Tensor, last: Tensor) -> Tensor:
    """The smaller of two steps that go opposite ways, so that no edge or ramp has any."""
    both = ops.maximum(ops.minimum(step, -last), ops.minimum(-step, last))
    return ops.maximum(both, ops.number(0.0))
