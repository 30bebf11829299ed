"""Which operating points training saw, and how wary the monitor is of the others."""

from dataclasses import dataclass

import numpy as np
from scipy.cluster.vq import vq

from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.legacy.layer_v2 import FIRST_WARINESS
from renfdi_codegen.legacy.layer_v2.conditions import MOST_WARINESS
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.data.dataset import RANGE_MARGIN

CALMING = 0.01
MOST_PROTOTYPES = 16
SAMPLES_EACH = 1000  # For each prototype.
ROWS = 4000
BLUR = 0.05  # A variance that every direction has at least, so that none is taken too exactly.
COVERED = 0.995  # This share of training lies well within 1 of a prototype.
FEW_SAMPLES = 150  # So few show only a part of what is usual, and double that distance.


@dataclass(frozen=True, eq=False)
class Familiarity:
    whitening: Array  # (directions, n)
    prototypes: Array  # (prototypes, directions)
    wariness: Array  # (T,): as it would be had the sample's fold not been seen.
    outside: Flags  # (T, inputs): likewise, beyond the range of training.


def familiarity(healthy: Healthy, trend: Array, *, wary: bool = True) -> Familiarity:
    """Prototypes of the whitened trends (T, n) of the inputs that the filters read. Unless
    it is to be `wary`, every place is the same."""
    data, read = healthy.data, np.flatnonzero(healthy.moving[: healthy.first])
    read = read if wary else read[:0]
    whitening = np.zeros((max(len(read), 1), trend.shape[1]))
    if len(read):
        covariance = np.atleast_2d(np.cov(trend[:, read].T)) + BLUR * np.eye(len(read))
        whitening[:, read] = np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))
    places = trend @ whitening.T
    count = min(max(data.n_samples // SAMPLES_EACH, 1), MOST_PROTOTYPES) if len(read) else 1
    prototypes = _prototypes(places, count)
    usual = np.quantile(vq(places, prototypes)[1], COVERED)
    reach = np.hypot(1.1 * usual * (1 + FEW_SAMPLES / data.n_samples), 0.3)

    inputs = healthy.x[:, : healthy.first]
    distance, outside = np.zeros(data.n_samples), np.zeros(inputs.shape, bool)
    for fold in np.unique(data.fold):
        own = data.fold == fold
        distance[own] = vq(places[own], _prototypes(places[~own], count))[1] / reach
        low, high = inputs[~own].min(axis=0), inputs[~own].max(axis=0)
        margin = RANGE_MARGIN * (high - low)
        outside[own] = (inputs[own] < low - margin) | (inputs[own] > high + margin)

    excess = (
        np.maximum(np.minimum(distance**2, MOST_WARINESS), FIRST_WARINESS * (data.age == 0)) - 1
    )
    fading = np.arange(len(excess)) * np.log1p(-CALMING)
    lingering = np.exp(np.maximum.accumulate(np.log(excess.clip(1e-30)) - fading) + fading)
    return Familiarity(whitening / reach, prototypes / reach, 1 + lingering, outside)


def _prototypes(places: Array, count: int) -> Array:
    """k-means, from points that lie far apart, so that rare places get a prototype too."""
    places = places[:: len(places) // ROWS + 1]
    centres = places.mean(axis=0, keepdims=True)
    while len(centres) < count and (distance := vq(places, centres)[1]).any():
        centres = np.vstack([centres, places[np.argsort(distance)[-1 - len(places) // 100]]])
    for _ in range(10):
        nearest = vq(places, centres)[0]
        centres = np.array([places[nearest == k].mean(axis=0) for k in np.unique(nearest)])
    return np.asarray(centres)
