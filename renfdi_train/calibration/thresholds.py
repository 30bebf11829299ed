"""A threshold for what health can do to a statistic: its shape, its height, and a margin."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from renfdi_codegen.bank.weights import Array
from renfdi_train.calibration.series import independent
from renfdi_train.calibration.timing import Timing
from renfdi_train.settings import QUIET_SAMPLES

EXPECTILE = 0.9  # The shape follows the upper part of the statistic,
FLAT = 0.15  # with this share of its mean added, as it is only a fit.
RARE = 0.005  # The share of the samples that may fail a test, before its margin.
SCARCITY = 3.0  # Over the root of the number of independent samples, this adds up to 100 %.
ROWS = 8000
TINY = 1e-6


@dataclass(frozen=True)
class Rule:
    """How all thresholds of a bank get their heights."""

    timing: Timing
    rate: float  # False alarms of the whole bank, for each sample.

    def margin(self, usual: float, series: Array) -> float:
        """The `usual` one is for the default rate and plenty of data. Peaks are taken to have a
        Gaussian tail."""
        tail = math.log(min(self.rate, 0.1)) / math.log(1 / QUIET_SAMPLES)
        return usual * math.sqrt(tail) * min(1 + SCARCITY / math.sqrt(independent(series)), 2)

    def height(self, ratios: Array, margin: float) -> float:
        """For a statistic over its shape. However rare a healthy spell is, it must raise no alarm
        unless the rate allows one in so many samples."""
        allowed = math.floor(self.rate * len(ratios)) / len(ratios)
        usual, always = (
            self.least(lambda height: ratios / height, ratios.max(), share)
            for share in (max(RARE, allowed), allowed)
        )
        return max(margin * usual, always)

    def least(self, ratios_at: Callable[[float], Array], most: float, share: float = RARE) -> float:
        """The lowest level, to 1 %, at which a test fails for at most this share of the samples."""
        return lowest(
            lambda level: self.timing.failing(ratios_at(level)).mean() <= share, float(most) + TINY
        )

    def fitted(self, features: Array, statistic: Array, margin: float, least_term: float) -> Array:
        """The weights of `features` (T, k), the first of which is constant, for a threshold. A
        feature that adds less than `least_term` of it is left out."""
        weights = _envelope(features, statistic)
        terms = weights * features.mean(axis=0)
        if not (kept := np.r_[True, terms[1:] > least_term * terms.sum()])[weights > 0].all():
            weights = _envelope(features * kept, statistic)
        return weights * self.height(statistic / (features @ weights), margin)


def lowest(suffices: Callable[[float], bool], most: float) -> float:
    """The least level that suffices, to 1 %, by bisection over three decades; or else `most`."""
    low, high = most / 1000, most
    for _ in range(10):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high


def _envelope(features: Array, statistic: Array) -> Array:
    """Weights of at least 0 for an upper expectile, by iterated least squares."""
    every = len(statistic) // ROWS + 1
    F, y = features[::every], statistic[::every]
    weight, ridge = np.ones(len(y)), TINY * len(y) * np.eye(F.shape[1])
    for _ in range(5):
        weighted = F.T * weight
        L = np.linalg.cholesky(weighted @ F + ridge)
        c: Array = nnls(L.T, np.linalg.solve(L, weighted @ y))[0]
        weight = np.where(y > F @ c, EXPECTILE, 1 - EXPECTILE)
    c[0] += FLAT * (F @ c).mean() + TINY
    return c
