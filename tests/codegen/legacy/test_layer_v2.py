"""The decision layer, on filters so plain that the residuals are known by hand."""

import numpy as np
import pytest

from renfdi_codegen.legacy.decision_v2 import View
from renfdi_codegen.reference.outputs import Kind, Verdict
from renfdi_codegen.stepper import Reference
from tests.codegen.legacy.exact_bank import (
    A,
    B,
    C,
    D,
    U,
    V,
    W,
    exact_bank,
    healthy_signals,
    thresholds,
)

LENGTH = 120
ON = slice(20, None)
PLANT = [U, A, B, C]


def run(*changes, length=LENGTH, signals=None, **constants):
    """A change is (samples, channels, what is added)."""
    signals = healthy_signals(length) if signals is None else signals
    for samples, columns, added in changes:
        signals[samples, columns] += added
    return Reference(exact_bank(**constants)).run(signals)[1]


def when(flags):
    return np.flatnonzero(flags).tolist()


def blamed(out):
    return when(np.hstack([out.input_alarm, out.alarm]).any(axis=0))


def links(*entries, views=View.ALONE):
    """Each entry is (signal, source, weight), for the first so many views."""
    matrix = np.zeros((len(View), 7, 7))
    for signal, source, weight in entries:
        matrix[:views, signal, source] = weight
    return matrix


TRIPLETS = links(*((i, j, -0.5) for i in (A, B, C) for j in (A, B, C) if i != j))
TWINS = links((A, B, -1), (B, A, -1))
U_MOVES_ABC = links(*((U, j, -(3**-0.5)) for j in (A, B, C)))


def test_an_alarm_takes_the_median_the_hold_and_the_debounce_and_then_heals():
    out = run((slice(20, 40), A, 2.0))
    assert when(out.verdict[:, 0] == Verdict.FAILED) == list(range(22, 41))
    assert when(out.alarm[:, 0]) == list(range(24, 50))
    assert blamed(out) == [A]
    assert not out.unexplained.any()


def test_neither_a_fault_below_the_threshold_nor_one_wild_sample_alarms():
    assert blamed(run((ON, A, 0.9))) == []
    assert blamed(run((20, A, 900.0), smoothing=0.05)) == []


def test_a_large_fault_is_caught_quickly_and_a_small_one_with_patience():
    paces = {"smoothing": [1, 1, 0.05, 1, 1, 1], "base": thresholds(quick=2, patient=0.4)}
    large, small = (when(run((ON, A, size), **paces).alarm[:, 0])[0] for size in (3.0, 0.5))
    assert (large, small) == (24, 55)  # 0.5 (1 - 0.95 ** 32) is the first over 0.4.


def test_the_threshold_follows_the_operating_point_and_not_the_fault():
    slopes = {"rise": links((A, U, 0.25))[:, A:], "fall": links((A, U, 0.5))[:, A:], "pivot": 4}
    out, u = run((ON, A, 0.5), **slopes), healthy_signals(LENGTH)[:, U]
    wanted = 1 + np.where(u > 4, 0.25, -0.5) * (u - 4)
    np.testing.assert_allclose(out.threshold[:, 0], wanted, rtol=1e-6)


def test_an_error_that_like_sensors_share_cancels_and_a_fault_on_one_does_not():
    shared = ON, [A, B, C], 8.0
    assert blamed(run(shared, witness=TRIPLETS)) == []
    out = run(shared, (slice(50, None), B, 6.0), witness=TRIPLETS)
    assert blamed(out) == [B]
    np.testing.assert_allclose(
        out.corrected[60:, 1], healthy_signals(LENGTH)[60:, U] + 8, rtol=1e-6
    )


def test_once_in_alarm_a_sensor_moves_neither_its_stand_in_nor_the_watch_on_the_others():
    first, second = (
        run((ON, A, 5.0), (slice(40, None), A, wild), (slice(70, None), D, 3.0), witness=TRIPLETS)
        for wild in (0.0, 30 + 9 * np.random.default_rng(0).random(LENGTH - 40))
    )
    assert blamed(first) == [A, D]
    np.testing.assert_array_equal(first.corrected[:, 0], second.corrected[:, 0])
    np.testing.assert_array_equal(first.alarm, second.alarm)
    np.testing.assert_array_equal(first.statistic[:, 1:], second.statistic[:, 1:])


def test_two_sensors_that_explain_a_fault_equally_well_leave_it_unexplained():
    out = run((ON, A, 3.0), witness=TWINS)
    assert blamed(out) == []
    assert when(out.unexplained)[0] == 22 + 19  # Doubt grows by 2 a sample, up to 40.


def test_of_two_such_sensors_the_one_beyond_all_healthy_readings_is_to_blame():
    assert blamed(run((ON, A, -3.0), witness=TWINS, lowest=2.9)) == [A]


def test_sensors_that_failed_together_heal_together():
    signals = healthy_signals(LENGTH)
    signals[:, [A, B]] += 5
    signals[20:40, [A, B]] = np.nan
    out = run(signals=signals, witness=TWINS)
    assert out.alarm[[30, -1], :2].tolist() == [[True, True], [False, False]]
    assert out.unexplained[30]


def test_an_input_that_moves_several_residuals_is_blamed_in_their_place():
    out = run((slice(20, 60), U, 2.0), witness=U_MOVES_ABC)
    assert blamed(out) == [U]
    assert when(out.input_alarm[:, U]) == list(range(24, 70))
    assert not out.unexplained.any()
    assert blamed(run((ON, A, 2.0), witness=U_MOVES_ABC)) == [A]


