"""The tolerance on a residual, carried through the decision layer."""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.guarantees import settling_samples
from renfdi_codegen.reference.decision import Decision, Flags
from renfdi_codegen.verification.expectation import EPSILON, Expectation

# Fixed point adds these to the tolerance on a residual, and one for each sample that the filter
# takes to settle, as rounding errors pile up for that long.
FIXED_COUNTS = 256


@dataclass(frozen=True, eq=False)
class Tolerances:
    """For one stretch of signals. Each broadcasts to (T, m)."""

    residual: Array
    corrected: Array
    statistic: Array
    threshold: Array
    close_statistic: Flags  # Rounding may decide whether the test fails,
    close_allowance: Flags  # or whether it counts as passed.

    @staticmethod
    def of(bank: Bank, expected: Expectation, resolution: Array | float = 0.0) -> "Tolerances":
        """`resolution` is one count of each sensor, in fixed point."""

        def rounding(values: Array, weight: Array | float = 1.0) -> Array:
            # A running mean stops moving when its step is less than its last digit.
            return (2 * EPSILON * np.abs(values) + resolution) * (2 + 1 / weight)

        d, outputs = Decision(bank), expected.outputs
        memory = np.array([settling_samples(f.certificate.contraction) for f in bank.filters])
        residual = expected.tolerance + (FIXED_COUNTS + memory) * resolution
        point = residual + rounding(d.high - d.low, d.tracking)
        bound = d.caution * (np.maximum(d.rise, d.fall) + 2 * d.motion) * point
        threshold = bound + rounding(outputs.threshold, d.smoothing)

        slowest = np.minimum(d.smoothing, 1 - d.decay).min()
        allowance = 2 * d.cross @ (residual + resolution / slowest)
        allowance += rounding(expected.allowance.max(axis=0), slowest)
        evidence = np.maximum(residual + allowance, d.reach * bound)
        statistic = np.maximum(d.level_weight, 1) * evidence
        statistic += rounding(outputs.statistic.max(axis=0), d.smoothing)
        return Tolerances(
            residual=residual,
            corrected=residual + rounding(outputs.corrected),
            statistic=statistic,
            threshold=threshold,
            close_statistic=np.abs(outputs.statistic - outputs.threshold) <= statistic + threshold,
            close_allowance=np.abs(expected.allowance - outputs.threshold) <= allowance + threshold,
        )
