from dataclasses import replace

import numpy as np
import pytest

from renfdi_codegen.decision import Verdict
from renfdi_codegen.verification.comparison import compare
from renfdi_codegen.verification.expectation import cut, expect
from tests.banks import random_signals
from tests.c_tools import SMALLEST

(EXPECTED,) = expect(SMALLEST, {"log": [random_signals(SMALLEST, 300)]})
FIRST_FAILURE = int(np.argmax(EXPECTED.outputs.verdict == Verdict.FAILED))
ALARM = int(np.argmax(EXPECTED.outputs.alarm))


def edited(outputs, **changes):
    """Each change is a sample, and the value that a field gets there."""
    fields = {field: getattr(outputs, field).copy() for field in changes}
    for field, (sample, value) in changes.items():
        fields[field][sample] = value
    return replace(outputs, **fields)


def test_a_verdict_may_differ_only_at_its_threshold_and_the_alarm_must_follow():
    late = {"verdict": (FIRST_FAILURE, Verdict.PASSED), "alarm": (ALARM, False)}
    assert (
        "verdict" in compare(SMALLEST, [EXPECTED], [edited(EXPECTED.outputs, **late)]).failures[0]
    )

    tie = FIRST_FAILURE, EXPECTED.outputs.threshold[FIRST_FAILURE]
    close = replace(EXPECTED, outputs=edited(EXPECTED.outputs, statistic=tie))
    excused = compare(SMALLEST, [close], [edited(close.outputs, **late)])
    assert (excused.failures, excused.close_calls) == ((), 1)

    too_late = edited(close.outputs, **late | {"alarm": ([ALARM, ALARM + 1], False)})
    (failure,) = compare(SMALLEST, [close], [too_late]).failures
    assert failure.startswith(f"alarm of 'y0' is 0 at sample {ALARM + 1}")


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
