"""The decision layer's running means, over whole healthy logs at once.

Time is the first axis, and `age` counts the samples since the monitor would have started.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import minimum_filter1d
from scipy.signal import lfilter

from renfdi_codegen.bank.weights import Array, Flags
from renfdi_train.data.smoothing import Ages, column

FADED = 0.05


def past(values: Array, adaptation: float, age: Ages) -> Array:
    """As `smooth`, but nearly an even mean at first."""
    weights = [0.5]
    while (weight := weights[-1] * (1 - weights[-1] / 2)) > adaptation:
        weights.append(weight)
    mean, starts = np.empty_like(values), np.flatnonzero(age == 0)
    stops = np.append(starts[1:], len(age))
    for t, weight in enumerate(weights):
        rows = (starts + t)[starts + t < stops]
        mean[rows] = weight * values[rows] + ((1 - weight) * mean[rows - 1] if t else 0)
    for start, stop in zip(starts + len(weights), stops, strict=True):
        if start < stop:
            rest = values[start:stop] - mean[start - 1]
            mean[start:stop] = mean[start - 1] + lfilter(
                [adaptation], [1, adaptation - 1], rest, axis=0
            )
    return mean


def steps(values: Array, age: Ages) -> Array:
    """Each sample less the one before, and 0 at a start."""
    return np.asarray(np.diff(values, axis=0, prepend=values[:1]) * column(age > 0, values))


def lasting(values: Array, samples: int) -> Array:
    """The level that the values have kept to for so many samples, up to and with each.
    Time is the last axis."""
    kept: Array = minimum_filter1d(values, samples, origin=(samples - 1) // 2, mode="constant")
    return kept


def independent(values: Array) -> float:
    """About how many independent samples a series is worth: its length over the sum of its
    autocorrelation, up to where that fades."""
    size = fft.next_fast_len(2 * len(values), real=True)
    spectrum = np.abs(fft.rfft(values.astype(np.float32), size)) ** 2
    correlation = fft.irfft(spectrum, size)[: len(values)]
    lags = int(np.argmax(np.append(correlation, 0) <= FADED * correlation[0]))
    return len(values) / float(1 + 2 * correlation[1:lags].sum() / (correlation[0] + 1e-30))


def cusum(added: Ages) -> Ages:
    """A counter that stays at 0 or above. Time is the last axis."""
    total = added.cumsum(axis=-1)
    return np.asarray(total - np.minimum(np.minimum.accumulate(total, axis=-1), 0))


def run_lengths(flags: Flags) -> Ages:
    """For each sample, how many in a row have been set, up to and with it."""
    rows = np.arange(1, len(flags) + 1)
    return np.asarray(rows - np.maximum.accumulate(rows * ~flags))
