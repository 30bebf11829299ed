"""The one signal, if any, whose fault explains the failed tests clearly best."""

from renfdi_codegen.legacy.layer_v2.evidence import Tests
from renfdi_codegen.legacy.layer_v2.setup import NOISE, Setup
from renfdi_codegen.reference.operations import ROWS, SIGNALS, Tensor
from renfdi_codegen.reference.steps import Sensed, Tensors, clip

RIVAL = 0.4  # Below this share of its threshold, a sensor is no explanation.
BEYOND = 3.0  # The lead, in clear leads, that a reading beyond all healthy ones is worth.


def assign_blame(
    setup: Setup, state: Tensors, after: Tensors, sensed: Sensed, tests: Tests
) -> Tensor:
    """In each view, the square of a signal's score is how much of the misfits its fault would
    explain. A lead of 1 is clear. Inputs are the more trusted, so they need a clear lead."""
    ops, d, held = setup.ops, setup.d, sensed.held
    zero, half, one, last = map(ops.number, (0.0, 0.5, 1.0, -1000.0))

    def lead_of(scores: Tensor, over: Tensor) -> Tensor:
        return ops.times(scores - over, scores + over)

    judged = setup.is_sensor & ~tests.excluded & ~NOISE
    rivals = judged & (tests.statistic > ops.times(ops.number(RIVAL), tests.threshold))
    inputs = ~setup.is_sensor & ~state["alarm"]
    score = ops.times(d.sharpness, tests.size)
    best_sensor = ops.largest(ops.where(rivals, score, zero), SIGNALS)
    best_input = ops.largest(ops.where(inputs, score, zero), SIGNALS)

    high = tests.evidence > zero
    beyond = tests.failing & ((high & (held > d.highest)) | (~high & (held < d.lowest)))
    lead = lead_of(score, best_sensor) + ops.where(beyond, ops.number(BEYOND), zero)
    best = ops.largest(ops.where(rivals, lead, last), SIGNALS)
    close = rivals & (lead > best - one)
    input_lead = lead_of(best_input, best_sensor) - best

    waited = (input_lead < half) & (after["run"] > d.patience)
    sensor = close & (ops.count(close) < 2) & tests.failing & ((input_lead < -one) | waited)
    wrong = ops.any(judged & tests.failing, SIGNALS)
    cause = inputs & wrong & (input_lead > one) & (lead_of(score, best_input) > -half)
    return ops.any(sensor | cause, ROWS)


def weigh_doubt(setup: Setup, state: Tensors, after: Tensors, tests: Tests) -> None:
    """Doubt grows while a test fails that no alarm accounts for. A new alarm may account for
    what the other tests had gathered, so they start again."""
    ops, alarm, is_sensor = setup.ops, state["alarm"], setup.is_sensor
    open_to_blame = (is_sensor & ~tests.excluded) | (ops.gather(setup.follows.T, alarm) & ~alarm)
    wrong = ops.any(ops.any(tests.failing & ~NOISE, ROWS) & open_to_blame, SIGNALS)
    count = clip(ops, state["doubt"] + ops.where(wrong, 2, -1), 0, setup.d.doubt_limit)

    risen = ops.any(after["alarm"] & ~alarm, SIGNALS)
    after["doubt"] = count = ops.where(risen, 0, count)
    after["unexplained"] = (count >= setup.d.doubt_limit) | (state["unexplained"] & (count > 0))
    again = risen & ~after["alarm"]
    for name in "size", "kept":
        after[name] = ops.where(again, ops.number(0.0), after[name])
    after["run"] = ops.where(again, 0, after["run"])
