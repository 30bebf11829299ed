"""How the filters answer a cold start, an offset on an input, and faults on other sensors.

The certificates bound all three, for the worst signals there are. What is measured on the plant's
own signals is usually far less, and is used where it is. Results are standardised.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank.weights import Array
from renfdi_codegen.guarantees import settling_samples
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.data.smoothing import smooth
from renfdi_train.faults import FAULTS, Draw, fault
from renfdi_train.ren.explicit import residuals
from renfdi_train.settings import Settings

WINDOWS = 16
RESPONSE = 400  # samples
LONGEST = 16_384  # samples
CROSS_MARGIN = 1.25
SIZES = (-0.25, 1.0, -3.0, 10.0)  # Of probing faults, as multiples of the largest trained on.


def warm_ups(healthy: Healthy, tolerances: Array) -> NDArray[np.int64]:
    """The samples until filters that start in mid-run are within `tolerances` of settled ones.
    One that starts from the first readings needs none."""
    cold = np.array([f.certificate.gains.any() & ~f.weights.Z0.any() for f in healthy.filters])
    bounds = np.where(
        cold, [settling_samples(f.certificate.contraction) for f in healthy.filters], 0
    )
    if not bounds.any():
        return bounds
    x = _windows(healthy, 2 * WINDOWS, 2 * min(bounds.max(), LONGEST))
    lead = x.shape[1] // 3
    miss = _run(healthy, x[:, lead:]) - _run(healthy, x)[:, lead:]
    unsettled = np.quantile(np.abs(miss), 0.95, axis=0) > tolerances
    measured = (unsettled * np.arange(1, len(unsettled) + 1)[:, None]).max(axis=0)
    with_margin = np.minimum(np.rint(1.25 * measured).astype(np.int64) + 2, bounds)
    return np.where(measured == len(unsettled), bounds, with_margin)


def input_responses(healthy: Healthy) -> list[Array]:
    """For each input: the changes (samples, m) of the residuals after an offset of 1 on it."""
    x = _windows(healthy, WINDOWS, RESPONSE)
    before, onset, responses = _run(healthy, x), x.shape[1] // 4, []
    sizes = np.resize([0.5, -0.5], (len(x), 1, 1))
    for j in range(healthy.first):
        moved = x.copy()
        moved[:, onset:, j : j + 1] += sizes
        after = _run(healthy, moved) if healthy.moving[j] else before
        responses.append(((after - before) / sizes)[:, onset:].reshape(-1, before.shape[-1]))
    return responses


def own_gains(healthy: Healthy) -> Array:
    """(m,): the share of a small offset on each sensor that shows in its residual."""
    x, gains = _windows(healthy, WINDOWS, RESPONSE), np.ones(len(healthy.filters))
    for i in np.flatnonzero(~healthy.pure):
        moved = x.copy()
        moved[:, x.shape[1] // 4 :, healthy.first + i] += 0.25
        gains[i] = (_run(healthy, moved) - _run(healthy, x))[:, x.shape[1] // 2 :, i].mean() / 0.25
    return gains


def cross_gains(healthy: Healthy, settings: Settings) -> Array:
    """(m, m): the peak of residual i for a peak of 1 in residual j, when sensor j is faulty."""
    data, m, rng = healthy.data, len(healthy.filters), np.random.default_rng(settings.seed)
    scales = data.scales[healthy.first :]
    certified = np.array([f.certificate.gains[healthy.first :] for f in healthy.filters])
    certified *= scales / scales[:, None]
    probes = list(product(FAULTS, SIZES))  # Real faults need not keep to the class trained on.
    x, cross = _windows(healthy, 2 * len(probes), RESPONSE // 2), np.zeros((m, m))
    age = np.arange(x.shape[1])
    for j in np.flatnonzero((certified * (1 - np.eye(m))).any(axis=0)).tolist():
        column, faulty = healthy.first + j, x.copy()
        largest, zero = settings.fault_size(data.channels[column]) / scales[j], healthy.zero[column]
        band = data.band(column, settings)
        for k, (kind, size) in enumerate(probes):
            reading = x[k :: len(probes), :, column] + zero
            ages = np.broadcast_to(age - len(age) // 3.0, reading.shape)
            sizes = np.full((len(reading), 1), size * largest)
            draw = Draw(reading, ages, sizes, np.hypot(zero, 1), band, rng)
            faulty[k :: len(probes), :, column] += fault(kind, draw)

        change = np.abs(_run(healthy, faulty) - _run(healthy, x)).swapaxes(0, 1)
        peaks = smooth(change, 1 / 8, age).max(axis=0)
        if (seen := peaks[:, j] > 0.1 * largest).any():
            cross[:, j] = CROSS_MARGIN * np.quantile(
                peaks[seen] / peaks[seen, j, None], 0.9, axis=0
            )
        if healthy.filters[j].form == "observer":
            cross[:, j] = np.minimum(cross[:, j], certified[:, j] / (1 - certified[j, j]))
    return np.asarray(cross * (1 - np.eye(m)))


def _windows(healthy: Healthy, count: int, length: int) -> Array:
    """Evenly spread windows (count, T, n), as long as the data allow, up to `length`."""
    age = healthy.data.age
    length = min(length, max(int(1.5 * np.median(age)), 8))
    ends = np.flatnonzero(age >= length - 1)
    ends = ends[np.linspace(0, len(ends) - 1, count).astype(int)]
    windows: Array = healthy.x[ends[:, None] + np.arange(1 - length, 1)]
    return windows


def _run(healthy: Healthy, x: Array) -> Array:
    scales = healthy.data.scales
    return np.asarray(residuals(healthy.filters, x * scales) / scales[healthy.first :])
