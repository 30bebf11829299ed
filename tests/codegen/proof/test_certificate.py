from dataclasses import replace

import numpy as np
import pytest

from renfdi_codegen.bank import Certificate
from renfdi_codegen.bank.weights import Weights
from renfdi_codegen.errors import CheckError
from renfdi_codegen.guarantees import certify, require_certified
from renfdi_codegen.proof.certificate import objection
from renfdi_codegen.reference.rollout import Filters
from tests.banks import random_bank
from tests.c_tools import with_weights


def lag(pole, d=0.0):
    """z+ = pole z + x, r = z + d x."""
    return Weights([[pole]], [], [[1]], [], [], [], [[1]], [], [[d]], [0], [], [0], [0])


@pytest.mark.parametrize(("gain", "holds"), [(2.001, True), (1.999, False)])
def test_a_linear_filter_is_certified_down_to_its_true_gain_and_no_further(gain, holds):
    # The gain of 1 / (z - 0.5) is 2, and P = 2 is its best witness.
    certificate = Certificate(1 - 1e-6, [gain], [[2.0]], [])
    assert (objection(lag(0.5), certificate, "direct", 0) is None) == holds


def test_a_contraction_faster_than_the_pole_is_refused():
    for rate, holds in (0.91, True), (0.89, False), (1.0, False):
        certificate = Certificate(rate, [1e6], [[100.0]], [])
        assert (objection(lag(0.9), certificate, "direct", 0) is None) == holds


def test_an_observer_is_judged_by_its_prediction_and_must_leave_some_of_a_fault():
    blind = replace(lag(0.0), C2=[[0]])  # Its residual is 0: the prediction is the reading.
    assert objection(blind, Certificate(0.5, [0.99], [[0.1]], []), "direct", 0) is None
    assert "dissipation" in objection(blind, Certificate(0.5, [0.99], [[0.1]], []), "observer", 0)
    assert "below 1" in objection(blind, Certificate(0.5, [2.0], [[0.1]], []), "observer", 0)


@pytest.mark.parametrize("name", ["A", "B1", "B2", "C1", "D11", "D12", "C2", "D21", "D22"])
def test_a_change_to_any_matrix_that_breaks_the_bound_is_caught(name):
    bank = random_bank(3)
    changed = with_weights(bank, 0, **{name: 100 * getattr(bank.filters[0].weights, name)})
    assert [g.holds for g in certify(changed)] == [False, True, True]
    with pytest.raises(CheckError, match="'y0' fails its certificate"):
        require_certified(changed)


def test_the_least_weight_on_a_signal_with_a_gain_of_zero_is_caught():
    bank = random_bank(3)
    B2 = bank.filters[1].weights.B2.copy()
    B2[0, ~bank.filters[1].weights.uses] = 1e-40
    assert "gain of zero" in certify(with_weights(bank, 1, B2=B2))[1].objection


def test_a_witness_that_is_not_positive_proves_nothing():
    # With P < 0 the inequality holds for an unstable filter.
    assert "P is not" in objection(lag(2.0), Certificate(0.5, [10.0], [[-1.0]], []), "direct", 0)
    f = random_bank().filters[1]
    negative = replace(f.certificate, L=-f.certificate.L)
    assert "multiplier" in objection(f.weights, negative, f.form, 3)


def test_the_state_stays_within_its_bound_and_settles_as_fast_as_stated():
    bank, rng = random_bank(4, activation="relu"), np.random.default_rng(0)
    filters, guarantees = Filters(bank.filters), certify(bank)
    extremes = rng.choice([-1, 1], (50, 5)) * [c.high - c.offset for c in bank.channels]
    z, other = filters.z0, filters.z0 + 1e3
    for _ in range(round(guarantees[0].settling_time / bank.sample_time)):
        z, other = filters.step(z, extremes)[0], filters.step(other, extremes)[0]
        assert (np.abs(z).max(axis=(0, 2)) <= [g.state_bound for g in guarantees]).all()
    assert np.linalg.norm(z - other, axis=-1).max() <= 0.01 * 1e3 * np.sqrt(4)
