"""Attacks on the promise, with any constants that a bank file may hold."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from renfdi_codegen.guarantees import certify
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.stepper import Reference
from tests.banks import random_bank
from tests.exact_bank import (
    NEVER,
    PARITY,
    A,
    B,
    C,
    D,
    U,
    V,
    exact_bank,
    healthy_signals,
    links,
    thresholds,
)

ONSET = 24
WORST = np.repeat([0, -1], [ONSET, 200])  # A healthy error that sets in against the offset.
# Only the residual test can fail, and no alarm comes before `unexplained`.
UNHELPFUL = {
    "base": thresholds(NEVER, 1, NEVER),
    "usual_step": 0,
    "precision": 0,
    "patience": 1000,
    "doubt_limit": 8,
    "fail_limit": 1000,
    "slew": 2.5,
}
EDITS = {
    "smoothing": [1, 0.6, 0.1],
    "averaging": [1, 1e-5],
    "adaptation": [1, 1e-5],
    "base": [thresholds(0.01, 1, NEVER), thresholds(NEVER, 0, NEVER)],
    "min_fault": [1],
    "caution": [100],
    "cross": [links((A, A, 50), (A, B, 50))],
    "reach": [2.11, 900],
    "parity": [0 * PARITY, -9 * PARITY],
    "authority": [0.5, 100],
    "slew": [2.1, 100],
    "count_step": [100, 511, 512],
    "precision": [0.5, 100, 100 * np.eye(7)[U], 100 * np.eye(7)[B]],
    "patience": [0, 3],
    "doubt_limit": [1, 20],
    "max_faults": [1, 7],
    "warm_up": [5],
    "settling": [1000],
    "pass_limit": [0, 1000],
    "fail_step": [3],
    "fail_limit": [1, 3],
    "heal_step": [1000],
    "heal_limit": [1],
}


def samples_to_flag(bank):
    return round(certify(bank)[0].promise.within / bank.sample_time)


def flags(out):
    return out.alarm.any(axis=-1) | out.input_alarm.any(axis=-1) | out.unexplained


def attacked(bank, error, factor):
    """The healthy error and the offset are in units of the promised ones."""
    promise = certify(bank)[0].promise
    signals = healthy_signals(ONSET + samples_to_flag(bank) + 1)
    signals[:, A] += np.resize(error, len(signals)) * promise.healthy_misfit * 0.9999
    signals[ONSET:, A] += factor * promise.offset
    return signals


@settings(max_examples=25)
@given(
    st.fixed_dictionaries({}, optional={name: st.sampled_from(v) for name, v in EDITS.items()}),
    st.lists(st.floats(-1, 1), min_size=1, max_size=8),
)
def test_no_constants_keep_the_promised_offset_from_a_flag(edits, error):
    bank = exact_bank(**UNHELPFUL | edits)
    errors = error, WORST, -WORST, [-1, 1]
    signals = np.array([attacked(bank, e, f) for e in errors for f in (1, -1, 1.5, -20)])
    signals[::3, :, B] += 0.9
    # Only an alarm raises these thresholds, so the premise holds until the first flag.
    assert flags(Reference(bank).run(signals)[1])[:, ONSET:].any(axis=1).all()


@pytest.fixture(scope="module", params=[{}, {"precision": 0.5, "patience": 2, "fail_limit": 3}])
def monitor(request):
    return Monitor(exact_bank(**UNHELPFUL | request.param), "c")


@settings(max_examples=60)
@given(
    st.lists(st.floats(-1, 1), min_size=1, max_size=30),
    st.sampled_from([-1, 1, 1.5, -20]),
    st.dictionaries(
        st.sampled_from([V, B, C, D]),
        st.lists(st.floats(-20, 20) | st.just(np.nan), min_size=1, max_size=8),
    ),
)
def test_no_healthy_error_and_no_other_signal_keep_it_from_a_flag(monitor, error, factor, others):
    signals = attacked(monitor.bank, error, factor)
    for signal, added in others.items():
        signals[:, signal] += np.resize(added, len(signals))
    monitor.reset()
    out = monitor.run(signals)
    assert (out.promise_threshold[:, 0] <= 1).all()
    assert flags(out)[ONSET:].any()


def test_the_worst_case_comes_near_to_the_promise():
    bank = exact_bank(**UNHELPFUL)
    signals = np.array([attacked(bank, WORST, 1), attacked(bank, WORST, 0.95)])
    promised, smaller = flags(Reference(bank).run(signals)[1])
    assert promised.argmax() > ONSET + 0.8 * samples_to_flag(bank)
    assert not smaller.any()


def test_a_sensor_that_is_not_judged_shows_a_threshold_beyond_the_promise():
    bank = exact_bank(**UNHELPFUL, warm_up=5)
    signals = healthy_signals(30)
    signals[15:18, U], signals[22:25, U] = np.nan, 11
    beyond = Reference(bank).run(signals)[1].promise_threshold[:, 0] > 1
    assert np.flatnonzero(beyond).tolist() == [*range(5), 15, 16, 17, 22, 23, 24]


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        ({"usual_threshold": 0.9}, "never within usual_threshold"),
        ({"tolerance": 0.1}, "never within usual_threshold"),
        ({"min_fault": 1.1}, "never within usual_threshold"),
        ({"reach": 2}, "reach is under 2.1 times"),
    ],
)
def test_an_unmet_premise_leaves_no_promise_and_gives_its_reason(edit, reason):
    guarantee = certify(exact_bank(**edit))[0]
    assert guarantee.holds
    assert guarantee.promise is None
    assert reason in guarantee.unmet_premise


def test_a_filter_that_may_read_its_own_sensor_promises_nothing():
    bank = exact_bank()
    f = bank.filters[0]
    gains = f.certificate.gains + 0.1 * np.eye(7)[A]
    f = replace(f, certificate=replace(f.certificate, gains=gains))
    first, second, *_ = certify(replace(bank, filters=(f, *bank.filters[1:])))
    assert first.promise is None
    assert "reads the sensor itself" in first.unmet_premise
    assert second.promise.offset == pytest.approx(2.1)


def test_direct_filters_promise_nothing():
    found = certify(random_bank(form="direct"))
    assert [(g.holds, g.promise, g.unmet_premise) for g in found] == [(True, None, None)] * 3
