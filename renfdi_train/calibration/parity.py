"""What the signals say about each other. All is standardised.

With `K` the inverse covariance of the healthy means `a`, a fault that moves them along `s` is
estimated as `rho = s'K a / s'K s`, with the precision `sqrt(s'K s)`. For a sensor, `s` is a unit
vector. For an input it is measured, and `a` also holds the inputs, as they tell of each other. The
covariance is that of the filters' errors with their margin, plus that of the tolerances, so that
no relation leans on what differs from machine to machine.
"""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank.weights import Array
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.calibration.series import independent

BLUR = 0.02  # A variance that every combination of inputs has at least.
LEAST_VARIANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Parity:
    links: Array  # (n, n)
    precision: Array  # (n,)
    rho: Array  # (T, n). A sensor's is from weights that were fitted on the other folds.

    def of_sensors(self, first: int) -> Array:
        """(m, m), with the ones on the diagonal."""
        return np.asarray(self.links[first:, first:] + np.eye(len(self.links) - first))


def fit_parity(
    healthy: Healthy,
    means: Array,
    responses: Array,
    variances: Array,
    shifts: Array,
    margin: float,
    least_term: float,
) -> Parity:
    """`means` (T, n) are the inputs' trends and the smoothed residuals. The signals' offsets have
    `variances` (n,) among machines, and the user declared `shifts` (k, n).
    An input whose `responses` are 0 gets no estimate."""
    first, errors = healthy.first, means[:, healthy.first :]
    (length, m), n = errors.shape, len(variances)
    spread = (
        sum(v * r.T @ r for v, r in zip(variances, responses, strict=True)) / responses.shape[1]
    )
    # Few independent samples show correlations by chance.
    shrinkage = m / np.array([independent(error) for error in errors.T])
    together = np.outer(healthy.pure, healthy.pure) | np.eye(m, dtype=bool)

    def inverse_covariance(rows: Array) -> Array:
        S = margin**2 * rows.T @ rows / len(rows)
        S += np.diag(shrinkage * S.diagonal() + LEAST_VARIANCE) + spread
        K = np.linalg.inv(S * together)
        return np.asarray(K * (np.abs(K) > least_term * np.sqrt(np.outer(*[K.diagonal()] * 2))))

    K, links, precision = inverse_covariance(errors), np.zeros((n, n)), np.zeros(n)
    links[first:, first:] = K / K.diagonal()[:, None] - np.eye(m)
    precision[first:] = np.sqrt(K.diagonal())
    inputs = means[:, :first] * healthy.moving[:first]
    declared = shifts[:, :first].T @ shifts[:, :first]
    among = np.linalg.inv(inputs.T @ inputs / length + declared + BLUR * np.eye(first))
    sizes = np.sqrt(np.mean(means**2, axis=0) + variances)
    for j in range(first):
        row, precision[j] = _of_input(responses[j], K, among[j], j)
        links[j] = row * (np.abs(row) * sizes * precision[j] > least_term)

    rho = means @ links.T
    rho[:, first:] += errors
    for fold in np.unique(folds := healthy.data.fold) if np.ptp(healthy.data.fold) else ():
        K = inverse_covariance(errors[folds != fold])
        rho[folds == fold, first:] = errors[folds == fold] @ (K / K.diagonal())
    return Parity(links, precision, rho)


def _of_input(response: Array, K: Array, among: Array, j: int) -> tuple[Array, float]:
    """Along the main direction of its response. Where the sign of that changes with the operating
    point, the input's own value says little about it."""
    powers, directions = np.linalg.eig(response.T @ response / len(response) @ K)
    s = directions[:, powers.real.argmax()].real
    if (power := powers.real.max()) < 1e-9:
        return np.zeros(len(among) + len(K)), 0.0
    s = s * np.sqrt(power / (s @ K @ s))
    sureness = response.mean(axis=0) @ K @ s / power
    information = sureness**2 * among[j] + power
    row = np.concatenate([sureness * among, K @ s]) / information
    return row * np.copysign(1, sureness), float(np.sqrt(information))
