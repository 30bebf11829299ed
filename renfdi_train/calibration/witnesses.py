"""What the signals say about each other. All is standardised.

With `K` the inverse covariance of the healthy misfits `a`, a fault that moves them along `s`
has the score `s'K a / sqrt(s'K s)`, and the true fault has the highest. For a sensor, `s` is a
unit vector. For an input, it is measured.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import connected_components

from renfdi_codegen.bank.weights import Array, Flags
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.data.dataset import Folds

TWINS = 0.7  # Sensors whose residuals correlate by more than this have their errors in common.
CUTS = 0.15, 0.3, 0.5, 0.7, 0.9, 1.0  # Correlations below one of these are taken for chance.
SPARSITY = 0.02  # What a higher cut is worth, as a share of the variance.
QUICK_TOO = 0.4  # Two signals that merely drift together do not correlate by this in their changes.
INPUT_BLUR = 0.02  # A variance that every combination of inputs has at least.
NEGLIGIBLE = 0.02  # Of a score's standard deviation. A link that adds less is left out.


def twins(healthy: Healthy) -> Array:
    """(m, m): how much of each prediction to add to each residual.

    Filters that were trained apart err apart, even for two sensors that read alike. With their
    predictions blended as unseen data suggest, they err alike, and the error cancels.
    """
    predicted, residual = healthy.expected[:, healthy.first :], healthy.residual
    sources = healthy.pure & healthy.moving[healthy.first :]
    # One fold that is unlike the rest can throw two unrelated filters off together.
    fold = healthy.data.fold
    usual = np.median([correlation(residual[fold == k]) for k in np.unique(fold)], axis=0)
    alike = (np.abs(usual) > TWINS) & sources & healthy.pure[:, None]
    gram, moments = (predicted.T @ each / len(residual) for each in (predicted, residual))
    links = np.zeros(alike.shape)
    for i, group in enumerate(alike):
        if group.sum() > group[i]:
            ridge = 1e-4 * np.eye(group.sum())
            links[i, group] = -np.linalg.solve(gram[group][:, group] + ridge, moments[group, i])
    return links


def correlation(series: Array) -> Array:
    moments = series.T @ series + 1e-30 * np.eye(series.shape[1])
    return np.asarray(moments / np.sqrt(np.outer(moments.diagonal(), moments.diagonal())))


def precision(misfits: Array, fold: Folds, related: Array, blur: Array) -> Array:
    """`K`, with as many groups of sensors kept apart as the folds allow.

    `related` (m, m) is how the sensors' quick changes correlate, and `blur` (m,) the misfit that
    is too small to go by.
    """
    parts = np.array([(rows := misfits[fold == k]).T @ rows for k in np.unique(fold)])
    others = (parts.sum(axis=0) - parts) / np.maximum(len(fold) - np.unique_counts(fold).counts, 1)[
        :, None, None
    ]
    strength, floor = np.abs(correlation(misfits)), np.diag(blur**2)

    def together(cut: float) -> Flags:
        group = connected_components((strength > cut) & (related > min(cut, QUICK_TOO)))[1]
        return np.asarray(group[:, None] == group)

    def cost(cut: float) -> float:
        K = np.linalg.inv(others * together(cut) + floor)
        rows = K / K.diagonal(0, 1, 2)[..., None]
        left = ((rows @ parts) * rows).sum(axis=(0, 2)) / len(fold)
        return float(np.log(left + blur**2).mean() - SPARSITY * cut)

    kept = together(min(CUTS, key=cost))
    return np.asarray(np.linalg.inv(parts.sum(axis=0) / len(fold) * kept + floor) * kept)


def input_scores(inputs: Array, responses: Sequence[Array], K: Array) -> Array:
    """(inputs, n): the weights of each input's score, which has a healthy variance of 1.

    `inputs` are as the view smooths them, and `responses[j]` (samples, m) are the misfits that an
    offset of 1 on input j brought about. Where their sign changes with the operating point, the
    input's own value says nothing about it.
    """
    count, root = inputs.shape[1], np.linalg.cholesky(K)
    among_inputs = np.linalg.inv(inputs.T @ inputs / len(inputs) + INPUT_BLUR * np.eye(count))
    scores = np.zeros((count, count + len(K)))
    for j, response in enumerate(responses):
        white = response @ root
        powers, directions = np.linalg.eigh(white.T @ white / len(white))
        if powers[-1] > 1e-12:
            along = directions[:, -1] * np.sqrt(powers[-1])
            sureness = white.mean(axis=0) @ along / powers[-1]
            row = np.concatenate([sureness * among_inputs[j], root @ along])
            scores[j] = row / np.sqrt(sureness**2 * among_inputs[j, j] + powers[-1])
    spread = np.concatenate([inputs.std(axis=0), np.sqrt(np.linalg.inv(K).diagonal())])
    return np.asarray(scores * (np.abs(scores) * spread > NEGLIGIBLE))
