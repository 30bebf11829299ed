"""The residuals `r`, by themselves and in parity with each other.

    magnitude = mean |r|
    rho       = mean r + parity . mean r          less what the other sensors' errors say of it
    trim      = slow mean of rho, within +-novelty authority

The trim learns a machine's constant offsets, as an engine's fuel trim does. So a change shows as
soon as it is over the threshold, and a lasting offset once it has also used up the authority. An
input's `rho` is the fault on it that would best explain the residuals.
"""

from typing import NamedTuple

import numpy as np

from renfdi_codegen.bank.decision import HALF
from renfdi_codegen.reference.layer.setup import Setup
from renfdi_codegen.reference.layer.thresholds import Conditions
from renfdi_codegen.reference.operations import Tensor
from renfdi_codegen.reference.steps import Tensors, clip, toward

RELUCTANCE = 1 / 8  # The trim learns this much slower from what may be a fault.
MOST_SCORE = 30.0  # Its square still fits fixed point.


class Parity(NamedTuple):
    rho: Tensor
    deviation: Tensor  # From the trim.
    statistic: Tensor
    threshold: Tensor
    authority: Tensor


def weigh_residuals(
    setup: Setup,
    state: Tensors,
    after: Tensors,
    now: Conditions,
    residual: Tensor,
    valid: Tensor,
    threshold: Tensor,
) -> Parity:
    """Only a `valid` sample counts. `threshold` is that of the parity test, with all sensors in."""
    ops, d = setup.ops, setup.d
    r = clip(ops, residual, -d.reach, d.reach)
    for name, sample in ("smoothed", r), ("magnitude", abs(r)):
        after[name] = ops.where(valid, toward(ops, state[name], sample, d.smoothing), state[name])

    # What the others say of an excluded sensor takes its place, and may err by its threshold.
    means = ops.where(setup.is_sensor, after["smoothed"], after["trend"])
    after["estimate"] = estimate = -ops.mix(d.parity, setup.only(~now.excluded, means))
    substitutes = ops.mix(d.parity, setup.only(now.excluded, state["estimate"]))
    rho = ops.saturate(setup.only(setup.is_sensor, means) - estimate + substitutes)
    wider = ops.saturate(threshold + ops.mix(np.abs(d.parity), setup.only(now.excluded, threshold)))

    # The weight falls like 2 / t at first, so that the trim is of use from the start.
    weight = state["trim_weight"]
    less = weight - ops.times(ops.times(weight, weight), ops.number(0.5))
    after["trim_weight"] = weight = ops.where(valid, ops.maximum(less, d.adaptation), weight)
    counting = state["parity_count"] >= HALF
    suspect = state["alarm"] | counting | ops.gather(setup.follows.T, counting)
    weight = ops.where(suspect, ops.times(weight, ops.number(RELUCTANCE)), weight)
    authority = ops.times(after["novelty"], d.authority)
    learnt = clip(ops, toward(ops, state["trim"], rho, weight), -authority, authority)
    after["trim"] = trim = ops.where(valid, learnt, state["trim"])

    deviation = ops.saturate(rho - trim)
    score = ops.minimum(ops.times(d.precision, abs(deviation)), ops.number(MOST_SCORE))
    after["score"] = toward(ops, state["score"], score, d.averaging)
    # A change towards agreement is no fault.
    return Parity(rho, deviation, ops.minimum(abs(deviation), abs(rho)), wider, authority)
