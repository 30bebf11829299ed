"""The fixed-point monitor in NumPy's integers: what its C must equal, bit for bit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.activations import ActivationName
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import as_float32
from renfdi_codegen.c.constants import Rows
from renfdi_codegen.c.fixed import LIMIT, TANH_BITS, quantise
from renfdi_codegen.reference import Outputs
from renfdi_codegen.reference.operations import Float64, Tensor
from renfdi_codegen.reference.outputs import FIELDS
from renfdi_codegen.stepper import InRows, Stepper
from renfdi_codegen.versions import format_of


def saturate(value: Numbers) -> Numbers:
    return np.asarray(np.minimum(np.maximum(value, -LIMIT), LIMIT))


def narrow(total: Numbers, shift: Numbers | int) -> Numbers:
    """`total / 2**shift`, rounded half up and saturated."""
    return saturate((total + (1 << shift >> 1)) >> shift)


def tanh(v: Numbers) -> Numbers:
    """The steps of c_runtime/tanh_fixed.c, which explains them."""
    one = 1 << TANH_BITS
    size = np.minimum(np.abs(v), 3 * one)
    denominator = 3 * one + (size * size >> TANH_BITS)
    guess = 0xFFFFFFFF // (denominator >> 14)
    reciprocal = guess * ((2**47 - denominator * guess) >> 16) >> 18
    factor = round(2**31 / 9) + (reciprocal * round(2**30 * 8 / 3) >> 31)
    w: Numbers = np.sign(v) * np.minimum((size * factor + 2**30) >> 31, one)
    return w


ACTIVATIONS: dict[ActivationName, Callable[[Numbers], Numbers]] = {
    "tanh": tanh,
    "relu": lambda v: np.maximum(v, 0),
}


class Integers(Float64):
    """The operations of c_runtime/fixed.c. The rest are NumPy's, which keep integers exact."""

    def __init__(self, gain_bits: int) -> None:
        self._bits = gain_bits

    def number(self, value: float) -> Tensor:
        return int(value * 2**self._bits)

    def times(self, number: Tensor, value: Tensor) -> Tensor:
        return narrow(np.multiply(number, value), self._bits)

    def saturate(self, value: Tensor) -> Tensor:
        return saturate(value)

    def mix(self, matrix: Numbers, values: Tensor) -> Tensor:
        """Each product is rounded by itself. Sources without a link are left out, for speed."""
        sources = np.flatnonzero(matrix.reshape(-1, matrix.shape[-1]).any(axis=0))
        return saturate(self.times(matrix[..., sources], values[..., None, sources]).sum(axis=-1))


class FixedReference(Stepper):
    """It takes and gives counts, as `NAME_step_fixed` does."""

    def __init__(self, bank: Bank) -> None:
        self.format = quantise(bank)
        self._sensors = slice(len(bank.inputs), None)
        ops, constants = Integers(self.format.gain_bits), self.format.constants
        filters = _Filters(constants.filters, ops)
        layer = format_of(bank).layer(ops, constants.decision, constants.ranges, bank.reads)
        super().__init__(layer, InRows(filters), filters.z0)

    def in_units(self, outputs: Outputs) -> Outputs:
        """What `NAME_step` makes of them."""
        resolution, zero = self.format.resolutions[self._sensors], self.format.zeros[self._sensors]
        real: dict[str, Any] = {
            name: as_float32((getattr(outputs, name) + zero * (f.type == "reading")) * resolution)
            for name, f in FIELDS.items()
            if f.real
        }
        return replace(outputs, **real)


class _Filters:
    """Side by side, each padded with zeros to the largest size."""

    def __init__(self, filters: Sequence[Rows], ops: Integers) -> None:
        nz, nv = max(f.n_states for f in filters), max(f.n_neurons for f in filters)
        padded = (_padded(f, nz, nv) for f in filters)
        weights, self._bias, self._shifts, self.z0, self._Z0 = map(
            np.array, zip(*padded, strict=True)
        )
        self._from_z, self._from_w, self._from_x = np.split(weights, [nz, nz + nv], axis=-1)
        self._ops, self._activations = (
            ops,
            {
                ACTIVATIONS[name]: np.array([f.activation == name for f in filters])
                for name in {f.activation for f in filters}
            },
        )

    def start(self, x: Numbers) -> Numbers:
        return saturate(self.z0 + self._ops.times(self._Z0, x[..., None, None, :]).sum(axis=-1))

    def step(self, z: Numbers, x: Numbers) -> tuple[Numbers, Numbers]:
        nv = self._from_w.shape[-1]
        sums = (self._from_z @ z[..., None] + self._from_x @ x[..., None, :, None])[..., 0]
        sums += self._bias * LIMIT
        for k in range(nv):
            v = narrow(sums[..., k], self._shifts[:, k])
            for activate, chosen in self._activations.items():
                sums += self._from_w[..., k] * (activate(v) * chosen)[..., None]
        rest = narrow(sums[..., nv:], self._shifts[:, nv:])
        return rest[..., 1:], rest[..., 0]


def _padded(f: Rows, nz: int, nv: int) -> tuple[Numbers, ...]:
    """Weights, biases, shifts and the start, as for `nz` states and `nv` neurons."""
    n = f.weights.shape[1] - f.n_states - f.n_neurons
    rows = np.r_[: f.n_neurons, nv : nv + 1 + f.n_states]
    columns = np.r_[: f.n_states, nz : nz + f.n_neurons, nz + nv : nz + nv + n]
    weights = np.zeros((nv + 1 + nz, nz + nv + n), np.int64)
    bias, shifts = np.zeros((2, nv + 1 + nz), np.int64)
    extra = nz - f.n_states
    assert f.shifts is not None
    weights[np.ix_(rows, columns)], bias[rows], shifts[rows] = f.weights, f.bias, f.shifts
    return weights, bias, shifts, np.pad(f.z0, (0, extra)), np.pad(f.Z0, [(0, extra), (0, 0)])
