"""The few operations that the monitor's step is written in.

Each back end but the C supplies them, so the step is written once: NumPy here, integers in
`c/fixed_reference.py`, and graph nodes in `onnx_export/step.py`. Besides these, the step uses
only `+ - < <= > >= & | ~ abs` and slices.

An array ends in two axes, rows and signals, either of which may be 1. Any before are a batch. A row
is one of several tests, or one of several prototypes.
"""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Flags

Tensor = Any  # Whatever the back end computes with. A constant may be a NumPy array.

ROWS, SIGNALS = -2, -1


class Operations(Protocol):
    def number(self, value: float) -> Tensor:
        """A constant without a unit. That of 0 is also the zero of every unit."""

    def times(self, number: Tensor, value: Tensor) -> Tensor: ...

    def saturate(self, value: Tensor) -> Tensor:
        """Within what the arithmetic can go on adding and multiplying."""

    def mix(self, matrix: Numbers, values: Tensor) -> Tensor:
        """A matrix (rows, signals), or a stack of them, times the values."""

    def gather(self, matrix: Flags, flags: Tensor) -> Tensor:
        """For each row of the matrix, whether any of the flags that it selects is set."""

    def where(self, condition: Tensor, yes: Tensor, no: Tensor) -> Tensor:
        """Of numbers, values or counts, but not of flags."""

    def maximum(self, a: Tensor, b: Tensor) -> Tensor: ...

    def minimum(self, a: Tensor, b: Tensor) -> Tensor: ...

    def largest(self, values: Tensor, axis: int) -> Tensor: ...

    def total(self, values: Tensor, axis: int) -> Tensor: ...

    def any(self, flags: Tensor, axis: int) -> Tensor: ...

    def count(self, flags: Tensor) -> Tensor:
        """How many of the signals' flags are set."""

    def join(self, parts: Sequence[Tensor], axis: int) -> Tensor: ...

    def take(self, values: Tensor, places: Numbers) -> Tensor:
        """The values of some signals."""


class Filters(Protocol):
    """A bank's filters in a back end's own arithmetic, on centred signals (..., 1, n)."""

    def start(self, x: Tensor) -> Tensor:
        """The states for the first sample."""

    def step(self, z: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        """The next states, and the residuals (..., 1, m)."""


class Float64:
    """The operations in NumPy."""

    def number(self, value: float) -> Tensor:
        return value

    def times(self, number: Tensor, value: Tensor) -> Tensor:
        return number * value

    def saturate(self, value: Tensor) -> Tensor:
        return value

    def mix(self, matrix: Numbers, values: Tensor) -> Tensor:
        if matrix.ndim == 2:
            return values @ matrix.T
        # With the stack's axis in front, the whole batch is one product for each.
        rows = values.reshape(-1, *values.shape[-2:]).swapaxes(0, 1) @ matrix.mT
        return rows.swapaxes(0, 1).reshape(*values.shape[:-2], *matrix.shape[:-1])

    def gather(self, matrix: Flags, flags: Tensor) -> Tensor:
        return flags @ matrix.T

    def where(self, condition: Tensor, yes: Tensor, no: Tensor) -> Tensor:
        return np.where(condition, yes, no)

    def maximum(self, a: Tensor, b: Tensor) -> Tensor:
        return np.maximum(a, b)

    def minimum(self, a: Tensor, b: Tensor) -> Tensor:
        return np.minimum(a, b)

    def largest(self, values: Tensor, axis: int) -> Tensor:
        return np.maximum.reduce(values, axis, keepdims=True)

    def total(self, values: Tensor, axis: int) -> Tensor:
        return self.saturate(np.add.reduce(values, axis, keepdims=True))

    def any(self, flags: Tensor, axis: int) -> Tensor:
        return np.logical_or.reduce(flags, axis, keepdims=True)

    def count(self, flags: Tensor) -> Tensor:
        return np.add.reduce(flags, SIGNALS, keepdims=True)

    def join(self, parts: Sequence[Tensor], axis: int) -> Tensor:
        return np.concatenate(parts, axis)

    def take(self, values: Tensor, places: Numbers) -> Tensor:
        return values[..., places]
