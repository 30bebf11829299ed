"""What a bank of format version 2 promises. docs/guarantees.md has the proof.

It follows one test, that of the sensor's misfit by itself, through `layer_v2/`.
"""

import math

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Flags
from renfdi_codegen.legacy.decision_v2 import DecisionV2, View
from renfdi_codegen.legacy.layer_v2.conditions import UNFAMILIAR
from renfdi_codegen.proof.promise import Promise
from renfdi_codegen.reference.steps import Ranges

AMPLE = 1.5  # The misfit that is asked for, in thresholds.
ROOM = 1.001  # For the float64 rounding of these very formulas.


def promise(bank: Bank, i: int) -> Promise | str | None:
    """For observer i of a bank of version 2, whose certificates hold. A text says which
    premise of the proof the bank's constants do not meet."""
    d, f, own = bank.decision, bank.filters[i], len(bank.inputs) + i
    if not isinstance(d, DecisionV2) or f.form != "observer":
        return None
    moved = np.pad([g.certificate.gains[own] > 0 for g in bank.filters], (len(bank.inputs), 0))
    if unmet := _unmet_premise(bank, d, own, moved):
        return unmet
    # A reading that is absurd pauses the test, and raises the alarm through the debounce.
    debounce = math.ceil(d.fail_limit[own] / d.fail_step[own])
    healthy = max(_highest_bound(d, Ranges.of(bank), own, moved), float(d.min_fault[own]))
    threshold = UNFAMILIAR * healthy * ROOM
    misfit = min(AMPLE * threshold, float(d.reach[own]))

    if misfit > ROOM * threshold and not (d.twins[own] * moved).any():
        samples = _rise(d, healthy, misfit, threshold)
        samples += int(d.hold[View.ALONE, own]) + math.ceil(d.doubt_limit / 2)
        a, gain = f.certificate.contraction, f.certificate.gains[own]
        absorbed = gain * math.sqrt((1 - a ** (2 * samples)) / (1 - a * a))
        if absorbed < 1:
            offset = ROOM * (misfit + healthy) / (1 - absorbed)
            return Promise(float(offset), max(samples, debounce) * bank.sample_time, healthy)

    # The prediction may follow the fault too far for that. An absurd reading fails by itself.
    sensor = bank.sensors[i]
    offset = ROOM * max(sensor.ceiling - sensor.low, sensor.high - sensor.floor)
    return Promise(offset, debounce * bank.sample_time, healthy)


def _unmet_premise(bank: Bank, d: DecisionV2, own: int, moved: Flags) -> str | None:
    """Those that the layer's own checks on loading do not cover."""
    if d.weather[own] > 0 and d.tolerance[own] > 0:
        return "its `weather` and `tolerance` let a fault excuse itself"
    if d.whitening[:, moved].any():
        return "`whitening` reads a prediction that its fault moves, which raises the thresholds"
    for j, channel in enumerate(bank.inputs):
        asked = (d.condition_sensor == own) & (d.condition_input == j)
        least = d.condition_low[asked].max(initial=channel.low)
        if least > d.condition_high[asked].min(initial=channel.high):
            return "its conditions enable it nowhere in the range of training"
    return None


def _highest_bound(d: DecisionV2, ranges: Ranges, own: int, moved: Flags) -> float:
    """Of the test's threshold before wariness, in the range of training. A prediction that the
    fault has `moved` may be anywhere that the layer lets it."""
    reach = 1 + moved
    low, high = reach * (ranges.low - ranges.offset), reach * (ranges.high - ranges.offset)
    pivot, test = d.pivot - ranges.offset, (View.ALONE, own - len(moved))  # Counted from the end.
    level = np.maximum(d.rise[test] * (high - pivot), d.fall[test] * (pivot - low)).clip(0)
    return float(d.base[test] + d.early[test] + level.sum() + d.motion[test] @ (high - low))


def _rise(d: DecisionV2, healthy: float, misfit: float, threshold: float) -> int:
    """The samples until the statistic is over the threshold for good, from the worst start."""
    smoothing, pooling = d.smoothing[View.ALONE], d.pooling[View.ALONE]
    smoothed, size, samples = -healthy, 0.0, 1  # The median of three takes one.
    while size <= threshold:
        smoothed += smoothing * (misfit - smoothed)
        size += pooling * (max(smoothed, 0.0) - size)
        samples += 1
    return samples
