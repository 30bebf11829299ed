"""The explicit matrices of one recurrent equilibrium network."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]


def require(condition: Any, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def frozen_array(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    """A finite, read-only float64 copy of `values`, which must have the given shape."""
    array = np.array(values, dtype=np.float64)
    if array.size == 0 and 0 in shape:  # JSON cannot tell one empty shape from another.
        array = array.reshape(shape)
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}, not {shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds a number that is not finite")
    array.flags.writeable = False
    return array


def as_float32(values: Any) -> Any:
    """The nearest float32 values, held in float64. What overflows becomes infinite."""
    with np.errstate(over="ignore"):
        return np.asarray(values, dtype=np.float32).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Weights:
    """One filter, from signals `x` (n) through states `z` (nz) and neurons `w` (nv) to `r` (1):

        v  = C1 z + D11 w + D12 x + bv      w = sigma(v)
        r  = C2 z + D21 w + D22 x + br
        z+ = A  z + B1  w + B2  x + bz      z = z0 + Z0 x at the first sample

    `D11` is strictly lower triangular, so `w` is solved row by row. `C2`, `D21` and `D22` are
    matrices of one row. A signal that the filter does not use has columns of zeros.
    """

    A: Array
    B1: Array
    B2: Array
    C1: Array
    D11: Array
    D12: Array
    C2: Array
    D21: Array
    D22: Array
    bz: Array
    bv: Array
    br: Array
    z0: Array
    Z0: Array = field(default_factory=lambda: np.zeros(0))  # All zeros, unless given.

    def __post_init__(self) -> None:
        nz, nv, n = np.size(self.bz), np.size(self.bv), np.size(self.D22)
        if np.size(self.Z0) == 0:
            object.__setattr__(self, "Z0", np.zeros((nz, n)))
        shapes = {
            "A": (nz, nz), "B1": (nz, nv), "B2": (nz, n), "bz": (nz,), "z0": (nz,), "Z0": (nz, n),
            "C1": (nv, nz), "D11": (nv, nv), "D12": (nv, n), "bv": (nv,),
            "C2": (1, nz), "D21": (1, nv), "D22": (1, n), "br": (1,),
        }  # fmt: skip
        for name, shape in shapes.items():
            object.__setattr__(self, name, frozen_array(name, getattr(self, name), shape))
        if nz == 0:
            raise ValueError("a filter needs at least one state")
        if np.triu(self.D11).any():
            raise ValueError("D11 is not strictly lower triangular")

    @property
    def n_states(self) -> int:
        return len(self.bz)

    @property
    def n_neurons(self) -> int:
        return len(self.bv)

    @property
    def n_signals(self) -> int:
        return self.D22.size

    @property
    def Z(self) -> Array:
        """`[A B1 B2]`: from `(z, w, x)` to the next state."""
        return np.hstack([self.A, self.B1, self.B2])

    @property
    def V(self) -> Array:
        """`[C1 D11 D12]`: from `(z, w, x)` to the neurons."""
        return np.hstack([self.C1, self.D11, self.D12])

    @property
    def O(self) -> Array:  # noqa: E743
        """`[C2 D21 D22]`: from `(z, w, x)` to the output."""
        return np.hstack([self.C2, self.D21, self.D22])

    @property
    def uses(self) -> NDArray[np.bool_]:
        """For each signal, whether any weight reads it."""
        return np.asarray(np.vstack([self.B2, self.D12, self.D22]).any(axis=0))

    @property
    def multiply_adds(self) -> int:
        """The work of one step, counting only weights that are not zero."""
        return sum(int(np.count_nonzero(block)) for block in (self.Z, self.V, self.O))

    def map(self, function: Callable[[Array], Array]) -> "Weights":
        """These weights with `function` applied to every array."""
        return Weights(**{f.name: function(getattr(self, f.name)) for f in fields(self)})
