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

    Their certificate is `P = E' H33^-1 E` with the multiplier `L`.
    """

    def __init__(self, free: Free, scale: Array, mix: Array) -> None:
        self._free, self._scale, self._mix = free, scale, mix
        nz, q = len(free.Y), len(free.X) - len(free.Y)
        z, w, z_next = self._blocks = slice(nz), slice(nz, q), slice(q, None)
        self.gains = gains = free.bounds[:-1]
        self.contraction = float(free.bounds[-1] / (1 + free.bounds[-1]))

        # Free weights count in units of the signal, or of its gain where that is smaller.
        self._unit = 1 / np.sqrt(1 + gains * gains)
        self._drive = drive = free.inflow[:, :-1] * self._unit
        self._X3_Z3 = X3_Z3 = free.outflow[q:-1] * self._unit
        X3_Z3[0] += 1
        self._M = M = X3_Z3 @ X3_Z3 + EPSILON
        self._N = N = np.concatenate([[1 - M], -2 * X3_Z3[1:]]) / (1 + M)
        o = np.concatenate([free.outflow[:q], np.zeros(nz)])
        U = -o[:, None] * N
        U[w] -= drive[: q - nz]
        U[z_next] += drive[q - nz :]
        self._stretch = 1 / np.sqrt(1 - N @ N)  # (I - N'N)^-1 = I + N'N / (1 - |N|^2)
        self._root = np.concatenate([(scale * free.X) @ mix, U.T, [U @ N * self._stretch, o]])
        H = self._root.T @ self._root
        H.flat[:: len(H) + 1] += EPSILON

        Y = free.Y + H[z_next, z]  # So that the free Y sets the states' frequencies by itself.
        self.H33, self._L = H[z_next, z_next], H.diagonal()[w] / 2
        self.E = (H[z, z] + self.H33 / self.contraction**2 + Y - Y.T) / 2
        self._E_inverse = np.linalg.inv(self.E)
        self._lower = np.tri(q - nz, q, nz - 1)
        driven = np.concatenate([drive * gains, free.inflow[:, -1:]], axis=1)
        self._V = np.hstack([-H[w, :q] * self._lower, driven[: q - nz]]) / self._L[:, None]
        self._Z = self._E_inverse @ np.hstack([H[z_next, :q], driven[q - nz :]])
        output = np.concatenate([o[:q], N * gains, free.outflow[-1:]])
        W = np.concatenate([self._V, [output], self._Z])

        k, self._factors = np.exp(free.sharpness), np.full(W.shape, 1 - MARGIN)
        self._factors[: q - nz, :-1] *= k[:, None]
        self._factors[:, w] /= k
        self.W: Array = W * self._factors
        self.L: Array = self._L / k**2

    def adjoint(self, dW: Array) -> Free:
        """The gradients of the free parameters, from that of `W`: the steps above, backwards."""
        free, N, gains, unit, root = self._free, self._N, self.gains, self._unit, self._root
        (z, w, z_next), nv, size = self._blocks, len(self.L), len(free.X)
        q, products, dW = size - len(free.Y), dW * self.W, dW * self._factors
        d_sharpness = products[:nv, :-1].sum(axis=1) - products[:, w].sum(axis=0)

        to_v, d_output, to_z = dW[:nv] / self._L[:, None], dW[nv], self._E_inverse.T @ dW[nv + 1 :]
        dE = -to_z @ self._Z.T
        dY = (dE - dE.T) / 2
        dH = np.zeros((size, size))
        dH[z, z], dH[z_next, z_next] = dE / 2, dE / (2 * self.contraction**2)
        dH[w, :q], dH[z_next, :q] = -to_v[:, :q] * self._lower, to_z[:, :q]
        dH[z_next, z] += dY
        np.fill_diagonal(dH[w, w], -(to_v * self._V).sum(axis=1) / 2)
        d_settling = -np.vdot(dE, self.H33) / (self.contraction * free.bounds[-1] ** 2)

        d_root = root @ (dH + dH.T)
        dX = self._scale * (d_root[:size] @ self._mix.T)
        d_along = d_root[-2] * self._stretch
        dU = d_root[size:-2].T + d_along[:, None] * N
        do = d_root[-1] - dU @ N
        dN = d_output[q:-1] * gains + root[size:-2] @ d_along - root[-1] @ dU
        dN += self._stretch * (d_along @ root[-2]) * N
        d_X3_Z3 = -2 * (dN @ N + dN[0]) * self._X3_Z3
        d_X3_Z3[1:] -= 2 * dN[1:]
        d_X3_Z3 /= 1 + self._M

        d_inflow = np.concatenate([to_v[:, q:], to_z[:, q:]])
        d_drive = d_inflow[:, :-1] * gains + np.concatenate([-dU[w], dU[z_next]])
        d_unit = (d_drive * free.inflow[:, :-1]).sum(axis=0) + d_X3_Z3 * free.outflow[q:-1]
        d_gains = (d_inflow[:, :-1] * self._drive).sum(axis=0) + d_output[q:-1] * N
        d_gains -= d_unit * gains * unit**3
        d_inflow[:, :-1] = d_drive * unit
        d_outflow = np.concatenate([d_output[:q] + do[:q], d_X3_Z3 * unit, d_output[-1:]])
        return Free(dX, dY, d_inflow, d_outflow, d_sharpness, np.append(d_gains, d_settling))
