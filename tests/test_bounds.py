"""Gradient ascent against each certified bound, with the worst case replayed through the C."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from benchmarks.attack import attack, explicit_response
from renfdi_codegen.guarantees import certify
from renfdi_codegen.monitor import Monitor
from renfdi_train.ren.rollout import rollout
from tests.banks import random_bank
from tests.networks import shaken_filter
from tests.plants import trained_bank

BLANK = random_bank(inputs=2, sensors=1)


def bank_of(kind):
    if kind == "trained":
        return trained_bank()
    form, activation = kind.split()
    model = shaken_filter(
        BLANK, states=3, neurons=2, form=form, activation=activation, shake=2, memory=2
    )
    return replace(BLANK, filters=(model.to_filter(),))


def worst_gain_in_c(bank, signal, *, lower=False):
    start = torch.randn(8, 60, len(bank.channels), generator=torch.Generator().manual_seed(1))
    _, *pair = attack(explicit_response(bank, 0), start.double(), signal, lower=lower)
    scales, offsets = np.transpose([(c.scale, c.offset) for c in bank.channels])
    # The bounds hold after the start. A leap from the first sample would start the filters again.
    before, after = (np.float32(x.numpy() * scales + offsets)[[0, *range(60)]] for x in pair)
    change = Monitor(bank, "c").run(after).residual - Monitor(bank, "c").run(before).residual
    return np.linalg.norm(change[:, 0]) / np.linalg.norm(after - before)


@pytest.mark.parametrize("kind", ["observer tanh", "observer relu", "direct tanh", "trained"])
def test_no_attack_gets_past_a_gain_bound(kind):
    bank = bank_of(kind)
    guarantee, shares = certify(bank)[0], []
    for signal, bound in enumerate(guarantee.gains.values()):
        if bound:
            shares.append(worst_gain_in_c(bank, signal) / bound)
    assert 0.3 < max(shares) <= 1.001, "an attack that comes nowhere near would show nothing"
    if kind != "direct tanh":
        lowest = worst_gain_in_c(bank, len(bank.inputs), lower=True)
        assert lowest >= 0.999 * guarantee.min_own_gain > 0


def test_the_attack_does_find_a_bound_that_is_broken():
    bank = bank_of("direct tanh")
    f, bound = bank.filters[0], certify(bank)[0].gains["u0"]
    broken = replace(f, weights=replace(f.weights, B2=50 * f.weights.B2, D12=50 * f.weights.D12))
    assert worst_gain_in_c(replace(bank, filters=(broken,)), 0) > bound


@pytest.mark.parametrize("kind", ["observer tanh", "observer relu", "trained"])
def test_no_attack_slows_the_contraction_or_pushes_the_state_past_its_bound(kind):
    bank, steps = bank_of(kind), 20
    f, guarantee, w = bank.filters[0], certify(bank)[0], bank.filters[0].weights
    W = torch.tensor(np.block([[w.V, w.bv[:, None]], [w.O, w.br[:, None]], [w.Z, w.bz[:, None]]]))
    reach = torch.tensor([min(c.high - c.offset, c.offset - c.low) for c in bank.channels])
    root = torch.tensor(np.linalg.cholesky(f.certificate.P))
    torch.manual_seed(0)
    x = torch.randn(16, steps, len(reach), dtype=float, requires_grad=True)
    starts = torch.randn(2, 16, w.n_states, dtype=float, requires_grad=True)
    optimiser = torch.optim.Adam([x, starts], lr=0.1)
    for _ in range(100):
        signals = x.tanh() * reach
        one, other, usual = (
            rollout(W, signals, z, f.activation)[1]
            for z in (*starts, torch.tensor(w.z0).expand(16, -1))
        )
        left = ((one - other) @ root).norm(dim=1) / ((starts[0] - starts[1]) @ root).norm(dim=1)
        assert left.max() <= guarantee.contraction_rate**steps
        assert usual.abs().max() <= guarantee.state_bound
        optimiser.zero_grad()
        (-(left[:8] + 1e-30).log().sum() - usual[8:].square().sum()).backward()
        optimiser.step()
