"""When a fault began: the change point of the samples that led up to its flag."""

import numpy as np

from renfdi_codegen.bank import Bank, Decision
from renfdi_codegen.bank.decision import Test
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.monitor.internals import Internals
from renfdi_codegen.reference.layer.thresholds import GRACE
from renfdi_codegen.reference.outputs import Kind

PRIOR = 16  # The error counts as 0 for so many samples before the first.


def onset_row(bank: Bank, lead: Internals, j: int, test: Test) -> int:
    """For signal j, whose `test` fails at the last sample."""
    d, kind, is_sensor = bank.decision, lead.kind[-1, j], j >= len(bank.inputs)
    if kind == Kind.STUCK and lead.still[-1, j] > GRACE:
        return max(len(lead) - int(lead.still[-1, j]), 0)
    if test is Test.CONTINUITY:
        return _turn(lead.added[:, test - 1, j].astype(float))
    if not isinstance(d, Decision):
        error, scatter = lead.residual[:, j], lead.threshold[:, 0, j] + (not is_sensor)
    elif not is_sensor:
        error, scatter = _unsmoothed(lead.rho[:, j], d.smoothing), np.ones(len(lead))
    elif kind in (Kind.STUCK, Kind.ERRATIC) and Test.PARITY < test < Test.RANGE:
        excess = (lead.statistic - lead.threshold)[:, test - 1, j]
        return _turn(_unsmoothed(excess, d.smoothing if test is Test.RESIDUAL else d.averaging))
    else:
        error = (lead.residual - lead.estimate)[:, j]
        scatter = lead.novelty * lead.error[:, : Test.RESIDUAL, j].min(axis=1)
    weight = (lead.judged[:, j] | lead.failed[:, j]) / np.square(scatter, dtype=float).clip(1e-60)
    expected = np.nan_to_num(lead.reading[:, j] - error)
    return _likeliest(error.astype(float), expected.astype(float), weight)


def _likeliest(error: Array, expected: Array, weight: Array) -> int:
    """By the generalised likelihood ratio, over an offset, an error of gain and a drift of any
    size, each on top of this machine's own offset."""
    if not weight.any():
        return len(error) - 1

    def tails(values: Array) -> Array:
        return np.cumsum(values[::-1])[::-1]

    total = weight.sum() + PRIOR * np.median(weight[weight > 0])
    centred, ramp = weight * (error - weight @ error / total), tails(tails(weight))
    # For each onset, the weighted sums of a fault's shape x, of x x, and of x times the error.
    sums = (
        (tails(weight), tails(weight), tails(centred)),
        (tails(weight * expected), tails(weight * expected**2), tails(centred * expected)),
        (ramp, 2 * tails(ramp) - ramp, tails(tails(centred))),
    )
    explained = [xe**2 / np.where(xx, xx - x**2 / total, 1) for x, xx, xe in sums]
    return int(np.max(explained, axis=0).argmax())


def _turn(evidence: Array) -> int:
    """Page's estimate: where the running sum of the evidence for a fault was last lowest."""
    total = np.cumsum(np.append(0, evidence[:-1]), dtype=float)
    return len(total) - 1 - int(total[::-1].argmin())


def _unsmoothed(mean: Array, weight: Array) -> Array:
    """The samples that gave an exponential mean."""
    step = np.diff(mean, prepend=mean[:1])
    return np.asarray(mean - step + step / weight)
