"""From a trained network to the explicit, certified filter that ships. All in float64."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, schur

from renfdi_codegen.bank import Certificate, Filter, Form
from renfdi_codegen.bank.activations import ActivationName
from renfdi_codegen.bank.weights import Array, Weights
from renfdi_codegen.errors import CheckError
from renfdi_codegen.proof.certificate import objection
from renfdi_train.ren.parameterization import Construction


def to_filter(
    built: Construction,
    z0: Array,
    Z0: Array,
    *,
    activation: ActivationName,
    form: Form,
    scales: Array,
    read: list[int],
    own: int,
) -> Filter:
    """Fold the scaling and the form into the weights, round them, and check the certificate.

    The network reads the standardised signals with indices `read`. `Z0` takes all of them.
    """
    W, nz, nv, n = built.W, len(z0), len(built.L), len(scales)

    # In this state basis P = E' H33^-1 E is the identity, so rounding hurts all states alike, and
    # A is quasi-triangular, which saves nearly half of its multiply-adds.
    root = np.linalg.solve(np.linalg.cholesky(built.H33), built.E)
    A, rotation = schur(root @ W[nv + 1 :, :nz] @ np.linalg.inv(root))
    basis, size = rotation.T @ root, scales[own]
    select = np.eye(n)[read] / scales
    W = block_diag(np.eye(nv), size, basis) @ W
    W = W @ block_diag(np.linalg.inv(basis), np.eye(nv), select, [1.0])
    W[nv + 1 :, :nz] = A
    certificate = Certificate(
        built.contraction.item(),
        size * built.gains[0] @ select,
        size**2 * np.eye(nz),
        size**2 * built.L,
    )

    # The parameterization leaves room for rounding. Where extreme gains use that up, shrinking
    # all weights by a fraction gives the certificate that fraction of slack.
    for shrink in 0.0, *np.logspace(-5, -1, 9):
        weights = _weights((1 - shrink) * W, basis @ z0, own if form == "observer" else None)
        weights = replace(weights, Z0=basis @ Z0 / scales)
        shipped = Filter(form, activation, weights, certificate)
        if (why_not := objection(shipped.weights, certificate, form, own)) is None:
            return shipped
    raise CheckError(f"the trained filter could not be certified: {why_not}. Try another seed.")


def without_signals(f: Filter, signals: list[int]) -> Filter:
    """The filter with these signals frozen at their offsets. Its certificate still holds, as
    the inequality only loses rows and columns."""
    w, kept = f.weights, ~np.isin(range(f.weights.n_signals), signals)
    blocks = {name: np.where(kept, getattr(w, name), 0.0) for name in ("B2", "D12", "D22", "Z0")}
    certificate = replace(f.certificate, gains=np.where(kept, f.certificate.gains, 0.0))
    return replace(f, weights=replace(w, **blocks), certificate=certificate)


def mean_filter(n_signals: int, own: int) -> Filter:
    """For a sensor that nothing predicts: the observer whose prediction is the sensor's mean."""
    weights = _weights(np.zeros((2, n_signals + 2)), np.zeros(1), own)
    certificate = Certificate(0.01, np.zeros(n_signals), np.eye(1), np.zeros(0))
    return Filter("observer", "tanh", weights, certificate, predictable=False)


def _weights(W: Array, z0: Array, predicted: int | None) -> Weights:
    """Cut W into the paper's matrices. Where it predicts a signal, the output is the miss."""
    nz, nv = len(z0), len(W) - len(z0) - 1
    V, output, Z = np.split(W, [nv, nv + 1])
    if predicted is not None:
        output = np.eye(W.shape[1])[[nz + nv + predicted]] - output
    (A, B1, B2, bz), (C1, D11, D12, bv), (C2, D21, D22, br) = (
        np.split(rows, [nz, nz + nv, -1], axis=1) for rows in (Z, V, output)
    )
    return Weights(A, B1, B2, C1, D11, D12, C2, D21, D22, bz[:, 0], bv[:, 0], br[:, 0], z0)
