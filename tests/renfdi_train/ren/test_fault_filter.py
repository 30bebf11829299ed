from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from renfdi_codegen.errors import InputError
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.proof.certificate import objection
from renfdi_train import FaultFilter
from renfdi_train.ren.parameterization import whitening
from tests.banks import random_bank, random_signals
from tests.networks import shaken_filter

BANK = random_bank(inputs=2, sensors=1)


@pytest.mark.parametrize(("states", "neurons"), [(3, 2), (1, 0)])
def test_the_hand_derived_adjoint_equals_finite_differences(states, neurons):
    ren = shaken_filter(BANK, states=states, neurons=neurons, learn=True).ren
    # gradcheck nudges the very tensors that the module holds.
    parameters = [p for p in ren.parameters() if p is not ren.z0 and p.numel()]
    assert torch.autograd.gradcheck(lambda *_: ren.weights(), parameters)


@settings(max_examples=150)
@given(
    seed=st.integers(0, 10**6),
    states=st.integers(1, 10),
    neurons=st.integers(0, 10),
    form=st.sampled_from(["observer", "direct"]),
    gains=st.tuples(*[st.floats(-6, 6).map(lambda exponent: 10**exponent)] * 3),
    memory=st.sampled_from([1, 30, 2000]),
    shake=st.sampled_from([0, 0.1, 1, 10]),
)
def test_any_seed_size_and_extreme_gain_gives_a_certified_filter(gains, **choices):
    model = shaken_filter(BANK, gains=gains, **choices)
    f = model.to_filter()
    assert objection(f.weights, f.certificate, f.form, 2) is None
    scales = [BANK.sensors[0].scale / channel.scale for channel in BANK.inputs]
    np.testing.assert_allclose(f.certificate.gains[:2], np.multiply(gains[:2], scales))


@pytest.mark.parametrize(
    "choices",
    [
        {"states": 1, "neurons": 0},
        {"states": 3, "neurons": 2, "activation": "relu", "form": "direct"},
        {"states": 18, "neurons": 17, "memory": 100},
    ],
)
def test_pytorch_numpy_c_and_onnx_agree(choices):
    model = shaken_filter(BANK, **choices)
    bank, signals = replace(BANK, filters=(model.to_filter(),)), random_signals(BANK, 400)
    expected = model(torch.tensor(signals[None]))[0].detach().numpy()
    assert np.ptp(expected) > bank.sensors[0].scale
    for backend in "python", "c", "onnx":
        residual = Monitor(bank, backend).run(signals).residual[:, 0]
        np.testing.assert_allclose(residual, expected, atol=1e-4 * np.ptp(expected))


def test_whitening_magnifies_a_small_difference_no_further_than_the_gains_allow():
    twins, difference = np.array([[1, 0.9998], [0.9998, 1]]), np.array([1, -1, 0]) / 2**0.5

    def magnification(correlation, gain):
        return np.linalg.norm(whitening(correlation, np.full(2, gain)) @ difference)

    assert 50 < magnification(twins, 1e6) < 0.0002**-0.5
    assert 9 < magnification(twins, 10) < 10
    assert magnification(twins, 0.01) == pytest.approx(1, rel=1e-3)
    assert magnification(np.eye(2), 10) == pytest.approx(1)


@given(exponents=st.tuples(*[st.integers(-30, 30)] * 5), spread=st.sampled_from([0, 1e-3, 1]))
def test_whitening_stays_finite_for_any_gains_and_identical_signals(exponents, spread):
    rng = np.random.default_rng(0)
    signals = rng.standard_normal(100) + spread * rng.standard_normal((5, 100))
    assert np.abs(whitening(np.corrcoef(signals), 10.0 ** np.array(exponents))).max() < 101


def test_a_state_dict_brings_its_whitening_along():
    model, twin = (
        FaultFilter(BANK.channels, "y0", {"u0": 9, "u1": 9}, correlation=np.array([[1, c], [c, 1]]))
        for c in (0.9, 0.0)
    )
    twin.load_state_dict(model.state_dict())
    assert torch.equal(twin.ren.weights(), model.ren.weights())


@pytest.mark.parametrize("correlation", [np.eye(2), [[np.nan]], [[-1.0]]])
def test_a_wrong_correlation_is_refused(correlation):
    with pytest.raises(InputError, match="corrcoef"):
        FaultFilter(BANK.channels, "y0", {"u0": 1.0}, correlation=correlation)


def test_the_state_matrix_ships_quasi_triangular():
    A = shaken_filter(BANK, states=8).to_filter().weights.A
    assert np.count_nonzero(A) <= 36 + 4


def test_it_trains_in_an_ordinary_loop_and_its_state_dict_restores_it():
    torch.manual_seed(0)
    signals = torch.tensor(
        np.stack([random_signals(BANK, 50, seed, faults=False) for seed in range(8)])
    )
    (u, _, y) = BANK.channels
    signals[:, 1:, 2] = y.offset + (signals[:, :-1, 0] - u.offset) * y.scale / u.scale
    model, twin = (
        FaultFilter(BANK.channels, "y0", {"u0": 5 * y.scale / u.scale}, states=3, neurons=2)
        for _ in "ab"
    )
    optimiser, losses = torch.optim.Adam(model.parameters(), lr=0.05), []
    for _ in range(150):
        optimiser.zero_grad()
        losses.append((model(signals)[:, 10:] / y.scale).square().mean())
        losses[-1].backward()
        optimiser.step()
    assert losses[-1] < 0.02 * losses[0]
    twin.load_state_dict(model.state_dict())
    assert torch.equal(twin(signals), model(signals))


def test_a_wrong_name_or_an_observer_that_could_be_blind_is_refused():
    with pytest.raises(InputError, match="Did you mean 'u0'"):
        FaultFilter(BANK.channels, "y0", {"u00": 1.0})
    with pytest.raises(InputError, match="below 1"):
        FaultFilter(BANK.channels, "y0", {"y0": 1.0})
