"""The robust REN as a PyTorch module."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from renfdi_codegen.bank.activations import ActivationName
from renfdi_codegen.bank.weights import Array
from renfdi_train.ren.parameterization import Construction, Free, coordinates, whitening
from renfdi_train.ren.rollout import rollout


class RobustREN(nn.Module):
    """A contracting acyclic REN with one output, and an l2 gain bound from each signal.

    `limits` are those gains, and then the time constant of the contraction, in samples. Each bound
    whose `starts` entry is not None is learned: it starts there, and stays below its limit.
    `memory` is the longest time constant of the states at the start, and `sharpness` the
    range, as logarithms, of how soon the neurons bend. With the signals' `covariance`, the free
    weights act on whitened signals.
    """

    limits: Tensor
    learned: Tensor
    scale: Tensor
    mix: Tensor
    white: Tensor | None

    def __init__(
        self,
        limits: Sequence[float],
        starts: Sequence[float | None],
        states: int,
        neurons: int,
        *,
        memory: float,
        sharpness: tuple[float, float],
        activation: ActivationName,
        covariance: Array | None = None,
        generator: torch.Generator | None = None,
    ) -> None:
        super().__init__()
        nz, nv, n = states, neurons, len(limits) - 1
        if nz < 1 or nv < 0 or n < 1 or min(*limits, memory) <= 0:
            raise ValueError("a REN needs a state and a signal, and positive gains and memory")
        self.activation, size = activation, 2 * nz + nv

        def random(spread: float, *shape: int) -> Tensor:
            return spread * torch.randn(shape, generator=generator, dtype=torch.float64)

        self.X = nn.Parameter(torch.eye(size) + random(0.3 / size**0.5, size, size))
        self.Y = nn.Parameter(random(0.1, nz, nz))
        self.inflow = nn.Parameter(random(0.1, nv + nz, n + 1))
        self.outflow = nn.Parameter(random(0.01, nz + nv + n + 1))
        self.sharpness = nn.Parameter(torch.linspace(*sharpness, nv, dtype=torch.float64))
        self.z0 = nn.Parameter(self.X.new_zeros(nz))
        shares = [min((s or limit) / limit, 0.7) for s, limit in zip(starts, limits, strict=True)]
        self.logits = nn.Parameter(self.X.new_tensor(shares).logit())

        self.register_buffer("limits", self.X.new_tensor(limits))
        self.register_buffer("learned", torch.tensor([start is not None for start in starts]))
        for name, matrix in zip(("scale", "mix"), coordinates(nz, nv, memory), strict=True):
            self.register_buffer(name, torch.from_numpy(matrix))
        gains = _array(self.limits * self.X.new_tensor(shares))[:-1]
        white = None if covariance is None else torch.from_numpy(whitening(covariance, gains))
        self.register_buffer("white", white)

    def bounds(self) -> Tensor:
        """The gains and the time constant that hold now."""
        return self.limits * self.logits.clamp(min=-15).sigmoid().where(self.learned, 1.0)

    def weights(self, bounds: Tensor | None = None) -> Tensor:
        """The explicit weights, as `rollout` takes them."""
        free = self._free(self.bounds() if bounds is None else bounds)
        W: Tensor = _Construct.apply(self.scale, self.mix, *free)  # type: ignore[no-untyped-call]
        return W

    def construction(self) -> Construction:
        """The explicit weights with their certificate, in NumPy."""
        return _construct(self.scale, self.mix, *self._free(self.bounds()))

    def forward(self, x: Tensor, W: Tensor | None = None) -> Tensor:
        """The output (batch, T) for signals (batch, T, n), from the initial state."""
        W = self.weights() if W is None else W
        return rollout(W, x, self.z0.expand(len(x), -1), self.activation)[0]

    def _free(self, bounds: Tensor) -> tuple[Tensor, ...]:
        inflow = self.inflow if self.white is None else self.inflow @ self.white
        return self.X, self.Y, inflow, self.outflow, self.sharpness, bounds


def _array(tensor: Tensor) -> Array:
    return tensor.numpy(force=True).astype(float)


def _construct(scale: Tensor, mix: Tensor, *free: Tensor) -> Construction:
    return Construction(Free(*map(_array, free)), _array(scale), _array(mix))


class _Construct(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, scale: Tensor, mix: Tensor, *free: Tensor) -> Tensor:
        ctx.construction = _construct(scale, mix, *free)
        return torch.from_numpy(ctx.construction.W).to(scale)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, dW: Tensor) -> tuple[Tensor | None, ...]:
        gradients = ctx.construction.adjoint(_array(dW))
        return None, None, *(torch.from_numpy(gradient).to(dW) for gradient in gradients)
