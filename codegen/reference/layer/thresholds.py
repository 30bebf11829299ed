"""Where the plant is, which sensors can be judged there, and how far they may err.

With `v` the inputs and the predictions, each shaped test has the threshold

    error = base + rise (v - pivot)+ + fall (pivot - v)+ + motion . mean |v - trend|
    T = max(novelty error + tolerance, min_fault) caution + cross . faults

The `faults` are those of the sensors in alarm, and how far each input is out of range.
"""

from typing import NamedTuple

from renfdi_codegen.reference.layer.setup import Setup
from renfdi_codegen.reference.operations import ROWS, SIGNALS, Tensor
from renfdi_codegen.reference.steps import Sensed, Tensors, clip, toward

MOST_NOVELTY = 10.0
CALMING = 1 / 100  # The share of the novelty that each sample takes away.
UNFAMILIAR = 2.0  # Beyond this novelty, the inputs count as out of range.
GRACE = 8  # Samples. A filter rides out a shorter trouble with an input.


class Conditions(NamedTuple):
    beyond: Tensor  # The signal is outside the range of training.
    enabled: Tensor
    paused: Tensor  # Its residual means nothing now,
    starved: Tensor  # as an input is lost,
    excluded: Tensor  # and the other sensors do without it.
    out_of_range: Tensor


class Thresholds(NamedTuple):
    parity: Tensor  # With all sensors in.
    residual: Tensor
    noise: Tensor
    error: Tensor  # With a row for each of those.


def assess_conditions(
    setup: Setup, state: Tensors, after: Tensors, sensed: Sensed, expected: Tensor
) -> Conditions:
    ops, d, ranges = setup.ops, setup.d, setup.ranges
    trend = ops.where(sensed.fresh, expected, toward(ops, state["trend"], expected, d.smoothing))
    after["trend"] = trend
    after["motion"] = toward(ops, state["motion"], abs(expected - trend), d.smoothing)

    apart = ops.mix(d.whitening, trend) - d.prototypes
    nearest = -ops.largest(-ops.total(ops.times(apart, apart), SIGNALS), ROWS)
    calmed = toward(ops, state["novelty"], setup.zero, ops.number(CALMING))
    novelty = clip(ops, ops.maximum(calmed, nearest), ops.number(1.0), ops.number(MOST_NOVELTY))
    # The step that starts the filters is an ECU's longest, so it leaves this out.
    after["novelty"] = novelty = ops.where(sensed.fresh, state["novelty"], novelty)

    # After trouble with an input, a filter gets as long again to recover.
    beyond = (sensed.held < ranges.low) | (sensed.held > ranges.high)
    outside, starved = (ops.gather(setup.follows, each) for each in (beyond, ~sensed.usable))
    upset, wait, enabled = outside | starved, state["wait"], setup.enabled(sensed.held)
    longer = ops.where(wait < d.recovery, wait + 1, wait)
    after["wait"] = ops.where(upset, longer, ops.maximum(wait - 1, 0))
    idle = (wait > GRACE) | ~enabled
    return Conditions(
        beyond,
        enabled,
        paused=upset | idle,
        starved=starved,
        excluded=setup.is_sensor & (idle | state["alarm"]),
        out_of_range=ops.any(outside, SIGNALS) | (novelty > ops.number(UNFAMILIAR)),
    )


def thresholds(
    setup: Setup, state: Tensors, after: Tensors, held: Tensor, expected: Tensor, residual: Tensor
) -> Thresholds:
    ops, d, alarm = setup.ops, setup.d, state["alarm"]
    base, rise, fall, motion, tolerance = setup.shape
    side = ops.saturate(expected - (d.pivot - setup.ranges.offset))
    slope = ops.where(side > setup.zero, rise, fall)
    error = ops.saturate(base + ops.times(slope, abs(side)) + ops.mix(motion, after["motion"]))
    least = ops.maximum(ops.saturate(ops.times(after["novelty"], error) + tolerance), d.min_fault)

    caution = ops.where(ops.any(alarm, SIGNALS) & ~alarm, d.caution, ops.number(1.0))
    excess = ops.maximum(setup.ranges.low - held, held - setup.ranges.high)
    faults = setup.only(alarm, ops.maximum(abs(residual), state["magnitude"]))
    faults = ops.where(setup.is_sensor, faults, clip(ops, excess, setup.zero, d.reach))
    limits = ops.saturate(ops.times(caution, least) + ops.mix(d.cross, faults))
    return Thresholds(limits[..., 0:1, :], limits[..., 1:2, :], limits[..., 2:3, :], error)
