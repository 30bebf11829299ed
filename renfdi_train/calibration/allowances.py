"""What the signals' tolerances can do to each test. All is standardised."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from renfdi_codegen.bank.weights import Array
from renfdi_train.calibration.healthy import Healthy

USUALLY = 0.9  # The quantile over the operating points, wherever one is taken.
STACK = 1.25  # Errors that are even within their bounds add up to this much of their RSS, in 97 %.
WANDER = 0.4  # The share of a sensor's offset tolerance that may change within a run.
ROUGHER = 0.25  # Another sensor of the kind may be noisier by this share of it.


class Allowances(NamedTuple):
    """Each (m,)."""

    parity: Array  # On what changes within a run,
    authority: Array  # and on what stays.
    residual: Array
    noise: Array


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """All that turns tolerances into allowances, so that they can change without the logs."""

    residual: Array  # (m, n): how far an offset of 1 moves each residual,
    parity: Array  # and each parity residual,
    varying: Array  # and by how much that varies.
    level: Array  # (n,): the size of a reading,
    swing: Array  # and of its distance from the median.

    @staticmethod
    def of(healthy: Healthy, responses: Array, weights: Array) -> "Sensitivity":
        """`weights` (m, m) turn residuals into parity residuals."""
        x, of_parity = healthy.x, responses @ weights.T
        return Sensitivity(
            residual=np.quantile(np.abs(responses), USUALLY, axis=1).T,
            parity=np.quantile(np.abs(of_parity), USUALLY, axis=1).T,
            varying=of_parity.std(axis=1).T,
            level=np.quantile(np.abs(x + healthy.zero), USUALLY, axis=0),
            swing=np.quantile(np.abs(x - np.median(x, axis=0)), USUALLY, axis=0),
        )

    def terms(self, gains: Array, offset: Array, gain: Array) -> Array:
        """(m, 2 n): what each offset tolerance can do, and then each gain tolerance."""
        return np.hstack([gains * offset, gains * gain * self.level])

    def allowances(self, offset: Array, gain: Array, ignored: Array) -> Allowances:
        """A fault that one sensor is to let pass, up to `ignored` (n,), must not fail another."""
        m, n = self.parity.shape
        own, others = offset[-m:], (self.parity * (1 - np.eye(n)[-m:])) @ ignored
        changes = np.hstack([self.varying * offset, self.parity * gain * self.swing])
        return Allowances(
            parity=WANDER * own + others + np.linalg.norm(changes, axis=1),
            authority=_stack(self.terms(self.parity, offset, gain)),
            residual=_stack(self.terms(self.residual, offset, gain)),
            noise=ROUGHER * own,
        )


def _stack(terms: Array) -> Array:
    """A tolerance stack: the root of the sum of squares, or the worst case if that is less."""
    return np.asarray(np.minimum(terms.sum(axis=1), STACK * np.linalg.norm(terms, axis=1)))
