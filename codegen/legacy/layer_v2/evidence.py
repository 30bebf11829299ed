"""In each view, the evidence against each signal, and a threshold for it."""

from typing import NamedTuple

from renfdi_codegen.bank import MAX_COUNT
from renfdi_codegen.legacy.decision_v2 import View
from renfdi_codegen.legacy.layer_v2.conditions import Conditions
from renfdi_codegen.legacy.layer_v2.readings import Readings
from renfdi_codegen.legacy.layer_v2.setup import CHANGE, LEVELS, NOISE, Setup, view
from renfdi_codegen.reference.operations import SIGNALS, Operations, Tensor
from renfdi_codegen.reference.steps import Tensors, clip, toward

LEAK = 0.1  # How fast a change is forgotten while it is suspect, as a share of `adaptation`,
RELEASE = 8.0  # and afterwards.


class Tests(NamedTuple):
    excluded: Tensor  # Not a witness now: the others take its estimate for its misfit.
    evidence: Tensor  # Signed.
    size: Tensor  # Of the evidence, for comparing signals.
    statistic: Tensor
    threshold: Tensor
    failing: Tensor
    stand_in: Tensor


def run_tests(
    setup: Setup,
    state: Tensors,
    after: Tensors,
    now: Conditions,
    readings: Readings,
    residual: Tensor,
    predicted: Tensor,
) -> Tests:
    ops, d, alarm, zero = setup.ops, setup.d, state["alarm"], setup.ops.number(0.0)
    shared = ops.mix(d.twins, predicted)
    no_news = state["past"] + view(state["estimate"], View.CHANGE)
    misfit = clip(ops, ops.where(now.paused, no_news, residual + shared), -d.reach, d.reach)
    latest, earlier = (ops.where(now.fresh, misfit, state[name]) for name in ("latest", "earlier"))
    after["latest"], after["earlier"] = misfit, latest
    misfit = median(ops, misfit, latest, earlier)

    # The past is an even mean at first, and counts for less again after a pause.
    weight = state["past_weight"]
    after["past"] = toward(ops, state["past"], misfit, ops.where(now.paused, zero, weight))
    shrunk = weight - ops.times(ops.times(ops.number(0.5), weight), weight)
    weight = ops.where(now.paused, weight + d.adaptation, shrunk)
    after["past_weight"] = clip(ops, weight, d.adaptation, ops.number(1.0))
    source = ops.where(CHANGE, ops.saturate(misfit - after["past"]), misfit)
    source = ops.where(NOISE, readings.zigzag, source)
    after["smoothed"] = smoothed = toward(ops, state["smoothed"], source, d.smoothing[:, None])

    faults = ops.where(alarm & setup.is_sensor, view(state["size"], View.ALONE), zero)
    allowance = ops.where(NOISE, zero, ops.mix(d.cross, faults))
    allowance = allowance + ops.where(LEVELS, now.weather, zero)
    given = smoothed - clip(ops, smoothed, -allowance, allowance)

    # An excluded sensor's estimate is exact at once. Those of several converge together.
    excluded = setup.is_sensor & (now.paused | alarm | ops.gather(setup.follows, alarm))
    said = -ops.mix(d.witness, ops.where(excluded, state["estimate"], given))
    weight = ops.where(ops.count(excluded) > 1, ops.number(0.25), ops.number(1.0))
    estimate = clip(ops, toward(ops, state["estimate"], said, weight), -d.reach, d.reach)
    from_fair = ops.mix(d.witness, ops.where(excluded, estimate, given))
    witnessed = ops.where(excluded, ops.mix(d.witness, given), from_fair)
    estimate = ops.where(excluded, estimate, ops.where(setup.is_sensor, -from_fair, zero))
    after["estimate"] = estimate
    evidence = ops.saturate(ops.where(setup.is_sensor, given, zero) + witnessed)
    after["size"] = size = toward(ops, state["size"], abs(evidence), d.pooling[:, None])

    change = _change(setup, state, after, evidence)
    evidence = ops.where(setup.changes, change, evidence)
    statistic = ops.where(setup.changes, abs(change), size)

    weight = ops.where(now.fresh, ops.number(1.0), setup.bound_weight)
    after["bound"] = bound = toward(ops, state["bound"], now.bound, weight)
    threshold = ops.where(setup.is_sensor, ops.times(now.wariness, bound), d.base)
    threshold = ops.maximum(threshold, d.min_fault)
    wary = ops.any(alarm, SIGNALS) & ~alarm
    threshold = ops.where(wary, ops.times(d.caution, threshold), threshold)

    paused = now.paused & ~(NOISE & now.enabled)
    run = ops.minimum(state["run"] + 1, MAX_COUNT)
    run = ops.where(paused, state["run"], ops.where(statistic > threshold, run, 0))
    after["run"] = run
    failing = ~paused & ((run >= d.hold) | (alarm & (run > 0)))
    stand_in = ops.saturate(predicted - shared + view(estimate, View.QUICK))
    return Tests(excluded, evidence, size, statistic, threshold, failing, stand_in)


def _change(setup: Setup, state: Tensors, after: Tensors, evidence: Tensor) -> Tensor:
    """The evidence of a change, with what the past has absorbed of it since it was suspect."""
    ops, d, kept, zero = setup.ops, setup.d, state["kept"], setup.ops.number(0.0)
    change, level = view(evidence, View.CHANGE), view(evidence, View.STEADY)
    suspect = state["alarm"] | (view(state["run"], View.CHANGE) > 0)
    gain = ops.where(
        suspect,
        change - ops.times(ops.number(LEAK), kept),
        ops.times(ops.number(-RELEASE), kept),
    )
    after["kept"] = ops.saturate(kept + ops.times(d.adaptation, gain))
    change = ops.saturate(change + kept)
    away = clip(ops, change, ops.minimum(level, zero), ops.maximum(level, zero))
    return ops.where(d.anchored > 0, away, change)


def median(ops: Operations, a: Tensor, b: Tensor, c: Tensor) -> Tensor:
    """Of three samples in a row, so that one wild sample counts for nothing."""
    return clip(ops, a, ops.minimum(b, c), ops.maximum(b, c))
