"""A threshold that follows the operating point, set to a rate of false alarms.

Its shape comes from all healthy data, as rare operating points may lie in the fitted part alone.
Its height comes from the held-out part.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d
from scipy.optimize import nnls
from scipy.signal import lfilter

from renfdi_codegen.bank import Channel, Detector
from renfdi_codegen.bank.weights import Array

REACH = 3.0  # A sample's evidence is cut off at this many times what fails the test of magnitude.
LEAST_HEIGHT = 3.0  # The threshold is at least this many times the mean smoothed residual.
BLOCK = 8  # Peaks this many smoothing times apart count as independent.
SUPPORT = 10  # Held-out data in which this many false alarms are due need no other evidence.
SHAPE_ROWS = 20_000
RIDGE = 0.005
LEAST_BASE = 0.1  # Of the mean threshold.


@dataclass(frozen=True, eq=False)
class Healthy:
    """One sensor's healthy record."""

    reading: Array  # From the channel's offset.
    residual: Array
    judged: NDArray[np.bool_]  # False during warm-ups.
    held_out: NDArray[np.bool_]


def smooth(values: Array, weight: float) -> Array:
    """The exponential mean, along the first axis, that the decision layer takes."""
    smoothed: Array = lfilter([weight], [1, weight - 1], values, axis=0)
    return smoothed


def with_thresholds(draft: Detector, sensor: Channel, healthy: Healthy, rate: float) -> Detector:
    """The draft, with thresholds that false alarms cross `rate` times a sample."""
    point = np.clip(
        healthy.reading - healthy.residual, sensor.low - sensor.offset, sensor.high - sensor.offset
    )
    motion = np.abs(point - smooth(point, draft.tracking))[healthy.judged]
    point, residual = point[healthy.judged], healthy.residual[healthy.judged]
    held_out = healthy.held_out[healthy.judged]
    pivot, shape = _shape(point, motion, residual, draft.smoothing, sensor.scale)
    spread = _terms(point, motion, pivot) @ shape
    block = round(BLOCK / draft.smoothing)
    lasting = max(draft.debounce.fail_limit // draft.debounce.fail_step * 3 // 4, 1)

    def needed(statistic: Array, threshold: Array) -> float:
        """The factor on the threshold that this statistic asks for. Each test has half the rate."""
        ratio = minimum_filter1d(statistic / threshold, lasting)  # Briefer peaks are debounced.
        if held_out.sum() * rate / 2 >= SUPPORT or held_out.all():
            return _height(_peaks(ratio[held_out], block), rate / 2 * block)
        # Too few held-out peaks to show the tail: add the fitted ones, raised to held-out size.
        optimism = max(_rms(ratio[held_out]) / _rms(ratio[~held_out]), 1.0)
        return _height(_peaks(np.where(held_out, ratio, optimism * ratio), block), rate / 2 * block)

    # The floor and the cut-off move with the height, so approach it from above.
    height, level_weight = 1e3, 1.0
    for _ in range(12):
        bound = np.maximum(height * spread, draft.min_fault)
        evidence = np.clip(residual, -REACH / level_weight * bound, REACH / level_weight * bound)
        threshold = bound[0] + smooth(bound - bound[0], draft.smoothing)
        factor = needed(np.abs(smooth(evidence, draft.smoothing)), threshold)
        level_weight = 1 / max(needed(smooth(np.abs(evidence), draft.smoothing), threshold), 1)
        if 0.99 < factor <= 1 or (factor <= 1 and height == LEAST_HEIGHT):
            break
        height = max(height * factor * 1.002, LEAST_HEIGHT)
    # Where the floor, not the height, stands in the way, the floor has to give.
    min_fault = draft.min_fault * max(factor, 1)
    base, rise, fall, moving = height * shape
    return replace(
        draft,
        min_fault=min_fault,
        base=base,
        pivot=pivot + sensor.offset,
        rise=rise,
        fall=fall,
        motion=moving,
        level_weight=level_weight,
        reach=REACH / level_weight,
    )


def _terms(point: Array, motion: Array, pivot: float) -> Array:
    side = point - pivot
    return np.column_stack([np.ones_like(side), side.clip(min=0), (-side).clip(min=0), motion])


def _shape(
    point: Array, motion: Array, residual: Array, smoothing: float, scale: float
) -> tuple[float, Array]:
    """The pivot, and the weights of `_terms`, that best predict the smoothed residual's size."""
    stride = -(-len(point) // SHAPE_ROWS)
    mean, level = (
        np.abs(smooth(r, smoothing))[::stride] + 1e-6 * scale for r in (residual, np.abs(residual))
    )
    size = (mean / mean.mean() + level / level.mean()) / 2  # Both tests share the threshold.
    units = mean.mean() / np.array([1, scale, scale, scale])
    # A slope that only a narrow range of readings supports would extrapolate wildly.
    ridge = np.diag([0, 1, 1, 0.1]) * np.sqrt(RIDGE * len(size))
    fits = []
    for pivot in np.quantile(point, [0.05, 0.25, 0.5, 0.75, 0.95]):
        terms = _terms(point / scale, motion / scale, pivot / scale)
        terms, expected = (terms[0] + smooth(terms - terms[0], smoothing))[::stride], size.mean()
        for _ in range(4):  # Reweighted, so that quiet operating points count as much as loud ones.
            rows = np.vstack([(terms.T / expected).T, ridge])
            weights = nnls(rows, np.append(size / expected, np.zeros(4)))[0]
            weights[0] = max(weights[0], LEAST_BASE)
            expected = terms @ weights
        fits.append((np.mean(np.log(expected) + size / expected), pivot, weights * units))
    _, pivot, weights = min(fits, key=lambda fit: fit[0])
    return float(pivot), weights


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2))) + 1e-300


def _peaks(values: Array, block: int) -> Array:
    """The largest value of each block, in falling order."""
    return np.sort(np.maximum.reduceat(values, np.arange(0, len(values), block)))[::-1]


def _height(peaks: Array, chance: float) -> float:
    """The level that a block's peak exceeds with the given chance.

    With enough data, that is an order statistic, taken two standard errors to the safe side.
    Beyond the data, the highest peaks are continued with an exponential tail in their squares,
    as the peaks of a smoothed Gaussian signal have.
    """
    expected = min(chance, 1) * len(peaks)
    if (rank := int(expected - 2 * np.sqrt(expected))) >= 1:
        return float(peaks[rank - 1])
    count = min(max(round(np.sqrt(len(peaks)) * 2), 4), len(peaks) - 1)
    if count < 4:
        return 2 * float(peaks[0])
    squares = peaks**2
    tail = np.mean(squares[:count] - squares[count])
    return float(np.sqrt(max(squares[count] + tail * np.log(count / expected), squares[0] + tail)))
