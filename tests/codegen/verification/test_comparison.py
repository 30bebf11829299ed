from dataclasses import replace

import numpy as np
import pytest

from renfdi_codegen.expectation import cut, expect
from renfdi_codegen.reference.outputs import Verdict
from renfdi_codegen.stepper import Reference
from renfdi_codegen.verification.comparison import compare
from tests.banks import random_signals
from tests.c_tools import SMALLEST
from tests.codegen.legacy.exact_bank import A, B, C, U, exact_bank, healthy_signals, thresholds

(EXPECTED,) = expect(SMALLEST, {"log": [random_signals(SMALLEST, 300)]})


def edited(outputs, **changes):
    """Each change is a sample, and the value that a field gets there."""
    fields = {field: getattr(outputs, field).copy() for field in changes}
    for field, (sample, value) in changes.items():
        fields[field][sample] = value
    return replace(outputs, **fields)


def test_an_alarm_may_move_only_by_a_close_call():
    # A misfit that is just over the threshold for one sample, and a threshold that is just above.
    signals = healthy_signals(80)
    signals[:, [U, A, B, C]] = 4
    signals[20, A], signals[21:40, A] = 5 + 2**-21, 6
    bank, other = exact_bank(), exact_bank(base=thresholds(quick=1 + 2**-20))
    (expected,), found = expect(bank, {"log": [signals]}), Reference(other).run(signals)[1]
    assert found.alarm.argmax(axis=0)[0] == expected.outputs.alarm.argmax(axis=0)[0] + 1

    comparison = compare(bank, [expected], [found])
    assert (comparison.failures, comparison.close_calls) == ((), 2)
    assert expected.close.sum() < 10

    too_late = edited(found, alarm=((found.alarm[:, 0].argmax() + 1, 0), False))
    assert any(f.startswith("alarm") for f in compare(bank, [expected], [too_late]).failures)


def test_a_verdict_that_is_no_close_call_may_not_differ():
    found = edited(EXPECTED.outputs, verdict=(150, Verdict.PASSED))
    assert compare(SMALLEST, [EXPECTED], [found]).failures == (
        "verdict of 'y0' is 1 at sample 150, where the reference has 2",
    )


@pytest.mark.parametrize("field", ["residual", "corrected", "statistic", "threshold"])
def test_nan_is_never_within_tolerance(field):
    found = edited(EXPECTED.outputs, **{field: (7, np.nan)})
    assert f"{field} of 'y0' is nan" in compare(SMALLEST, [EXPECTED], [found]).failures[0]


def test_residuals_alone_can_be_compared():
    residual = EXPECTED.outputs.residual
    assert compare(SMALLEST, [EXPECTED], [np.float32(residual)]).failures == ()
    assert compare(SMALLEST, [EXPECTED], [1.001 * residual]).failures


def test_a_long_log_is_cut_without_losing_a_sample():
    log = np.arange(20001.0)[:, None]
    stretches = cut(SMALLEST, log)
    assert len(stretches) > 1
    assert (np.concatenate(stretches) == log).all()
