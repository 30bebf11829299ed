"""Checks a filter's certificate, exactly, knowing nothing of how the filter was trained.

With `a` the contraction rate, `G = diag(gains)` and `S = [0 I 0]`, it must be that `0 < a < 1`,
`P > 0`, `L > 0` and

    blockdiag(a^2 P, 2 L, G^2) - S' L V - V' L S - Z' P Z - O' O  >  0.

docs/guarantees.md derives what follows from this.
"""

import numpy as np

from renfdi_codegen.bank import Certificate, Form
from renfdi_codegen.bank.weights import Weights
from renfdi_codegen.proof.exact import Exact


def objection(weights: Weights, certificate: Certificate, form: Form, own: int) -> str | None:
    """Why the certificate does not hold for these very weights, or None if it does.

    `own` is the index, among the signals, of the sensor that the filter watches.
    """
    a, gains, P, L = certificate.contraction, certificate.gains, certificate.P, certificate.L
    if not 0 < a < 1:
        return "the contraction rate is not between 0 and 1"
    if (gains < 0).any() or (L <= 0).any():
        return "a gain is negative, or a multiplier is not positive"
    if form == "observer" and gains[own] >= 1:
        return "the prediction's gain from its own sensor is not below 1"
    if not Exact.of(P).is_positive_definite():
        return "P is not symmetric and positive definite"

    nz, nv = weights.n_states, weights.n_neurons
    identity = np.eye(nz + nv + weights.n_signals)
    reading = identity[[nz + nv + own]] * (form == "observer")

    # A signal with a gain of zero must have no effect at all. It then drops out of the inequality.
    kept = np.concatenate([np.ones(nz + nv, dtype=bool), gains > 0])
    if np.vstack([weights.Z, weights.V, reading != weights.O])[:, ~kept].any():
        return "a signal with a certified gain of zero has a weight"

    def exact(block: np.ndarray) -> Exact:
        return Exact.of(block[:, kept])

    state, S = exact(identity[:nz]), identity[nz : nz + nv]
    LS, V = exact(L[:, None] * S), exact(weights.V)
    Gx = exact((gains[:, None] * identity[nz + nv :])[gains > 0])
    Z = exact(weights.Z)
    output = exact(weights.O) - exact(reading)  # In the observer form, minus the prediction.
    metric, rate = Exact.of(P), Exact.of(a)

    supply = rate * rate * (state.T @ metric @ state) + Gx.T @ Gx - output.T @ output
    sector = LS.T @ (exact(S) - V)
    if not (supply + sector + sector.T - Z.T @ metric @ Z).is_positive_definite():
        return "the dissipation inequality does not hold for these weights"
    return None
