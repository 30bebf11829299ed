"""Failed, passed or neither; the debounce; and the cause of an alarm.

A fault is at most what a test sees plus what health can do, which is the test's threshold:

    fault <= min(|rho| + T_parity + authority, magnitude + T_residual)

So a sensor passes only while that bound is under `pass_limit`.
"""

from typing import NamedTuple

from renfdi_codegen.bank.decision import COUNT_LIMIT, HALF, Test
from renfdi_codegen.reference.layer.counters import COUNTERS
from renfdi_codegen.reference.layer.isolation import Isolation
from renfdi_codegen.reference.layer.readings import Readings
from renfdi_codegen.reference.layer.residuals import Parity
from renfdi_codegen.reference.layer.setup import Setup
from renfdi_codegen.reference.layer.thresholds import Conditions
from renfdi_codegen.reference.operations import Tensor
from renfdi_codegen.reference.outputs import Kind, Verdict
from renfdi_codegen.reference.steps import Sensed, Tensors, debounce, toward

FORGETTING = 1 / 2048  # The share of the conditions of a failure that each sample takes away.
OF_THE_READING = Test.NOISE, Test.ACTIVITY, Test.RANGE, Test.CONTINUITY


class Ruling(NamedTuple):
    verdict: Tensor
    judged: Tensor
    quiet: Tensor  # No test is over its threshold, or has lately been.
    similar: Tensor  # The conditions are like those of the failure.
    heals: Tensor


def give_verdicts(
    setup: Setup,
    state: Tensors,
    after: Tensors,
    sensed: Sensed,
    now: Conditions,
    readings: Readings,
    parity: Parity,
    residual_threshold: Tensor,
    added: dict[Test, Tensor],
    found: Isolation,
) -> Ruling:
    ops, d, alarm = setup.ops, setup.d, state["alarm"]
    judged = sensed.usable & ~now.paused & (setup.is_sensor | ~now.beyond)
    count = ops.maximum(after["parity_count"], after["residual_count"])

    # Once in alarm, a test goes on failing until its counter is down to half.
    lasts = alarm & (count >= HALF) & ~now.paused & ~found.excused
    by_residuals = ops.where(
        after["residual_count"] > after["parity_count"], Test.RESIDUAL, Test.PARITY
    )
    test = ops.where(found.blamed | lasts, by_residuals, Test.NONE)
    limit = ops.where(alarm, HALF, COUNT_LIMIT)
    for each in OF_THE_READING:
        test = ops.where(now.enabled & (after[COUNTERS[each]] >= limit), each, test)
    failed, by_reading = test > Test.NONE, test > Test.RESIDUAL

    quiet = judged & ~failed
    for each, name in COUNTERS.items():
        quiet = quiet & (added[each] < 0)
        if each is not Test.CONTINUITY:  # A few lost frames cost only their own length.
            quiet = quiet & (after[name] < HALF)
    after["untested"] = ops.where(judged, ops.maximum(state["untested"] - 1, 0), state["untested"])
    tested = quiet & (state["untested"] < 1)
    bound = ops.minimum(
        abs(parity.rho) + parity.threshold + parity.authority,
        after["magnitude"] + residual_threshold,
    )
    passed = tested & (~setup.is_sensor | (bound <= d.pass_limit))

    # An alarm heals where its own fault would show, even if a smaller one might not. One from
    # before key-on has no known size, and so needs a pass.
    similar = _in_similar_conditions(setup, state, after, added, by_reading)
    size = ops.where(by_reading, d.reach, abs(parity.rho))
    after["fault"] = setup.only(alarm, ops.maximum(state["fault"], size))
    heals = similar & (passed | (tested & state["ready"] & (bound <= state["fault"])))
    # Between the events that fill the continuity counter, the debounce stands still.
    down = (heals | (quiet & ~alarm)) & (after["continuity_count"] < HALF)
    _, after["counter"], after["alarm"] = debounce(ops, d, state, failed, down)
    after["ready"] = state["ready"] | passed | (failed & after["alarm"])

    kind = _kind(setup, state, after, sensed, readings, parity, test, added[Test.CONTINUITY] > 0)
    for name, value in ("failed_test", test), ("kind", kind):
        after[name] = ops.where(after["alarm"], ops.where(failed, value, state[name]), 0)
    verdict = ops.where(failed, Verdict.FAILED, ops.where(passed, Verdict.PASSED, Verdict.NONE))
    return Ruling(verdict, judged, quiet, similar, heals)


def _in_similar_conditions(
    setup: Setup, state: Tensors, after: Tensors, added: dict[Test, Tensor], by_reading: Tensor
) -> Tensor:
    """An error of gain hides at small readings, so an alarm heals only at those that are as large
    as where its test was over the threshold. A gross fault would show anywhere. A reading that
    stands may only happen to be right."""
    ops, d, before = setup.ops, setup.d, state["failed_at"]
    level = ops.saturate(abs(after["trend"] - (d.zero - setup.ranges.offset)))
    step = ops.maximum(added[Test.PARITY], added[Test.RESIDUAL])
    shown = toward(ops, before, setup.only(step <= d.count_step, level), d.averaging)
    faded = toward(ops, before, setup.zero, ops.number(FORGETTING))
    at_first = setup.only(setup.is_sensor & ~by_reading, level)
    after["failed_at"] = ops.where(state["alarm"], ops.where(step > 0, shown, faded), at_first)
    stands = (state["failed_test"] <= Test.ACTIVITY) & (after["still"] > d.still_limit)
    return (level + d.min_fault >= after["failed_at"]) & ~stands


def _kind(
    setup: Setup,
    state: Tensors,
    after: Tensors,
    sensed: Sensed,
    readings: Readings,
    parity: Parity,
    test: Tensor,
    event: Tensor,
) -> Tensor:
    ops, mean = setup.ops, abs(after["smoothed"])
    signed = ops.where(parity.deviation > setup.zero, Kind.HIGH, Kind.LOW)
    swings = (test > Test.PARITY) & (mean + mean < after["magnitude"])
    kind = ops.where(readings.frozen, Kind.STUCK, ops.where(swings, Kind.ERRATIC, signed))
    broken = ops.where(sensed.usable, Kind.ERRATIC, Kind.NO_SIGNAL)
    by_test = {
        Test.NOISE: Kind.ERRATIC,
        Test.ACTIVITY: Kind.STUCK,
        Test.RANGE: signed,
        Test.CONTINUITY: ops.where(event | (state["kind"] < 1), broken, state["kind"]),
    }
    for each, its in by_test.items():
        kind = ops.where(test >= each, its, kind)
    return kind
