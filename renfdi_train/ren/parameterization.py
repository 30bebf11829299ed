"""The direct parameterization: any value of the free parameters gives a certified REN.

This is the paper's appendix with `q = 1`, on signals multiplied by their gains so that `R = I`:

    M   = X3^2 + Z3'Z3 + eps                 (the paper lacks Z3'Z3, and with it |N| < 1)
    N   = [1 - M, -2 Z3'] / (1 + M)          D22 = N
    U   = [0; -D12; B2] - o'N                o = [C2, D21, 0]
    H   = X'X + eps I + U (I - N'N)^-1 U' + o'o
    E   = (H11 + H33 / a^2 + Y - Y') / 2     L = diag(H22) / 2
    E z+ = H31 z + H32 w + B2 x + bz         L v = -H21 z - tril(H22) w + D12 x + bv

It is written in NumPy with its own adjoint, because on matrices this small autograd's bookkeeping
would cost several times as much as the rollout.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from renfdi_codegen.bank.weights import Array

EPSILON = 1e-4

# Shrinking all weights by this fraction leaves the same fraction of slack in the certificate,
# which is the room that rounding to float32 or to fixed point needs.
MARGIN = 2e-5


class Free(NamedTuple):
    """The free parameters, or their gradients."""

    X: Array  # (2 nz + nv, 2 nz + nv), in the coordinates of `Construction`
    Y: Array  # (nz, nz)
    inflow: Array  # (nv + nz, n + 1): [D12 bv; B2 bz]
    outflow: Array  # (nz + nv + n + 1,): C2, D21, X3 - 1, Z3, br
    sharpness: (
        Array  # (nv,): ln(k), for neurons sigma(k v + bv) / k, whose slope is still in [0, 1]
    )
    bounds: Array  # (n + 1,): the gains, then the contraction's time constant a / (1 - a)


def coordinates(nz: int, nv: int, memory: float) -> tuple[Array, Array]:
    """`scale` and `mix`, such that the paper's X is `(scale * X) @ mix`.

    The free X has columns for the mean of z and z+, for w, and for their difference, scaled to
    each state's time constant. `X = I` gives real poles with time constants up to `memory`, and a
    pole at 0.999 answers to a step of the optimiser no more violently than one at 0.5.
    """
    root = np.sqrt(np.geomspace(2 * memory, 1.0, nz) / 4)
    scale, mix = np.ones((2 * nz + nv, 2 * nz + nv)), np.eye(2 * nz + nv)
    scale[:nz, :nz] = np.minimum.outer(root, root)
    scale[:nz, nz:] = 1 / np.maximum(root[:, None], 1)
    scale[nz:, :nz] = 0
    z, z_next = np.arange(nz), np.arange(nz) + nz + nv
    mix[z, z_next], mix[z_next, z], mix[z_next, z_next] = 1.0, 0.5, -0.5
    return scale, mix


def whitening(covariance: Array, gains: Array) -> Array:
    """Takes an `inflow` for whitened signals to one for the signals themselves.

    Signals that move almost as one hide their faults in their small differences, which a step of
    the optimiser would otherwise barely reach. No difference is magnified beyond the gains. For
    uncorrelated signals, this is the identity.
    """
    gains = gains.clip(1e-5, 100)  # A wider range would drown the small eigenvalues in rounding.
    variances, axes = np.linalg.eigh(covariance + np.diag(gains**-2))
    white = axes / np.sqrt(variances) @ axes.T * np.sqrt(1 + gains**-2)
    with_bias: Array = block_diag(white, [1.0])
    return with_bias


class Construction:
    """The explicit weights `W` (laid out as in `rollout`) for given free parameters.

    Their certificate is `P = E' H33^-1 E` with the multiplier `L`. The parameters of several
    networks may be stacked on leading axes. Inside, a vector is a matrix of one row.
    """

    def __init__(self, free: Free, scale: Array, mix: Array) -> None:
        self._free, self._scale, self._mix = free, scale, mix
        nz, size = free.Y.shape[-1], free.X.shape[-1]
        q, nv = size - nz, size - 2 * nz
        z, w, z_next = self._blocks = slice(nz), slice(nz, q), slice(q, None)
        outflow, bounds, k = (a[..., None, :] for a in (free.outflow, free.bounds, free.sharpness))
        self.gains, self._settling = gains, settling = bounds[..., :-1], bounds[..., -1:]
        self.contraction = settling / (1 + settling)

        # Free weights count in units of the signal, or of its gain where that is smaller.
        self._unit = 1 / np.sqrt(1 + gains * gains)
        self._drive = drive = free.inflow[..., :-1] * self._unit
        self._X3_Z3 = X3_Z3 = outflow[..., q:-1] * self._unit
        X3_Z3[..., 0] += 1
        self._M = M = X3_Z3 @ X3_Z3.mT + EPSILON
        self._N = N = _beside(1 - M, -2 * X3_Z3[..., 1:]) / (1 + M)
        o = _beside(outflow[..., :q], np.zeros_like(outflow[..., z]))
        U = -o.mT * N
        U[..., w, :] -= drive[..., :nv, :]
        U[..., z_next, :] += drive[..., nv:, :]
        self._stretch = 1 / np.sqrt(1 - N @ N.mT)  # (I - N'N)^-1 = I + N'N / (1 - |N|^2)
        self._root = _above((scale * free.X) @ mix, U.mT, N @ U.mT * self._stretch, o)
        H = self._root.mT @ self._root + EPSILON * np.eye(size)

        Y = free.Y + H[..., z_next, z]  # So that the free Y sets the states' frequencies by itself.
        self.H33, self._L = H[..., z_next, z_next], H.diagonal(0, -2, -1)[..., w, None] / 2
        self.E = (H[..., z, z] + self.H33 / self.contraction**2 + Y - Y.mT) / 2
        self._E_inverse = np.linalg.inv(self.E)
        self._lower = np.tri(nv, q, nz - 1)
        driven = _beside(drive * gains, free.inflow[..., -1:])
        self._V = _beside(-H[..., w, :q] * self._lower, driven[..., :nv, :]) / self._L
        self._Z = self._E_inverse @ _beside(H[..., z_next, :q], driven[..., nv:, :])
        W = _above(self._V, _beside(o[..., :q], N * gains, outflow[..., -1:]), self._Z)

        k, self._factors = np.exp(k), np.full(W.shape, 1 - MARGIN)
        self._factors[..., :nv, :-1] *= k.mT
        self._factors[..., w] /= k
        self.W: Array = W * self._factors
        self.L: Array = (self._L / k.mT**2)[..., 0]

    def adjoint(self, dW: Array) -> Free:
        """The gradients of the free parameters, from that of `W`: the steps above, backwards."""
        free, N, gains, unit, root = self._free, self._N, self.gains, self._unit, self._root
        (z, w, z_next), nv, size = self._blocks, self.L.shape[-1], free.X.shape[-1]
        q, products, dW = size - free.Y.shape[-1], dW * self.W, dW * self._factors
        d_sharpness = products[..., :nv, :-1].sum(axis=-1) - products[..., w].sum(axis=-2)

        to_v, d_output = dW[..., :nv, :] / self._L, dW[..., nv : nv + 1, :]
        to_z = self._E_inverse.mT @ dW[..., nv + 1 :, :]
        dE = -to_z @ self._Z.mT
        dY = (dE - dE.mT) / 2
        dH = np.zeros_like(free.X)
        dH[..., z, z], dH[..., z_next, z_next] = dE / 2, dE / (2 * self.contraction**2)
        dH[..., w, :q], dH[..., z_next, :q] = -to_v[..., :q] * self._lower, to_z[..., :q]
        dH[..., z_next, z] += dY
        dH[..., w, w] -= np.eye(nv) * (to_v * self._V).sum(axis=-1, keepdims=True) / 2
        d_settling = (dE * self.H33).sum(axis=(-2, -1), keepdims=True)
        d_settling /= -self.contraction * self._settling**2

        d_root = root @ (dH + dH.mT)
        dX = self._scale * (d_root[..., :size, :] @ self._mix.T)
        d_along = d_root[..., -2:-1, :] * self._stretch
        dU = d_root[..., size:-2, :].mT + d_along.mT * N
        do = d_root[..., -1:, :] - N @ dU.mT
        dN = d_output[..., q:-1] * gains + d_along @ root[..., size:-2, :].mT
        dN += self._stretch * (d_along @ root[..., -2:-1, :].mT) * N - root[..., -1:, :] @ dU
        d_X3_Z3 = -2 * (dN @ N.mT + dN[..., :1]) * self._X3_Z3
        d_X3_Z3[..., 1:] -= 2 * dN[..., 1:]
        d_X3_Z3 /= 1 + self._M

        d_inflow = _above(to_v[..., q:], to_z[..., q:])
        d_drive = d_inflow[..., :-1] * gains + _above(-dU[..., w, :], dU[..., z_next, :])
        d_unit = (d_drive * free.inflow[..., :-1]).sum(axis=-2, keepdims=True)
        d_unit += d_X3_Z3 * free.outflow[..., None, q:-1]
        d_gains = (d_inflow[..., :-1] * self._drive).sum(axis=-2, keepdims=True)
        d_gains += d_output[..., q:-1] * N - d_unit * gains * unit**3
        d_inflow[..., :-1] = d_drive * unit
        d_outflow = _beside(d_output[..., :q] + do[..., :q], d_X3_Z3 * unit, d_output[..., -1:])
        d_bounds = _beside(d_gains, d_settling)
        return Free(dX, dY, d_inflow, d_outflow[..., 0, :], d_sharpness, d_bounds[..., 0, :])


def _beside(*blocks: Array) -> Array:
    return np.concatenate(blocks, axis=-1)


def _above(*blocks: Array) -> Array:
    return np.concatenate(blocks, axis=-2)
