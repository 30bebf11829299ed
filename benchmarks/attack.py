"""Gradient ascent on the gain of a filter: the search for the worst pair of signals."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from renfdi_codegen.bank import Bank
from renfdi_train.ren.rollout import rollout

Response = Callable[[Tensor], Tensor]  # Standardised signals (batch, T, n) to residuals (batch, T).


def explicit_response(bank: Bank, sensor: int) -> Response:
    """The filter that ships, in PyTorch."""
    f, scales = bank.filters[sensor], torch.tensor([c.scale for c in bank.channels], dtype=float)
    w = f.weights
    W = torch.tensor(np.block([[w.V, w.bv[:, None]], [w.O, w.br[:, None]], [w.Z, w.bz[:, None]]]))
    z0, Z0, unit = torch.tensor(w.z0), torch.tensor(w.Z0), bank.sensors[sensor].scale
    return lambda x: rollout(W, x * scales, z0 + (x[:, 0] * scales) @ Z0.T, f.activation)[0] / unit


def attack(
    response: Response, start: Tensor, signal: int, *, lower: bool = False, steps: int = 100
) -> tuple[float, Tensor, Tensor]:
    """The largest (or smallest) l2 gain found from one signal, and the two inputs that show it.

    Both the signals, which begin as `start` (batch, T, n), and the change to them are moved.
    """
    generator = torch.Generator().manual_seed(0)
    x = start.clone().requires_grad_()
    change = torch.randn(x.shape[:2], generator=generator, dtype=x.dtype)
    change = (0.3 * change + torch.linspace(0, 1, len(x))[:, None]).requires_grad_()
    direction = torch.eye(x.shape[2], dtype=x.dtype)[signal]
    optimiser, sign = torch.optim.Adam([x, change], lr=0.1), -1 if lower else 1
    best = -np.inf, x, x
    for _ in range(steps):
        # At a fixed size, so that float32 code can show the same gain.
        step = 0.05 * change / change.square().mean(dim=1, keepdim=True).sqrt()
        step = step * (torch.arange(x.shape[1]) > 0)  # The gains are from the same state.
        moved = x + step[..., None] * direction
        before, after = response(torch.cat([x, moved])).chunk(2)
        gains = sign * (after - before).norm(dim=1) / step.norm(dim=1)
        if (top := gains.max().item()) > best[0]:
            best = top, x[gains.argmax()].detach().clone(), moved[gains.argmax()].detach()
        optimiser.zero_grad()
        (-gains.sum()).backward()
        optimiser.step()
    return sign * best[0], best[1], best[2]
