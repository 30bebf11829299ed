"""Which signal a failed parity or residual test is about: a generalised likelihood ratio.

The square of a signal's score is how much of the residuals its fault would explain. The blame goes
to one that leads clearly. Inputs are the more trusted, so after some patience a sensor wins a tie.
"""

from typing import NamedTuple

from renfdi_codegen.bank.decision import COUNT_LIMIT, HALF
from renfdi_codegen.reference.layer.readings import Readings
from renfdi_codegen.reference.layer.residuals import Parity
from renfdi_codegen.reference.layer.setup import Setup
from renfdi_codegen.reference.layer.thresholds import Conditions
from renfdi_codegen.reference.operations import SIGNALS, Tensor
from renfdi_codegen.reference.steps import Tensors

SCORE_UNIT = 1 / 16  # The score of one standard deviation.
LEAD = SCORE_UNIT**2
TRUST = 9 / 8  # An input must also lead by this factor, as large faults blur small leads.


class Isolation(NamedTuple):
    blamed: Tensor
    wrong: Tensor  # A sensor that is not in alarm fails a test of its residual.
    excused: Tensor  # It follows an input that explains this clearly better than any sensor.


def isolate(
    setup: Setup,
    state: Tensors,
    after: Tensors,
    now: Conditions,
    readings: Readings,
    parity: Parity,
) -> Isolation:
    ops, alarm = setup.ops, state["alarm"]
    lead, nothing = ops.number(LEAD), ops.number(-1.0)
    likelihood = ops.times(after["score"], after["score"])

    open_ = setup.is_sensor & ~alarm & ~now.paused
    count = ops.where(open_, ops.maximum(after["parity_count"], after["residual_count"]), 0)
    failing, near = count >= COUNT_LIMIT, count >= HALF
    rivals = open_ & ((count > 0) | (parity.statistic + parity.statistic > parity.threshold))
    best_sensor = ops.largest(setup.only(rivals, likelihood), SIGNALS)
    close_sensors = rivals & (likelihood > best_sensor - lead)

    # An input is a suspect only where a sensor that follows it fails, and none is missing from the
    # evidence. A frozen one has a head start, as the size and sign of its fault keep changing.
    readers = setup.follows.T
    newly = ops.gather(readers, failing) & ~ops.gather(readers, alarm)
    suspects = (newly | (alarm & ops.gather(readers, near))) & (setup.d.precision > 0)
    likelihood = ops.saturate(likelihood + setup.only(readings.frozen, best_sensor))
    best_input = ops.largest(ops.where(suspects, likelihood, nothing), SIGNALS)
    close_inputs = suspects & (likelihood > best_input - lead)

    wrong = ops.any(failing, SIGNALS)
    by_input = best_input > ops.times(ops.number(TRUST), best_sensor) + lead
    waited = (state["doubt"] > setup.d.patience) & ~by_input
    follows = ops.gather(setup.follows, alarm)  # Such a sensor must keep its lead for a while.
    by_sensor = wrong & (((best_sensor > best_input + lead) & ~follows) | waited)
    sensor = by_sensor & close_sensors & near & (ops.count(close_sensors) < 2)
    blamed = sensor | (by_input & close_inputs & (ops.count(close_inputs) < 2))

    # An input's alarm says nothing about the residual of a sensor that does not follow it.
    apart = open_ & ~follows & (after["residual_count"] >= COUNT_LIMIT)
    blamed = blamed | (apart & ops.any(alarm & ~setup.is_sensor, SIGNALS))
    return Isolation(blamed, wrong, by_input & follows)


def weigh_doubt(setup: Setup, state: Tensors, after: Tensors, found: Isolation) -> None:
    """Doubt grows while a test fails that no alarm accounts for. A sensor's new alarm may account
    for what the other signals had gathered, so they start again."""
    ops, d, alarm = setup.ops, setup.d, after["alarm"]
    risen = alarm & ~state["alarm"]
    open_ = found.wrong & ~ops.any(found.blamed & alarm & ~setup.is_sensor, SIGNALS)
    doubt = ops.where(open_, ops.minimum(state["doubt"] + 1, d.doubt_limit), state["doubt"] - 1)
    after["doubt"] = doubt = ops.where(ops.any(risen, SIGNALS), 0, ops.maximum(doubt, 0))
    after["unexplained"] = (doubt >= d.doubt_limit) | (state["unexplained"] & (doubt > 0))

    again = ops.any(risen & setup.is_sensor, SIGNALS) & ~alarm
    after["parity_count"] = ops.where(again, 0, after["parity_count"])
    after["score"] = setup.only(~again, after["score"])
