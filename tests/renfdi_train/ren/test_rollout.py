from functools import cache

import pytest
import torch

from renfdi_train.ren import kernel
from renfdi_train.ren.rollout import plain_rollout, rollout


def problem(nz, nv, n, batch, steps, dtype=torch.float64):
    torch.manual_seed(0)
    W = torch.randn(nv + 1 + nz, nz + nv + n + 1, dtype=dtype) / (nz + nv + n)
    x, z = 9 * torch.randn(batch, steps, n, dtype=dtype), torch.randn(batch, nz, dtype=dtype)
    return [tensor.requires_grad_() for tensor in (W, x, z)]


def values_and_gradients(function, W, x, z, activation):
    nz, nv = z.shape[1], len(W) - z.shape[1] - 1
    mask = torch.ones_like(W)
    mask[:nv, nz : nz + nv].tril_(-1)
    r, last = function(W * mask, x, z, activation)
    return r, last, *torch.autograd.grad(r.square().sum() + last.sin().sum(), (W, x, z))


@pytest.mark.parametrize(
    ("sizes", "activation", "dtype"),
    [
        ((1, 0, 1, 1, 1), "tanh", torch.float64),
        ((3, 2, 2, 19, 21), "relu", torch.float64),
        ((18, 17, 5, 8, 16), "tanh", torch.float64),
        ((8, 8, 6, 33, 9), "tanh", torch.float32),
    ],
)
def test_the_kernels_values_and_gradients_equal_autograds(sizes, activation, dtype):
    assert kernel.available()
    arguments = *problem(*sizes, dtype), activation
    fused, plain = (values_and_gradients(f, *arguments) for f in (rollout, plain_rollout))
    for ours, theirs in zip(fused, plain, strict=True):
        assert (ours - theirs).abs().max() <= 300 * torch.finfo(dtype).eps * theirs.abs().max()


def test_the_output_comes_from_the_state_before_the_step():
    delay = torch.tensor([[1.0, 0, 0], [0, 1, 0]])  # r = z, z+ = x
    r, last = rollout(delay, torch.tensor([[[1.0], [2], [3]]]), torch.tensor([[9.0]]), "tanh")
    assert (r.tolist(), last.tolist()) == ([[9, 1, 2]], [[3]])


def test_signals_that_do_not_fit_never_reach_the_kernel():
    W, x, z = problem(3, 2, 2, 4, 5)
    for signals, states in (x[..., :1], z), (x, z[:2]), (x[0], z):
        with pytest.raises(ValueError, match="do not fit"):
            rollout(W, signals, states, "tanh")


def test_without_a_compiler_the_plain_rollout_stands_in_with_one_warning(monkeypatch, caplog):
    arguments = *problem(3, 2, 2, 4, 5), "relu"
    expected = values_and_gradients(rollout, *arguments)
    monkeypatch.setenv("CC", "no-such-cc")
    for name in "available", "fallback", "load":
        monkeypatch.setattr(kernel, name, cache(getattr(kernel, name).__wrapped__))
    for _ in range(2):
        torch.testing.assert_close(values_and_gradients(rollout, *arguments), expected)
    assert len(caplog.messages) == 1
    assert "falls back to plain PyTorch" in caplog.text
