"""The decision layer of version 1, on filters so plain that the residuals are known by hand."""

import numpy as np
import pytest

from renfdi_codegen.bank import Bank, Certificate, Channel, Filter
from renfdi_codegen.bank.weights import Weights
from renfdi_codegen.legacy.decision_v1 import DecisionV1
from renfdi_codegen.reference.outputs import Verdict
from renfdi_codegen.stepper import Reference
from tests.codegen.legacy.decisions import filled

U, IDLE, A, B, C = range(5)  # An input, one that no filter uses, and three sensors.
DETECTOR = {
    "min_fault": 1,
    "base": 0.5,
    "tracking": 1,
    "smoothing": 1,
    "level_weight": 1,
    "reach": 3,
    "decay": 0.5,
    "caution": 1,
    "warm_up": 4,
    "recovery": 7,
    "max_faults": 2,
    "fail_step": 2,
    "fail_limit": 6,
    "heal_step": 1,
    "heal_limit": 4,
}


def run(*changes, leak=0.0, **detector):
    """Healthy sensors equal the input. Each residual is its sensor minus the input, and those of
    B and C also take up `leak` of A's fault. A change is (samples, channels, what is added)."""
    filters, nothing = [], np.zeros((1, 5))
    for own in A, B, C:
        share, unit = leak * (own != A), np.eye(5)
        D22 = [unit[own] - unit[U] + share * (unit[A] - unit[U])]
        weights = Weights([[0]], [], nothing, [], [], [], [[0]], [], D22, [0], [], [0], [0])
        filters.append(Filter("direct", "tanh", weights, Certificate(0.5, [9] * 5, [[1]], [])))
    channels = tuple(Channel(name, "", 0, 1, -10, 10, -1000, 1000) for name in "uiabc")
    cross = [[0, 0, 0], [leak, 0, 0], [leak, 0, 0]]
    decision = filled(DecisionV1, 5, 3, **DETECTOR | detector, cross=cross)
    bank = Bank(channels[:2], channels[2:], 0.1, tuple(filters), decision)
    signals = np.zeros((60, 5))
    for samples, columns, added in changes:
        signals[samples, columns] += added
    return Reference(bank).run(signals)[1]


def when(flags):
    return np.flatnonzero(flags).tolist()


def blamed(outputs):
    return when(outputs.alarm.any(axis=0))


def test_an_alarm_takes_three_failed_tests_and_heals_after_ten_passed_ones():
    out = run((slice(10, 20), A, 2.0))
    assert when(out.verdict[:, 0] == Verdict.FAILED) == list(range(10, 20))
    assert when(out.alarm[:, 0]) == list(range(12, 29))
    assert blamed(out) == [0]
    assert not out.corrected.any()


def test_one_failed_test_while_healing_starts_the_healing_over():
    assert when(run((slice(10, 20), A, 2.0), (28, A, 2.0)).alarm[:, 0]) == list(range(12, 34))


def test_there_is_no_verdict_during_the_warm_up():
    out = run((slice(None), A, 50.0))
    assert when(out.verdict[:, 0] == Verdict.NONE) == [0, 1, 2, 3]
    assert when(out.alarm[:, 0])[0] == 6


def test_neither_a_fault_below_the_smallest_nor_one_wild_sample_alarms():
    assert blamed(run((slice(None), A, 0.9))) == []
    assert blamed(run((20, A, 900.0), smoothing=0.1)) == []


def test_a_fault_with_no_mean_is_caught_by_its_magnitude():
    wobble = slice(10, 60), A, np.resize([2.0, -2.0], 50)
    assert blamed(run(wobble, smoothing=0.1)) == [0]
    assert blamed(run(wobble, smoothing=0.1, level_weight=0)) == []


def test_the_threshold_follows_the_operating_point_and_not_the_fault():
    plant = [U, A, B, C]
    out = run(
        (slice(10, 20), plant, 8.0),
        (slice(30, 40), plant, -4.0),
        (slice(50, 60), A, 9.0),
        rise=0.25,
        fall=0.5,
    )
    assert out.threshold[[5, 15, 35, 55], 0].tolist() == [1, 2.5, 2.5, 1]
    moved = run((slice(10, 60), plant, 8.0), motion=0.5, tracking=0.5)
    assert moved.threshold[9:13, 0].tolist() == [1, 2.5, 1.5, 1]


def test_an_input_out_of_range_means_no_verdict_until_the_filters_have_recovered():
    out = run((slice(10, 20), U, 50.0))
    assert when(out.out_of_range) == list(range(10, 20))
    assert when(out.verdict[4:, 0] == Verdict.NONE) == list(range(10 - 4, 26 - 4))
    assert blamed(out) == []


def test_one_sample_out_of_range_costs_only_a_warm_up():
    assert when(run((10, U, 50.0)).verdict[:, 0] == Verdict.NONE) == [0, 1, 2, 3, 10, 11, 12, 13]


def test_a_sensor_fault_cannot_hide_as_out_of_range_nor_can_an_unused_input_silence():
    out = run((slice(10, 60), A, 500.0), (slice(None), IDLE, 500.0))
    assert not out.out_of_range.any()
    assert blamed(out) == [0]


@pytest.mark.parametrize("bad", [np.nan, np.inf, 3e38, 1001.0])
def test_bad_samples_are_flagged_and_only_a_dead_sensor_alarms(bad):
    out = run((10, U, bad), (15, B, bad), (slice(30, 60), C, bad))
    assert when(out.bad_sample) == [10, 15, *range(30, 60)]
    assert not out.residual.any()
    assert when(out.verdict[4:, 0] == Verdict.NONE) == [10 - 4, 11 - 4]
    assert blamed(out) == [2]


@pytest.mark.parametrize("size", [5.0, 900.0])
def test_one_large_fault_does_not_condemn_its_neighbours(size):
    out = run((slice(10, 40), A, size), leak=0.5, smoothing=0.25)
    assert np.abs(out.residual[20, 1:]).min() > 2
    assert blamed(out) == [0]


def test_a_second_fault_is_found_beyond_what_the_first_explains():
    out = run((slice(10, 60), A, 20.0), (slice(30, 60), B, 3.0), leak=0.5)
    assert blamed(out) == [0, 1]
    assert not out.unexplained.any()


def test_a_known_fault_makes_the_other_tests_wary():
    first = slice(10, 60), A, 2.0
    assert blamed(run(first, (slice(30, 60), B, 2.0), caution=3)) == [0]
    assert blamed(run(first, (slice(30, 60), B, 4.0), caution=3)) == [0, 1]
    assert run(first, (slice(10, 60), B, 2.0), caution=3).alarm[-1].tolist() == [True, True, False]


def test_a_fault_on_the_input_is_reported_as_unexplained():
    assert when(run((slice(10, 60), U, 5.0)).unexplained) == list(range(12, 60))
