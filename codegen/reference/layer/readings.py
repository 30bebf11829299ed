"""What a reading `y` shows by itself, in its steps `dy`. With `dv` those of its prediction:

    noise    = mean |dy - correlation dy_before|
    activity = mean min(|dy|, usual_step)
    due      = mean (min(|dv|, usual_step) + least_activity)

Nothing is due where the reading may rest, or while most other signals stand too.
The clip makes the activity a measure of how often a reading moves, which a rare leap cannot feign.
"""

from typing import NamedTuple

from renfdi_codegen.bank.declaration import MAX_COUNT
from renfdi_codegen.reference.layer.setup import Setup
from renfdi_codegen.reference.layer.thresholds import Conditions
from renfdi_codegen.reference.operations import Tensor
from renfdi_codegen.reference.steps import Sensed, Tensors, toward

NOISE_REACH = 6.0  # One sample counts for at most so many thresholds.


class Readings(NamedTuple):
    spike: Tensor
    frozen: Tensor  # It has stood for longer than is usual, away from a rest position.
    activity_limit: Tensor  # The most that may be due.


def inspect_readings(
    setup: Setup,
    state: Tensors,
    after: Tensors,
    sensed: Sensed,
    now: Conditions,
    expected: Tensor,
    noise_threshold: Tensor,
) -> Readings:
    ops, d, y = setup.ops, setup.d, sensed.held
    step = setup.only(~sensed.fresh & now.enabled, ops.saturate(y - state["last"]))
    # What a disabled sensor reads means nothing, so its next step is from the prediction.
    after["last"] = ops.where(now.enabled, y, expected + setup.ranges.offset)
    after["last_expected"] = expected

    moves = abs(step) > d.deadband
    after["still"] = ops.where(moves, 0, ops.minimum(state["still"] + 1, MAX_COUNT))
    # An open circuit reads 0 too, so the prediction must agree with a rest there.
    off_zero = ops.maximum(abs(y - d.zero), abs(expected - (d.zero - setup.ranges.offset)))
    resting = (y < d.rest_low) | (y > d.rest_high) | (off_zero < d.rest_width)
    running = ops.count(moves & setup.watched) > ops.where(moves, d.quorum, d.quorum - 1)
    due = ops.minimum(abs(expected - state["last_expected"]), d.usual_step) + d.least_activity

    innovation = abs(step - ops.times(d.correlation, state["last_step"]))
    samples = {
        "noise": ops.minimum(innovation, ops.times(ops.number(NOISE_REACH), noise_threshold)),
        "activity": ops.minimum(abs(step), d.usual_step),
        "due": setup.only(running & ~resting & ~sensed.fresh & ~now.paused, due),
    }
    for name, sample in samples.items():
        mean = toward(ops, state[name], sample, d.averaging)
        after[name] = ops.where(sensed.usable, mean, state[name])
    after["last_step"] = step
    return Readings(
        spike=abs(step) > d.slew,
        frozen=(after["still"] > d.still_limit) & ~resting,
        activity_limit=ops.saturate(
            ops.times(d.activity_ratio, after["activity"]) + d.activity_slack
        ),
    )