def test_an_input_that_would_explain_a_fault_as_well_only_delays_the_sensors_alarm():
    out = run((ON, D, 2.0), witness=links((V, D, -1)), patience=10)
    assert blamed(out) == [D]
    assert when(out.alarm[:, 3])[0] == 33


def test_a_dead_input_ends_in_its_alarm_and_the_sensors_that_do_not_need_it_are_still_watched():
    out = run((ON, U, np.nan), (slice(60, None), D, 2.0), (ON, W, np.nan))
    assert blamed(out) == [U, D]
    assert not out.verdict[20:, :3].any()


def test_an_input_out_of_range_means_no_verdict_until_the_filters_have_recovered():
    out = run((slice(20, 25), U, 50.0))
    assert when(out.out_of_range) == list(range(20, 25))
    assert when(out.verdict[:, 0] == Verdict.NONE) == list(range(20, 30))
    assert blamed(out) == []


def test_an_unfamiliar_combination_of_inputs_raises_the_thresholds():
    familiar = {"whitening": [[0.5, -0.5, 0, 0, 0, 0, 0]], "calming": 0.5}
    out = run((slice(40, 80), PLANT, 5.0), (slice(45, 75), A, 3.0), **familiar)
    assert out.out_of_range[40:80].all()
    assert not out.out_of_range[:40].any()
    assert blamed(out) == []
    assert blamed(run((slice(45, 75), A, 3.0), **familiar)) == [A]


def test_an_input_that_training_never_saw_move_allows_the_sensors_to_differ_in_proportion():
    weather = {"weather": np.eye(7)[W] / 10, "tolerance": 0.5 * (np.arange(7) >= A)}
    assert blamed(run((ON, A, 2.0), **weather)) == [A]
    assert blamed(run((ON, A, 2.0), (ON, W, 30.0), **weather)) == []


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (lambda y: np.nan, Kind.NO_SIGNAL),
        (lambda y: y[0], Kind.STUCK),
        (lambda y: y + 2, Kind.HIGH),
        (lambda y: y - 2, Kind.LOW),
        (lambda y: y + np.resize([0.5, -0.5], len(y)), Kind.ERRATIC),
    ],
)
def test_an_alarm_says_how_the_sensor_has_failed(fault, kind):
    signals = healthy_signals(LENGTH)
    signals[ON, B] = fault(signals[ON, B])
    out = run(signals=signals, still_limit=8, base=thresholds(quick=1, noise=0.5))
    assert blamed(out) == [B]
    np.testing.assert_array_equal(out.kind, out.alarm * kind)


def test_a_reading_may_stand_at_its_stop_or_while_the_whole_plant_does():
    signals = healthy_signals(LENGTH)
    signals[ON, PLANT] = 3.5
    assert blamed(run(signals=signals, still_limit=8)) == PLANT
    assert blamed(run(signals=signals, still_limit=8, rest_a=3.5)) == []
    signals[ON] = signals[20]
    assert blamed(run(signals=signals, still_limit=8)) == []


def test_a_reading_that_its_prediction_leaves_behind_is_stuck_even_at_its_stop():
    signals = healthy_signals(LENGTH)
    signals[ON, A] = signals[20, A]
    out = run(signals=signals, rest_a=signals[20, A], travel_limit=0.5)
    assert out.kind[-1].tolist() == [Kind.STUCK, 0, 0, 0]


@pytest.mark.parametrize("factor", [0.0, 1.5], ids=["reads 0", "an error of scale"])
def test_an_alarm_does_not_heal_where_its_fault_could_not_show(factor):
    signals = healthy_signals(200)
    signals[60:120, PLANT] *= 0.01
    signals[20:140, A] *= factor
    assert when(run(signals=signals).alarm[:, 0]) == list(range(24, 150))


def test_a_change_is_caught_where_the_level_says_nothing_and_is_not_soon_forgotten():
    wandering = slice(None), A, 5 + 0.001 * np.arange(600)
    change = {"base": thresholds(change=0.6), "length": 600}
    assert blamed(run(wandering, **change)) == []
    assert run(wandering, (slice(300, None), A, -1.5), **change).alarm[310:, 0].all()
    assert (
        blamed(run(wandering, (slice(300, None), A, -1.5), **change, anchored=1, sharpness=0)) == []
    )


def test_a_sensor_is_judged_only_while_it_is_enabled():
    enable = {
        "condition_sensor": [A],
        "condition_input": [V],
        "condition_low": 4,
        "condition_high": 9,
    }
    disabled = healthy_signals(LENGTH)[:, V] < 4
    for garbage in 30.0, np.nan:
        out = run((disabled, A, garbage), witness=TRIPLETS, **enable)
        np.testing.assert_array_equal(out.verdict[:, 0] == Verdict.NONE, disabled)
        assert blamed(out) == []
    assert blamed(run((ON, A, 2.0), **enable)) == [A]


def test_a_known_fault_makes_the_other_tests_wary():
    first = ON, A, 2.0
    assert blamed(run(first, (slice(50, None), B, 2.0), caution=3)) == [A]
    out = run(first, (slice(50, None), B, 4.0), caution=3)
    assert blamed(out) == [A, B]
    np.testing.assert_array_equal(out.unexplained, out.alarm[:, 1])
