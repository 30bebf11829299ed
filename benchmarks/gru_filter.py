"""A GRU as a fault filter, with a fused rollout for training."""

from functools import cache
from pathlib import Path
from typing import Any

import torch
from cffi import FFI
from torch import Tensor, nn

from renfdi_codegen.bank import Form
from renfdi_codegen.toolchain.compiler import build_library

LANES = 16

ffi = FFI()
ffi.cdef("""
    void forward(float *, float *, float *, float *, int, int);
    void backward(float *, float *, float *, float *, float *, float *, int, int);
""")


class GruFilter(nn.Module):
    """On standardised signals (batch, T, n), with its own sensor last. `white` (n, n) mixes them
    for the gates, and would fold into their weights."""

    def __init__(self, form: Form, units: int, white: Tensor) -> None:
        super().__init__()
        self.form, self.white = form, white
        self.gru = nn.GRU(len(white), units, batch_first=True)
        self.head = nn.Linear(units + len(white), 1)
        for parameter in self.head.parameters():
            nn.init.normal_(parameter, std=0.01)

    @staticmethod
    def multiply_adds(units: int, signals: int) -> int:
        return (3 * units + 1) * (units + signals)

    def forward(self, x: Tensor) -> Tensor:
        """The residual (batch, T), by PyTorch's own GRU."""
        output = self.head(torch.cat([self.gru(x @ self.white)[0], x], dim=-1))[..., 0]
        return self._residual(x, output)

    def fused(self, x: Tensor) -> Tensor:
        """The same, many times as fast."""
        gru, units = self.gru, self.gru.hidden_size
        padded = nn.functional.pad(x, (0, 0, 0, 0, 0, -len(x) % LANES))
        lanes = padded.unflatten(0, (-1, LANES)).permute(0, 2, 3, 1).contiguous()
        W = torch.column_stack([gru.weight_ih_l0 @ self.white.T, gru.bias_ih_l0])
        U = torch.column_stack([gru.weight_hh_l0, gru.bias_hh_l0])
        h = _Recurrence.apply(U, _each(W, nn.functional.pad(lanes, (0, 0, 0, 1), value=1.0)))
        from_h, from_x = self.head.weight[:, :units], self.head.weight[:, units:]
        output = (_each(from_h, h) + _each(from_x, lanes))[:, :, 0] + self.head.bias
        return self._residual(x, output.mT.flatten(0, 1)[: len(x)])

    def _residual(self, x: Tensor, output: Tensor) -> Tensor:
        return x[..., -1] - output if self.form == "observer" else output


def _each(matrix: Tensor, columns: Tensor) -> Tensor:
    """`matrix @ columns`, laid out as the kernel wants it."""
    return (matrix.expand(*columns.shape[:2], -1, -1) @ columns).contiguous()


@cache
def _kernel(units: int) -> Any:
    source = {"gru.c": Path(__file__).with_name("gru_kernel.c").read_text()}
    return ffi.dlopen(str(build_library(source, ["-O3", "-march=native", f"-DH={units}"])))


def _pointers(*tensors: Tensor) -> list[Any]:
    return [ffi.from_buffer("float[]", tensor.detach().numpy()) for tensor in tensors]


class _Recurrence(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, U: Tensor, driven: Tensor) -> Tensor:
        (blocks, steps), units = driven.shape[:2], len(U) // 3
        h, kept = (torch.empty(blocks, steps, rows, LANES) for rows in (units, 4 * units))
        _kernel(units).forward(*_pointers(U, driven, h, kept), blocks, steps)
        ctx.save_for_backward(U, h, kept)
        return h

    @staticmethod
    def backward(ctx: Any, grad_h: Tensor) -> tuple[Tensor, Tensor]:
        (U, h, kept), (blocks, steps, units, _) = ctx.saved_tensors, grad_h.shape
        grad_driven, grad_U = (
            torch.empty(blocks, steps, len(U), LANES),
            torch.zeros(*U.shape, LANES),
        )
        buffers = U, h, kept, grad_h.contiguous(), grad_driven, grad_U
        _kernel(units).backward(*_pointers(*buffers), blocks, steps)
        return grad_U.sum(dim=-1), grad_driven
