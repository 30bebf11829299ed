"""Which operating points training saw. All is standardised."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import vq

from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.reference.layer.thresholds import CALMING, MOST_NOVELTY
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.calibration.parity import BLUR
from renfdi_train.calibration.thresholds import ROWS
from renfdi_train.data.dataset import RANGE_MARGIN

PROTOTYPES = 8
COVERED = 0.995  # This share of training lies within 1 of a prototype.


@dataclass(frozen=True, eq=False)
class Novelty:
    whitening: Array  # (directions, n)
    prototypes: Array  # (prototypes, directions)
    factor: Array  # (T,): on the healthy samples.


def fit_novelty(healthy: Healthy, trend: Array, shifts: Array, *, wanted: bool) -> Novelty:
    """Prototypes of the whitened trends (T, n) of the inputs that the filters read. The
    declared `shifts` (k, n) were trained on, so each moves a place by no more than the blur."""
    read = np.flatnonzero(healthy.moving[: healthy.first] & wanted)
    whitening = np.zeros((max(len(read), 1), trend.shape[1]))
    if not len(read):
        return Novelty(whitening, np.zeros((1, 1)), np.ones(len(trend)))
    covariance = np.atleast_2d(np.cov(trend[:, read].T)) + BLUR * np.eye(len(read))
    covariance += shifts[:, read].T @ shifts[:, read] / BLUR
    whitening[:, read] = np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))
    places = trend @ whitening.T
    prototypes = _prototypes(places[:: len(places) // ROWS + 1])
    squares = vq(places, prototypes)[1] ** 2
    unit = np.quantile(squares, COVERED) + 2 * BLUR

    fading = np.arange(len(squares)) * np.log1p(-CALMING)
    peaks = np.log((squares / unit).clip(1, MOST_NOVELTY))
    factor = np.exp(np.maximum.accumulate(peaks - fading) + fading)
    return Novelty(whitening / np.sqrt(unit), prototypes / np.sqrt(unit), factor)


def outside_other_folds(healthy: Healthy) -> Flags:
    """(T, inputs): where an input would be out of range, had its fold not been seen."""
    inputs, fold = healthy.x[:, : healthy.first], healthy.data.fold
    outside = np.zeros(inputs.shape, bool)
    for own in (fold == k for k in np.unique(fold) if np.ptp(fold)):
        low, high = inputs[~own].min(axis=0), inputs[~own].max(axis=0)
        margin = RANGE_MARGIN * (high - low)
        outside[own] = (inputs[own] < low - margin) | (inputs[own] > high + margin)
    return outside


def _prototypes(places: Array) -> Array:
    """k-means, from points that lie far apart, so that rare places get a prototype too."""
    centres = places.mean(axis=0, keepdims=True)
    while len(centres) < PROTOTYPES and (distance := vq(places, centres)[1]).any():
        centres = np.vstack([centres, places[np.argsort(distance)[-1 - len(places) // 100]]])
    for _ in range(10):
        nearest = vq(places, centres)[0]
        centres = np.array([places[nearest == k].mean(axis=0) for k in np.unique(nearest)])
    return np.asarray(centres)
