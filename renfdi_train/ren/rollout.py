"""Runs an explicit REN over sequences: fused in C, or in plain PyTorch.

`W` holds all weights. Its rows give `(v, r, z+)` and its columns take `(z, w, x, 1)`:

    W = [C1 D11 D12 bv]      x: (batch, T, n)    signals
        [C2 D21 D22 br]      z: (batch, nz)      the first state
        [A  B1  B2  bz]

Both rollouts return `r` (batch, T) and the state after the last sample. For a team of networks
that meet the same signals, `W`, `z` and both results have one more axis in front.
"""

from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from renfdi_codegen.bank.activations import ACTIVATIONS, ActivationName
from renfdi_train.ren import kernel

_REALS = {torch.float32: "float", torch.float64: "double"}


def rollout(W: Tensor, x: Tensor, z: Tensor, activation: ActivationName) -> tuple[Tensor, Tensor]:
    """The fused rollout where it can run (on the CPU, with a C compiler), or else the plain one."""
    nz, n = z.shape[-1], x.shape[-1]
    nv, team = W.shape[-2] - nz - 1, W.shape[:-2]
    if x.ndim != 3 or z.shape != (*team, len(x), nz) or nv < 0 or W.shape[-1] != nz + nv + n + 1:
        raise ValueError(
            f"signals {tuple(x.shape)} and states {tuple(z.shape)} do not fit weights "
            f"{tuple(W.shape)}; give (batch, time, signals) and (batch, states)"
        )
    W, z = W.to(x), z.to(x)
    fusable = x.is_cpu and x.dtype in _REALS and activation in kernel.RELU_FLAG
    if fusable and kernel.available():
        library = kernel.load(nz, nv, n, _REALS[x.dtype], activation)
        fused: tuple[Tensor, Tensor] = _Fused.apply(W, x, z, library, torch.is_grad_enabled())  # type: ignore[no-untyped-call]
        return fused
    return plain_rollout(W, x, z, activation)


def plain_rollout(
    W: Tensor, x: Tensor, z: Tensor, activation: ActivationName
) -> tuple[Tensor, Tensor]:
    """Batched eager PyTorch: the fused kernel's oracle, and its fallback."""
    sigma, nz = ACTIVATIONS[activation], z.shape[-1]
    nv = W.shape[-2] - nz - 1
    from_z, from_w = W[..., :nz].mT, W[..., None, :, nz : nz + nv].unbind(dim=-1)
    from_x, bias = W[..., None, :, nz + nv : -1].mT, W[..., None, None, :, -1]
    residuals = [z[..., :0]]
    for driven in (x @ from_x + bias).unbind(dim=-2):
        sums = driven + z @ from_z
        for k, column in enumerate(from_w):
            sums = torch.addcmul(sums, sigma(sums[..., k : k + 1]), column)
        residuals.append(sums[..., nv : nv + 1])
        z = sums[..., nv + 1 :]
    return torch.cat(residuals, dim=-1), z


def _pointer(tensor: Tensor | None) -> Any:
    return kernel.ffi.NULL if tensor is None else kernel.ffi.cast("void *", tensor.data_ptr())


def _batch_last(states: Tensor) -> Tensor:
    """A copy, which the kernel may overwrite."""
    return states.mT.clone(memory_format=torch.contiguous_format)


class _Fused(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, W: Tensor, x: Tensor, z: Tensor, library: Any, record: bool
    ) -> tuple[Tensor, Tensor]:
        batch, steps, _ = x.shape
        W, x, z = W.contiguous(), x.permute(1, 2, 0).contiguous(), _batch_last(z)
        r, members = x.new_empty(*W.shape[:-2], steps, batch), W.shape[:-2].numel()
        size = members * library.tape_bytes(batch, steps)
        tape = torch.empty(size, dtype=torch.uint8) if record else None
        library.forward(*map(_pointer, (W, x, z, r, tape)), members, batch, steps)
        ctx.save_for_backward(W, tape)
        ctx.library, ctx.x_shape = library, x.shape
        return r.mT, z.mT

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, grad_r: Tensor, grad_z: Tensor) -> tuple[Tensor | None, ...]:
        (W, tape), (batch, steps) = ctx.saved_tensors, grad_r.shape[-2:]
        grad_r, grad_z, grad_W = grad_r.mT.contiguous(), _batch_last(grad_z), torch.empty_like(W)
        members = W.shape[:-2].numel()
        grad_x = W.new_empty(members, *ctx.x_shape) if ctx.needs_input_grad[1] else None
        scratch = torch.empty(ctx.library.scratch_bytes(), dtype=torch.uint8)
        buffers = W, tape, grad_r, grad_z, grad_W, grad_x, scratch
        ctx.library.backward(*map(_pointer, buffers), members, batch, steps)
        grad_x = None if grad_x is None else grad_x.sum(dim=0).permute(2, 0, 1)
        return grad_W, grad_x, grad_z.mT, None, None
