"""The decision layer, on filters so plain that the residuals are known by hand."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from renfdi_codegen.bank import decision
from renfdi_codegen.c import emit_c
from renfdi_codegen.monitor import start_engine
from renfdi_codegen.reference.outputs import Kind, Verdict
from renfdi_codegen.stepper import Reference
from renfdi_codegen.toolchain.compiled import Compiled
from tests.exact_bank import (
    IS_SENSOR,
    NEVER,
    PRECISION,
    A,
    B,
    C,
    D,
    U,
    V,
    W,
    exact_bank,
    healthy_signals,
    links,
    signals_for,
    thresholds,
)

_, PARITY, RESIDUAL, NOISE, ACTIVITY, RANGE, CONTINUITY = decision.Test
LENGTH, ONSET = 120, 20
ON = slice(ONSET, None)
PLANT = [U, A, B, C]
ALL = slice(None)
HOLD, DEBOUNCE, HEALING = 16, 3, 13  # In samples, as the exact bank has them.

# As calibration leaves a bank: with a trim, a warm-up and caution. The input v is never blamed,
# as nothing tells its fault from that of d.
IN_SERVICE = {
    "precision": PRECISION * (np.arange(7) != V),
    "authority": 0.5,
    "warm_up": 5 * IS_SENSOR,
    "settling": 10 * IS_SENSOR,
    "caution": 1 + 0.5 * IS_SENSOR,
}


@cache
def runner(backend, in_service=False):
    bank = exact_bank(**IN_SERVICE) if in_service else exact_bank()
    if backend == "fixed":
        engine = Compiled(emit_c(bank, "m", arithmetic="fixed"), "m")
    else:
        engine = start_engine(bank, backend)[1]
    return lambda signals: engine.run(signals, engine.initial_state())[1]


@pytest.fixture(params=["python", "c", "fixed", "onnx"])
def run(request):
    return runner(request.param)


@pytest.fixture(params=["c", "fixed"])
def run_long(request):
    return runner(request.param, in_service=True)


def run_with(signals, **constants):
    return Reference(exact_bank(**constants)).run(signals)[1]


def changed(*changes, length=LENGTH):
    """Healthy signals with changes, each as (samples, channels, what is added)."""
    signals = healthy_signals(length)
    for samples, columns, added in changes:
        signals[samples, columns] += added
    return signals


def when(flags):
    return np.flatnonzero(flags).tolist()


def of_signals(out, name):
    return np.hstack([getattr(out, f"input_{name}"), getattr(out, name)])


def blamed(out):
    return when(of_signals(out, "alarm").any(axis=0))


def silent(out):
    return not (blamed(out) or out.unexplained.any())


def passed(out, sensor):
    return out.verdict[:, sensor - A] == Verdict.PASSED


# What each fault makes of a reading y, k samples after its onset.
FAULTS = {
    "small offset": lambda y, k: y + 0.7,
    "offset": lambda y, k: y + 2,
    "negative offset": lambda y, k: y - 2,
    "slow swing": lambda y, k: y + 2.5 * np.sin(0.1 * k),
    "hum": lambda y, k: y + 0.45 * (-1) ** k,
    "frozen": lambda y, k: y[0] + 0 * k,
    "frozen with dither": lambda y, k: y[0] + 0.0005 * (-1) ** k,
    "stale": lambda y, k: y[k - k % 30],
    "upper rail": lambda y, k: 15 + 0 * k,
    "lower rail": lambda y, k: -15 + 0 * k,
    "open circuit": lambda y, k: 0 * k,
    "lost": lambda y, k: np.nan * k,
    "dropouts": lambda y, k: np.where(k % 10, y, np.nan),
    "spikes": lambda y, k: np.where(k % 25, y, y + 5),
    "shorts": lambda y, k: np.where(k % 20 < 2, 15, y),
}


def faulty(name, signal, start=ONSET, stop=None, signals=None):
    signals = healthy_signals(LENGTH) if signals is None else signals
    y = signals[start:stop, signal]
    y[:] = FAULTS[name](y, np.arange(len(y)))
    return signals


# The six tests


def test_an_alarm_takes_the_smoothing_the_hold_and_the_debounce(run):
    out = run(changed((ON, A, 0.7)))
    over = ONSET + 4  # 0.7 (1 - 0.75^k) is over 0.5 from k = 5 on.
    assert when(out.statistic[:, 0] > out.threshold[:, 0])[0] == over
    assert when(out.verdict[:, 0] == Verdict.FAILED) == list(range(over + HOLD - 1, LENGTH))
    assert when(out.alarm[:, 0]) == list(range(over + HOLD + DEBOUNCE - 2, LENGTH))
    assert blamed(out) == [A]
    assert not out.unexplained.any()


@pytest.mark.parametrize(
    ("fault", "signal", "test", "kind"),
    [
        ("small offset", A, PARITY, Kind.HIGH),
        ("hum", B, NOISE, Kind.ERRATIC),
        ("frozen", C, ACTIVITY, Kind.STUCK),
        ("frozen with dither", D, ACTIVITY, Kind.STUCK),
        ("upper rail", A, RANGE, Kind.HIGH),
        ("lower rail", D, RANGE, Kind.LOW),
        ("lost", A, CONTINUITY, Kind.NO_SIGNAL),
        ("dropouts", A, CONTINUITY, Kind.NO_SIGNAL),
        ("offset", U, PARITY, Kind.HIGH),
        ("negative offset", U, PARITY, Kind.LOW),
        ("frozen", U, PARITY, Kind.STUCK),
        ("lost", U, CONTINUITY, Kind.NO_SIGNAL),
    ],
)
def test_an_alarm_names_the_signal_the_test_and_the_kind(run, fault, signal, test, kind):
    out = run(faulty(fault, signal, signals=healthy_signals(200 if fault == "dropouts" else 110)))
    alarm, tests, kinds = (of_signals(out, name) for name in ("alarm", "failed_test", "kind"))
    assert blamed(out) == [signal]
    assert (tests[-1, signal], kinds[-1, signal]) == (test, kind)
    np.testing.assert_array_equal(tests > 0, alarm)
    np.testing.assert_array_equal(kinds > 0, alarm)


@pytest.mark.parametrize(("offset", "kind"), [(2, Kind.HIGH), (-2, Kind.LOW)])
def test_the_residual_test_finds_what_parity_does_not(offset, kind):
    out = run_with(changed((ON, A, offset), length=60), base=thresholds(parity=NEVER))
    assert blamed(out) == [A]
    assert (out.failed_test[-1, 0], out.kind[-1, 0]) == (RESIDUAL, kind)


def test_a_residual_that_swings_about_zero_is_erratic():
    signals = changed((ON, A, 1.2 * (-1) ** np.arange(60)), length=80)
    out = run_with(signals, base=thresholds(noise=NEVER))
    assert (out.failed_test[-1, 0], out.kind[-1, 0]) == (RESIDUAL, Kind.ERRATIC)


def test_rare_spikes_fail_the_continuity_test(run_long):
    out = run_long(faulty("spikes", B, signals=healthy_signals(400)))
    assert blamed(out) == [B]
    assert (out.failed_test[-1, 1], out.kind[-1, 1]) == (CONTINUITY, Kind.ERRATIC)


@pytest.mark.parametrize("fault", ["upper rail", "lower rail", "open circuit"])
def test_a_gross_fault_alarms_within_a_few_samples(run, fault):
    out = run(faulty(fault, A, signals=healthy_signals(ONSET + 8)))
    assert blamed(out) == [A]


@pytest.mark.parametrize("fault", ["dropouts", "spikes", "shorts", "stale"])
@pytest.mark.parametrize("signal", [A, D])
def test_a_loose_contact_stays_in_alarm_without_flicker(run_long, fault, signal):
    out = run_long(faulty(fault, signal, signals=healthy_signals(3000)))
    alarm = out.alarm[:, signal - A]
    assert blamed(out) == [signal]
    assert alarm[: ONSET + 200].any()
    assert alarm[alarm.argmax() :].all()


# What is healthy


@pytest.mark.parametrize(
    "change", [(ON, A, 0.45), (ONSET, A, 900), (ONSET, U, 900), (ON, W, 3), (ON, W, np.nan)]
)
def test_a_small_offset_one_wild_sample_and_an_unread_input_raise_nothing(run_long, change):
    assert silent(run_long(changed(change)))


@pytest.mark.parametrize(
    ("lost", "paused"), [(ALL, [A, B, C, D]), ([A], [A]), ([B, D], [B, D]), ([U], [A, B, C])]
)
def test_a_few_lost_frames_raise_nothing_and_cost_only_their_own_length(run, lost, paused):
    out = run(changed((slice(20, 25), lost, np.nan), length=40))
    assert silent(out)
    assert when(out.bad_sample) == list(range(20, 25))
    for sensor in A, B, C, D:
        assert when(~passed(out, sensor)) == (list(range(20, 25)) if sensor in paused else [])


def test_frames_that_are_lost_now_and_then_never_add_up_to_an_alarm(run_long):
    signals = healthy_signals(5000)
    signals[np.arange(5000) % 200 > 194] = np.nan
    assert silent(run_long(signals))


def test_a_standstill_of_any_length_raises_nothing(run_long):
    signals = healthy_signals(200)
    out = run_long(np.repeat(signals, np.where(np.arange(200) == 100, 70_000, 1), axis=0))
    assert silent(out)
    assert (out.verdict[20:] == Verdict.PASSED).all()


def test_a_command_that_is_held_raises_nothing(run_long):
    inputs = healthy_signals(2000)[:, :A]
    inputs[50:, U] = inputs[50, U]
    assert silent(run_long(signals_for(inputs)))


@pytest.mark.parametrize(("stop", "alarms"), [(8.5, []), (-8.5, []), (0, []), (6, [D])])
def test_a_reading_may_stand_at_its_stop_or_at_zero_but_not_between(run_long, stop, alarms):
    inputs = healthy_signals(500)[:, :A]
    inputs[:, V] = stop + 0.1 * np.sin(0.5 * np.arange(500))
    signals = signals_for(inputs)
    signals[:, D] = stop
    assert blamed(run_long(signals)) == alarms


@pytest.mark.parametrize("sample", [0, 1])
@pytest.mark.parametrize("signal", [U, V, A, D, ALL])
@pytest.mark.parametrize("wild", [900, -9, np.nan])
def test_one_wild_reading_at_power_up_raises_nothing(run_long, sample, signal, wild):
    out = run_long(changed((sample, signal, wild)))
    assert silent(out)
    assert (out.verdict[40:] == Verdict.PASSED).all()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("offset", "alarms"), [(0.95, []), (1.05, [D])])
def test_the_trim_takes_up_an_offset_within_its_authority_and_no_more(sign, offset, alarms):
    """The authority and the threshold are 0.5 each."""
    signals = changed((ALL, D, sign * offset), length=80)
    assert blamed(run_with(signals, authority=0.5, base=thresholds(residual=NEVER))) == alarms


def test_a_change_alarms_though_the_trim_would_take_up_as_much_from_the_start(run_long):
    assert silent(run_long(changed((ALL, D, 0.9), length=1000)))
    assert blamed(run_long(changed((slice(500, None), D, 0.9), length=1000))) == [D]


def test_an_offset_that_goes_away_raises_nothing(run_long):
    out = run_long(changed((slice(500), D, 0.5), (slice(500, None), D, -0.3), length=1000))
    assert silent(out)


# Blame


@pytest.mark.parametrize("fault", ["offset", "upper rail", "lost", "frozen"])
def test_a_sensor_in_alarm_has_a_stand_in_and_leaves_the_others_alone(run, fault):
    out = run(faulty(fault, A))
    assert blamed(out) == [A]
    assert (out.verdict[-20:, 1:] == Verdict.PASSED).all()
    np.testing.assert_allclose(out.statistic[-1, 1:], 0, atol=0.02)
    np.testing.assert_allclose(out.corrected[:, 0], healthy_signals(LENGTH)[:, A], atol=0.01)


def test_the_stand_in_takes_from_the_other_sensors_what_they_share(run):
    out = run(changed((ALL, [A, B, C], 0.4), (ON, A, 2), length=60))
    expected = healthy_signals(60)[-1, U] + 0.25 * (0.4 + 0.4)
    assert out.corrected[-1, 0] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("first", "second"), [(A, B), (A, D), (U, D), (D, U)])
def test_a_second_fault_is_found(run, first, second):
    out = run(changed((ON, first, 2), (slice(60, None), second, -2), length=100))
    assert when(of_signals(out, "alarm")[-1]) == blamed(out) == sorted([first, second])
    assert not out.unexplained.any()


def test_more_alarms_than_max_faults_are_unexplained(run):
    out = run(changed((ON, A, np.nan), (ON, B, np.nan), (slice(50, None), D, np.nan), length=70))
    assert when(out.unexplained) == when(out.alarm.sum(axis=1) > 2) != []


def test_an_input_that_only_one_sensor_follows_is_trusted_over_it(run):
    assert blamed(run(changed((ON, V, 2), length=70))) == [D]


def test_a_trim_does_not_turn_that_tie_against_the_input():
    signals = changed((slice(100, None), D, 2), length=150)
    assert blamed(run_with(signals, **IN_SERVICE | {"precision": PRECISION})) == [D]


def test_two_sensors_that_cannot_be_told_apart_are_unexplained_until_they_agree():
    twins = links((A, B, -1), (B, A, -1))
    signals = changed((slice(20, 100), A, 0.8), length=150)
    out = run_with(signals, parity=twins, precision=PRECISION * IS_SENSOR)
    over = ONSET + 3  # 0.8 (1 - 0.75^k) is over 0.5 from k = 4 on.
    assert blamed(out) == []
    assert when(out.unexplained)[0] == over + HOLD + 30 - 2
    assert not out.unexplained[-1]


# Passing


def test_nothing_passes_or_is_ready_before_the_warm_up_and_the_settling():
    out = run_with(healthy_signals(30), warm_up=5, settling=[0, 0, 0, 10, 10, 10, 0])
    assert when(passed(out, A)) == when(out.ready[:, 0]) == list(range(15, 30))
    assert when(passed(out, D)) == when(out.ready[:, 3]) == list(range(5, 30))


def test_an_alarm_makes_a_sensor_ready_and_it_stays_so():
    out = run_with(changed((slice(20), A, np.nan), length=40), settling=100)
    assert when(out.ready[:, 0]) == list(range(when(out.alarm[:, 0])[0], 40))
    assert not out.ready[:, 1:].any()


@pytest.mark.parametrize(("limit", "passes"), [(0.85, False), (0.95, True)])
def test_no_pass_while_the_trim_could_hide_a_fault_of_the_pass_limit(limit, passes):
    """A fault of 0.1 + 0.5 + 0.3 can hide: the residual, the threshold and the authority."""
    out = run_with(changed((ALL, D, 0.1), length=40), authority=0.3, pass_limit=limit)
    assert set(passed(out, D)[20:]) == {passes}


def test_no_pass_while_novelty_raises_the_thresholds_past_the_pass_limit():
    """Training saw u within 0.5 of 4. At 5 the novelty is 4."""
    signals = signals_for(np.repeat([[4, 4, 4], [5, 4, 4], [4, 4, 4]], [10, 40, 150], axis=0))
    out = run_with(signals, whitening=[2 * np.eye(7)[U]], prototypes=[[8]], pass_limit=1)
    np.testing.assert_allclose(out.threshold[[9, 49, -1], 0], [0.5, 2, 0.5], rtol=1e-3)
    np.testing.assert_array_equal(passed(out, A), out.threshold[:, 0] <= 1)
    assert out.out_of_range[[9, 49, -1]].tolist() == [False, True, False]
    assert silent(out)


def test_no_pass_while_an_excluded_sensor_raises_the_threshold_past_the_pass_limit():
    out = run_with(changed((ON, A, np.nan), length=50), pass_limit=0.6)
    np.testing.assert_allclose(out.threshold[-1, 1:], [0.5 * 1.25, 0.5 * 1.25, 0.5])
    assert passed(out, B)[:ONSET].all()
    assert out.verdict[-1, 1:].tolist() == [Verdict.NONE, Verdict.NONE, Verdict.PASSED]


def test_inputs_out_of_range_pause_their_sensors_and_as_long_again():
    signals = changed((slice(20, 35), PLANT, 8), length=60)
    out = run_with(signals, slew=NEVER, base=thresholds(noise=NEVER))
    assert when(out.out_of_range) == list(range(20, 35))
    assert when(~passed(out, A)) == list(range(20, 50 - 8))  # A filter rides out 8 samples.
    assert passed(out, D).all()
    assert silent(out)


# Healing


def test_an_alarm_heals_once_the_counter_is_down_to_half_and_the_debounce_has_run(run):
    out = run(changed((slice(20, 90), A, 0.7), length=130))
    under = 91  # 0.7 * 0.75^k is under 0.5 from k = 2 on.
    first_pass = under + HOLD // 2
    assert when(passed(out, A)[90:])[0] == first_pass - 90
    assert first_pass + HEALING - 2 <= when(out.alarm[:, 0])[-1] < 129


def test_an_error_of_gain_heals_only_at_readings_as_large_as_where_it_showed(run_long):
    u = np.interp(np.arange(900), [200, 250, 600, 650], [8, 1, 1, 8])
    inputs = healthy_signals(900)[:, :A]
    inputs[:, U] = u + 0.3 * (inputs[:, U] - 4)
    signals = signals_for(inputs)
    signals[50:400, A] *= 1.15
    out = run_long(signals)
    assert out.alarm[100:600, 0].all()
    assert not out.alarm[700:].any()


def test_a_frozen_reading_does_not_heal_in_a_standstill(run_long):
    signals = healthy_signals(2000)
    signals[146:] = signals[146]  # One period after the onset, so the reading happens to be right.
    assert run_long(faulty("frozen", A, signals=signals)).alarm[100:, 0].all()


# Thresholds and conditions


def test_a_threshold_is_the_sum_of_its_terms_and_at_least_min_fault():
    inputs = np.repeat([[7, 1, 0]], 3, axis=0)
    shape = {"rise": 0.1, "fall": 0.2, "pivot": 4, "tolerance": 0.05}
    out = run_with(signals_for(inputs), **shape, min_fault=[1, 1, 1, 0.1, 3, 0.1, 0.1])
    np.testing.assert_allclose(out.threshold[-1], [0.85, 3, 0.85, 1.15], rtol=1e-6)
    np.testing.assert_allclose(out.promise_threshold[-1], [1.35, 3, 1.35, 1.65], rtol=1e-6)


def test_motion_raises_a_threshold_by_the_lag_of_the_trend():
    """A mean of weight 1/4 lags a ramp by three steps."""
    signals = signals_for(np.outer(np.arange(60), [0.1, 0, 0]))
    out = run_with(signals, motion=links((A, U, 2))[A:])
    np.testing.assert_allclose(out.promise_threshold[-1], [1 + 2 * 0.3, 1, 1, 1], rtol=1e-4)


def test_a_sensor_is_judged_only_while_its_condition_holds():
    signals = changed((ON, A, 2), (slice(30, 60), A, np.nan), length=100)
    signals[:, W] = np.repeat([1, 0, 1], [10, 60, 30])
    enable = {"condition_sensor": [A], "condition_input": [W], "condition_high": 2}
    out = run_with(signals, **enable, condition_low=0.5)
    assert (out.verdict[10:70, 0] == Verdict.NONE).all()
    assert (out.verdict[:70, 1:] == Verdict.PASSED).all()
    assert when(out.alarm[:, 0])[0] > 70
    assert blamed(out) == [A]


@pytest.mark.parametrize(("caution", "alarms"), [(1, [A, D]), (3, [A])])
def test_caution_raises_the_others_thresholds_during_an_alarm(caution, alarms):
    out = run_with(changed((ON, A, 2), (slice(40, None), D, 1.2), length=80), caution=caution)
    assert blamed(out) == alarms
    np.testing.assert_allclose(out.promise_threshold[-1], [1, caution, caution, caution])


@pytest.mark.parametrize(("spread", "alarms"), [(1.2, [A]), (1.8, [A, D])])
def test_cross_excuses_as_much_of_a_fault_as_may_spread_and_no_more(spread, alarms):
    signals = changed((ON, A, 2), (slice(40, None), D, spread), length=90)
    out = run_with(signals, cross=links((D, A, 0.5)))
    assert blamed(out) == alarms
    assert out.threshold[-1, 3] == pytest.approx(0.5 + 0.5 * 2, rel=1e-4)


# Never blinded

EPISODE = st.tuples(
    st.sampled_from(sorted(FAULTS)),
    st.sampled_from([U, V, A, B, C, D]),
    st.integers(30, 500),
    st.integers(1, 300),
)


@settings(max_examples=150)
@given(st.lists(EPISODE, min_size=1, max_size=5), st.sampled_from([A, B, C, D]))
def test_every_alarm_ends_after_its_cause_and_a_later_fault_is_found(episodes, sensor):
    """The faults may overlap. The slowest counter takes 256 samples to get down to half."""
    recovered = max(start + length for _, _, start, length in episodes) + 500
    signals = changed((slice(recovered + 50, None), sensor, 1.5), length=recovered + 100)
    for fault, signal, start, length in episodes:
        faulty(fault, signal, start, start + length, signals)
    out = runner("c", in_service=True)(signals)
    assert silent(out[recovered : recovered + 50])
    assert (out.verdict[recovered : recovered + 50] == Verdict.PASSED).all()
    assert blamed(out[recovered:]) == [sensor]


@settings(max_examples=100)
@given(st.sampled_from(sorted(FAULTS)), st.permutations([A, B, C, D]), st.integers(250, 400))
def test_no_sensors_lasting_fault_excuses_another(fault, sensors, onset):
    first, second, *_ = sensors
    signals = changed((slice(onset, None), second, 2), length=onset + 100)
    out = runner("c", in_service=True)(faulty(fault, first, signals=signals))
    assert out.alarm[-1, second - A]
    assert set(blamed(out)) <= {first, second}
