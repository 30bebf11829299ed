"""Attacks on the promise, through the C that ships."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from renfdi_codegen.guarantees import certify
from renfdi_codegen.monitor import Monitor
from tests.banks import random_bank
from tests.c_tools import with_constants, with_weights
from tests.codegen.legacy.exact_bank import A, B, U, exact_bank, healthy_signals, thresholds

ONSET = 40


def slopes(weight):
    return weight * np.outer(np.eye(7)[A, A:], np.eye(7)[U])


# Nothing can be blamed, as every score is 0, and the inputs can be as unfamiliar as is allowed.
BANK = exact_bank(
    base=thresholds(alone=0.5),
    early=0.2,
    ageing=1e-4,
    rise=slopes(0.05),
    fall=slopes(0.02),
    motion=slopes(0.01),
    tracking=0.1,
    smoothing=0.5,
    pooling=0.05,
    hold=12,
    sharpness=0,
    patience=1000,
    whitening=[np.eye(7)[U] * 2**0.5 / 10.001],
)
MONITOR = Monitor(BANK)
PROMISE = certify(BANK)[0].promise
DEADLINE = ONSET + round(PROMISE.within / BANK.sample_time)


def first_flag(monitor, signals):
    monitor.reset()
    out = monitor.run(signals)
    assert not out.out_of_range.any()
    flags = out.alarm.any(axis=1) | out.input_alarm.any(axis=1) | out.unexplained
    return flags.argmax() if flags.any() else np.inf


def attacked(u, misfit, offset):
    signals = healthy_signals(DEADLINE + 50)
    signals[:, [U, A, B, B + 1]] = np.resize(u, len(signals))[:, None]
    signals[:, A] += np.resize(misfit, len(signals)) * PROMISE.healthy_misfit
    signals[ONSET:, A] += offset
    return signals


@given(
    st.lists(st.floats(-10, 10), min_size=1, max_size=30),
    st.lists(st.floats(-1, 1), min_size=1, max_size=30),
    st.sampled_from([-1, 1, 1.5, -20]),
)
def test_no_inputs_and_no_healthy_misfit_keep_the_promised_offset_from_a_flag(u, misfit, factor):
    assert first_flag(MONITOR, attacked(u, misfit, factor * PROMISE.offset)) < DEADLINE


def test_the_worst_case_comes_near_to_the_promise():
    assert first_flag(MONITOR, attacked(10, -1, PROMISE.offset)) > ONSET + 0.6 * (DEADLINE - ONSET)
    assert first_flag(MONITOR, attacked(10, -0.999, 0.6 * PROMISE.offset)) == np.inf


@pytest.mark.parametrize("leak", [0.3, 0.95])
def test_a_prediction_that_follows_its_own_sensor_needs_a_larger_offset(leak):
    bank = with_weights(BANK, 0, D22=(1 - leak) * BANK.filters[0].weights.D22)
    f, gains = bank.filters[0], 20 * np.eye(7)[U] + 1.01 * leak * np.eye(7)[A]
    f = replace(f, certificate=replace(f.certificate, gains=gains))
    bank = replace(bank, filters=(f, *bank.filters[1:]))
    promise = certify(bank)[0].promise
    assert promise.offset > PROMISE.offset / (1 - leak)
    signals = attacked(10, -1, promise.offset)
    assert first_flag(Monitor(bank, "python"), signals) < ONSET + promise.within / bank.sample_time


def test_a_reach_too_short_for_the_threshold_leaves_only_absurd_readings_certain():
    assert certify(with_constants(BANK, reach=1))[0].promise.offset > 1000


def test_direct_filters_and_version_1_promise_nothing():
    assert [bool(g.promise) for g in certify(random_bank(version=2))] == [True, False, True]
    assert not any(g.promise for g in certify(random_bank(version=1)))
