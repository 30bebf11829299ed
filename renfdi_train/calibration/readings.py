"""How long a healthy reading stands still, and how much it zigzags. All is standardised."""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank import MAX_COUNT
from renfdi_codegen.bank.weights import Array, as_float32
from renfdi_codegen.legacy.layer_v2.readings import LEAST_STILL, zigzag
from renfdi_codegen.reference.operations import Float64
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.calibration.series import steps

STOP = 1.5  # Halts this many times as long as at any other value mark a stop.
STILL_MARGIN, TRAVEL_MARGIN = 2, 3
LEAST_CHANGES = 20  # A signal that changed less often shows nothing of how long it may stand.
LEAST_TRAVEL = 0.5
LEAST_ZIGZAG_REACH = 0.5


@dataclass(frozen=True)
class Stillness:
    limit: int  # samples
    rests: tuple[float, float]
    travel: float


def stillness(healthy: Healthy, wariness: Array, j: int) -> Stillness:
    channel, age, enabled = healthy.data.channels[j], healthy.data.age, healthy.data.enabled[:, j]
    reading = as_float32(healthy.x[:, j] * channel.scale + channel.offset)
    starts = np.flatnonzero((steps(reading, age) != 0) | (age == 0) | ~enabled)
    lengths, values = np.diff(starts, append=len(age)), healthy.x[starts, j]

    # A value at which it stood far longer than at any other is a stop, such as a pedal's. So is 0.
    rests, moving = list[float](), enabled[starts]
    while len(rests) < 2:
        value = values[moving][lengths[moving].argmax()]
        others = moving & (values != value)
        if not others.any() or STOP * lengths[others].max() + 2 > lengths[moving].max():
            break
        rests, moving = [*rests, float(value)], others
    rest_a, rest_b, *_ = rests + [float(-healthy.zero[j])] * 2

    # The further the longest halt is from the tenth longest, the longer the next may be.
    longest = np.sort(lengths[moving])[::-1][:10]
    limit = STILL_MARGIN * longest[0] * np.sqrt(longest[0] / longest[-1]) + LEAST_STILL + 1
    if j < healthy.first:  # A command may well be held for longer than it ever was.
        limit = 2 * limit if healthy.moving[j] else MAX_COUNT

    since = np.repeat(starts, lengths)
    travel = np.abs(healthy.expected[:, j] - healthy.expected[since, j]) / wariness
    return Stillness(
        min(round(limit), MAX_COUNT) if moving.sum() > LEAST_CHANGES else MAX_COUNT,
        (rest_a, rest_b),
        max(
            TRAVEL_MARGIN * travel[np.arange(len(age)) - since > LEAST_STILL].max(initial=0),
            LEAST_TRAVEL,
        ),
    )


def zigzags(healthy: Healthy, j: int) -> tuple[Array, float, float]:
    """A sensor's zigzag, with the `follow` that leaves least of it, and its `zigzag_reach`."""
    own, due = (steps(each[:, j], healthy.age) for each in (healthy.x, healthy.expected))

    def left(follow: float) -> Array:
        step = own - follow * due
        return np.asarray(zigzag(Float64(), step, np.roll(step, 1)))

    # A prediction that reads sensors would bring their noise with it.
    follow = min(
        (0, 0.5, 1) if healthy.pure[j - healthy.first] else (0,), key=lambda f: left(f).mean()
    )
    reach = max(LEAST_ZIGZAG_REACH, 12 * float(left(follow).mean()))
    return np.minimum(left(follow), reach), follow, reach
