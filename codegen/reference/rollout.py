"""A bank's filters in float64, stepped side by side."""

from collections.abc import Sequence

import numpy as np

from renfdi_codegen.bank import Filter
from renfdi_codegen.bank.activations import ACTIVATIONS
from renfdi_codegen.bank.weights import Array


class Filters:
    """The equations of `Weights`. Smaller filters are padded with zeros to the largest size."""

    def __init__(self, filters: Sequence[Filter]) -> None:
        weights = [f.weights for f in filters]
        self.nz = nz = max(w.n_states for w in weights)
        self.nv = nv = max(w.n_neurons for w in weights)

        def stack(name: str, *shape: int) -> Array:
            padded = np.zeros((len(weights), *shape))
            for block, w in zip(padded, weights, strict=True):
                array = getattr(w, name)
                block[tuple(map(slice, array.shape))] = array
            return padded

        def rows(v: str, r: str, z: str, *columns: int) -> Array:
            blocks = stack(v, nv, *columns), stack(r, 1, *columns), stack(z, nz, *columns)
            return np.concatenate(blocks, axis=1)

        # One row for each of (v, r, z+), so that a step is a few products for the whole bank.
        self.z0, self.Z0 = stack("z0", nz), stack("Z0", nz, weights[0].n_signals)
        self._bias = rows("bv", "br", "bz")
        self._from_z = rows("C1", "C2", "A", nz)
        self._from_w = rows("D11", "D21", "B1", nv).transpose(2, 0, 1).copy()
        self._from_x = rows("D12", "D22", "B2", weights[0].n_signals)
        self._activations = [
            (function, np.array([f.activation == name for f in filters]))
            for name, function in ACTIVATIONS.items()
            if any(f.activation == name for f in filters)
        ]

    @property
    def W(self) -> Array:
        """Each filter's weights, with rows for `(v, r, z+)` and columns for `(z, w, x, 1)`."""
        blocks = self._from_z, self._from_w.transpose(1, 2, 0), self._from_x, self._bias[..., None]
        return np.concatenate(blocks, axis=-1).copy()

    def start(self, x: Array) -> Array:
        """The states (..., m, nz) for the first centred signals (..., n)."""
        z: Array = self.z0 + (self.Z0 @ x[..., None, :, None])[..., 0]
        return z

    def step(self, z: Array, x: Array) -> tuple[Array, Array]:
        """From states (..., m, nz) and centred signals (..., n): next states, and residuals."""
        sums = (self._from_z @ z[..., None] + self._from_x @ x[..., None, :, None])[..., 0]
        sums += self._bias
        for k, column in enumerate(self._from_w):
            sums += column * self._activate(sums[..., k])[..., None]
        return sums[..., self.nv + 1 :], sums[..., self.nv]

    def run(self, x: Array) -> Array:
        """Residuals (..., T, m) for centred signals (..., T, n), from the start."""
        z, residuals = self.start(x[..., 0, :]), np.empty((*x.shape[:-1], len(self.z0)))
        for t in range(x.shape[-2]):
            z, residuals[..., t, :] = self.step(z, x[..., t, :])
        return residuals

    def _activate(self, v: Array) -> Array:
        (first, _), *others = self._activations
        w: Array = first(v)
        for function, chosen in others:
            w = np.where(chosen, function(v), w)
        return w
