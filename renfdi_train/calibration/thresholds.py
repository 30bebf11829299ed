"""One test's threshold, from its statistic on healthy samples that no filter was fitted on.

Its shape follows the operating point. Its height is set to a rate of false alarms, with a margin
that grows as the independent samples get fewer, and as the folds differ.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.special import stdtrit

from renfdi_codegen.bank.weights import Array
from renfdi_train.calibration.series import lasting
from renfdi_train.data.dataset import Folds, true_runs

SHAPE_SAMPLES = 30  # With fewer independent samples than this, a threshold is flat.
SHAPE_ROWS = 5000
PEAKS = 30  # In the fit of the shape, a sample above it counts this many times.
RIDGE = 0.01
LEAST_BASE = 0.3  # Of the mean threshold.

FREEDOM = 0.3  # Student's degrees of freedom for each independent sample.
RAREST = 1e-4  # His tail is followed this far,
BRIEFLY = 0.7  # and counts for this share, as a peak must also last.
WORTH_WAITING = 0.8  # A longer hold must cut the threshold to this share.
ANOTHER_DAY = 3.0  # It is at most this many times as bad as the worst fold.
HIGHEST = 100.0  # standard deviations
VIOLENT = 2.0  # thresholds


@dataclass(frozen=True, eq=False)
class Statistic:
    values: Array  # (T,): NaN where the sensor is not judged.
    fold: Folds
    samples: float  # The independent ones that it is worth.
    signed: bool  # It is the size of something that is 0 on average.


@dataclass(frozen=True, eq=False)
class Threshold:
    weights: Array  # Of the features, of which the first is 1.
    hold: int


def threshold(
    statistic: Statistic,
    features: Array,
    least_term: float,
    holds: Sequence[int],
    debounce: int,
    rate: float,
) -> Threshold:
    """One that gives false alarms at the `rate` a sample, at the shortest of the `holds` that
    will do. A slow signal can stand for the day, so the shape too is judged on unseen folds."""
    judged, fold, samples = ~np.isnan(statistic.values), statistic.fold, statistic.samples
    values = np.where(judged, statistic.values, 0)
    shape, ratio = np.eye(features.shape[1])[0], values.copy()
    if samples > SHAPE_SAMPLES and features.shape[1] > 1:
        rows = np.flatnonzero(judged)[:: len(values) // SHAPE_ROWS + 1]
        shape = _shape(values[rows], features[rows], samples, least_term)
        for k in np.unique(fold):
            others = rows if (fold[rows] == k).all() else rows[fold[rows] != k]
            unseen = _shape(values[others], features[others], samples, least_term)
            ratio[fold == k] /= features[fold == k] @ unseen / np.mean(features[rows] @ unseen)

    best, hold = _height(statistic, ratio, holds[0] + debounce, rate), holds[0]
    for longer in holds[1:]:
        if (lower := _height(statistic, ratio, longer + debounce, rate)) < WORTH_WAITING * best:
            best, hold = lower, longer
    return Threshold(shape * best, hold)


def violence(values: Array, typical: float) -> int:
    """The longest that a statistic was far over its typical threshold, whatever the excuse."""
    return max((stop - start for start, stop in true_runs(values > VIOLENT * typical)), default=0)


def _shape(values: Array, features: Array, samples: float, least_term: float) -> Array:
    """The weights of an upper envelope of the values, with a mean of 1.

    This is an expectile regression, as it is the peaks that cause false alarms. Errors are
    relative, so that quiet operating points count too.
    """
    weights, means = np.eye(features.shape[1])[0], features.mean(axis=0) + 1e-9
    terms, size = features / means, (values + 1e-12) / (values.mean() + 1e-12)
    ridge = np.diag(1 - weights) * (RIDGE + 5 / samples) + 1e-9 * np.eye(len(means))
    for _ in range(5):
        fit = terms @ weights
        counts = np.where(size > fit, PEAKS, 1) / fit**2
        rows = terms.T * counts / counts.sum()
        root = np.linalg.cholesky(rows @ terms + ridge)
        weights = nnls(root.T, np.linalg.solve(root, rows @ size))[0]
        weights[0] = max(weights[0], LEAST_BASE * weights.sum())
        weights[1:] *= weights[1:] > least_term * weights.sum()
    return np.asarray(weights / weights.sum() / means)


def _height(statistic: Statistic, ratio: Array, hold: int, rate: float) -> float:
    """The level that the ratio of statistic to shape keeps to for `hold` samples, at the rate."""
    judged, samples, kept = ~np.isnan(statistic.values), statistic.samples, lasting(ratio, hold)
    block = min(max(round(4 * len(ratio) / samples), hold), len(ratio) // 8)
    peak, doubt = _peak(kept, block, rate), 1 + samples**-0.5
    if rate * len(ratio) >= 1:
        peak *= doubt
    else:  # The more the folds differ, the worse the next day may be.
        tops = [kept[statistic.fold == k].max() for k in np.unique(statistic.fold[judged])]
        apart = max(tops) / max(np.median(tops), 1e-12)
        peak = max(peak, doubt * max(tops) * min(np.sqrt(apart), ANOTHER_DAY))

    # Few samples may all have been small by luck.
    chance = np.clip(rate * len(ratio) / samples, RAREST, 0.1)
    mean = 0.0 if statistic.signed else ratio[judged].mean()
    spread = np.sqrt(np.mean((ratio[judged] - mean) ** 2))
    least = mean + BRIEFLY * spread * stdtrit(max(FREEDOM * samples, 1), 1 - chance)
    return float(min(max(peak, least), HIGHEST))


def _peak(values: Array, block: int, rate: float) -> float:
    """The level that the values pass at the given rate.

    With enough data, that is an order statistic of the blocks' peaks, taken two standard errors to
    the safe side. Beyond the data, the highest peaks are continued with an exponential tail in
    their squares, as the peaks of a smoothed Gaussian signal have.
    """
    peaks = np.sort(np.maximum.reduceat(values, np.arange(0, len(values), block)))[::-1]
    expected = min(rate * block, 1) * len(peaks)
    if (rank := int(expected - 2 * np.sqrt(expected))) >= 1:
        return float(peaks[rank - 1])
    count, squares = min(round(2 * np.sqrt(len(peaks))), len(peaks) - 1), peaks**2
    tail = np.mean(squares[:count] - squares[count])
    return float(np.sqrt(max(squares[count] + tail * np.log(count / expected), squares[0])))
