"""How the filters answer a start, an offset on any signal, and faults on other sensors.

The certificates bound all three, for the worst signals there are. What is measured on the plant's
own signals is usually far less, and is used where it is. Results are standardised.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank.weights import Array
from renfdi_codegen.guarantees import HIDDEN, settling_samples, start_forgotten
from renfdi_train.calibration.allowances import USUALLY
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.data.smoothing import smooth
from renfdi_train.faults import FAULTS, Draw, fault
from renfdi_train.ren.explicit import residuals
from renfdi_train.settings import Settings

WINDOWS = 16
RESPONSE = 1000  # samples
LONGEST = 16_384  # samples
MEASURED_MARGIN = 1.25  # Over a transient that was measured, and not bounded.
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
    unsettled = np.quantile(np.abs(miss), USUALLY, axis=0) > tolerances
    measured = (unsettled * np.arange(1, len(unsettled) + 1)[:, None]).max(axis=0)
    with_margin = np.minimum(np.rint(MEASURED_MARGIN * measured).astype(np.int64) + 2, bounds)
    return np.where(measured == len(unsettled), bounds, with_margin)


def offset_responses(healthy: Healthy) -> Array:
    """(n, samples, m): the changes of the residuals after an offset of 1 on each signal."""
    x, first = _windows(healthy, WINDOWS, RESPONSE), healthy.first
    before, onset = _run(healthy, x), x.shape[1] // 5
    kept, sizes = slice(onset, None, x.shape[1] // 32 + 1), np.resize([0.5, -0.5], (len(x), 1, 1))
    responses = np.zeros((x.shape[2], before[:, kept, 0].size, before.shape[2]))
    for j, response in enumerate(responses):
        if healthy.uses[:, j].any():
            moved = x.copy()
            moved[:, onset:, j : j + 1] += sizes
            response[:] = ((_run(healthy, moved) - before) / sizes)[:, kept].reshape(response.shape)
        elif j >= first:
            response[:, j - first] = healthy.filters[j - first].form == "observer"
    return responses


def settling(healthy: Healthy) -> NDArray[np.int64]:
    """(m,): the samples for which an offset that is there at the start hides in the state."""
    x, first = _windows(healthy, WINDOWS, RESPONSE), healthy.first
    sizes, hidden = (
        np.resize([0.25, -0.25], (len(x), 1, 1)),
        np.zeros((x.shape[1], len(healthy.pure))),
    )
    # A filter starts from its own sensor alone, unless it reads the others too.
    apart = [np.flatnonzero(healthy.pure), *np.flatnonzero(~healthy.pure)[:, None]]
    for sensors in filter(len, apart):
        at_once, later = x.copy(), x.copy()
        at_once[:, :, first + sensors] += sizes
        later[:, 1:, first + sensors] += sizes
        change = (_run(healthy, later) - _run(healthy, at_once)) / sizes
        hidden[1:, sensors] = np.abs(change.mean(axis=0))[1:, sensors]
    measured = ((hidden > HIDDEN) * np.arange(1, len(hidden) + 1)[:, None]).max(axis=0)
    certified = [start_forgotten(f, first + i) for i, f in enumerate(healthy.filters)]
    return np.asarray(np.where(measured < len(hidden), measured, np.maximum(certified, measured)))


def cross_gains(healthy: Healthy, settings: Settings) -> Array:
    """(m, m): the peak of residual i for a peak of 1 in residual j, when sensor j is faulty."""
    data, m, rng = healthy.data, len(healthy.filters), np.random.default_rng(settings.seed)
    scales = data.scales[healthy.first :]
    certified = np.array([f.certificate.gains[healthy.first :] for f in healthy.filters])
    certified *= scales / scales[:, None]
    probes = list(product(FAULTS, SIZES))  # Real faults need not keep to the class trained on.
    x, cross = _windows(healthy, 2 * len(probes), RESPONSE // 5), np.zeros((m, m))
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
            cross[:, j] = MEASURED_MARGIN * np.quantile(
                peaks[seen] / peaks[seen, j, None], USUALLY, axis=0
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
