"""How long filters take to warm up, and how much of one sensor's fault shows in another's residual.

The certificates bound both, for the worst signals there are. What is measured on the plant's own
signals is usually far less, and is used where it is.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from renfdi_codegen.bank import MAX_COUNT, Filter
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.guarantees import settling_samples
from renfdi_codegen.reference.rollout import Filters
from renfdi_train.calibration.replay import MAX_LEAD, Replay
from renfdi_train.calibration.thresholds import smooth
from renfdi_train.data.dataset import Dataset
from renfdi_train.data.faults import FAULTS, Draw, fault
from renfdi_train.settings import Settings

EXCURSION = 100  # standard deviations
CROSS_MARGIN = 1.25
SIZES = (-0.25, 1.0, -3.0, 10.0)  # Of probing faults, as multiples of the largest trained on.


def warm_ups(filters: Sequence[Filter], healthy: Replay, tolerances: Array) -> list[int]:
    """The samples until filters that start in mid-run are within `tolerances` of settled ones."""
    bounds = [min(settling_samples(f.certificate.contraction), MAX_COUNT) for f in filters]
    rows = healthy.windows(32, min(max(bounds), MAX_LEAD))
    return _settled(
        Filters(filters).run(healthy.x[rows]) - healthy.residual[rows], tolerances, bounds
    )


def recoveries(
    filters: Sequence[Filter], healthy: Replay, data: Dataset, tolerances: Array
) -> list[int]:
    """The samples until filters are within `tolerances` again, after an input was far out."""
    # The excursion is a hundred times the signals' size, so it takes a second settling time.
    bounds = [min(2 * settling_samples(f.certificate.contraction), MAX_COUNT) for f in filters]
    length = min(max(bounds), MAX_LEAD)
    rows = healthy.windows(32, length)
    x = np.pad(
        healthy.x[rows], [(0, 0), (length // 4, length - rows.shape[1]), (0, 0)], mode="edge"
    )
    disturbed = x.copy()
    for k, window in enumerate(disturbed if data.n_inputs else ()):
        j, sign = k // 2 % data.n_inputs, (-1) ** k
        window[: length // 4, j] += sign * EXCURSION * data.channels[j].scale
    calm, upset = Filters(filters).run(np.stack([x, disturbed]))
    return _settled((upset - calm)[:, length // 4 :], tolerances, bounds)


def _settled(miss: Array, tolerances: Array, bounds: Sequence[int]) -> list[int]:
    """When the misses (windows, T, m) have died down, with a margin; else the certified bound."""
    unsettled = np.quantile(np.abs(miss), 0.95, axis=0) > tolerances
    measured = (unsettled * np.arange(1, len(unsettled) + 1)[:, None]).max(axis=0)
    return [
        bound if samples == len(unsettled) else min(round(1.25 * samples) + 2, bound)
        for samples, bound in zip(measured.tolist(), bounds, strict=True)
    ]


def cross_gains(
    filters: Sequence[Filter], healthy: Replay, data: Dataset, settings: Settings, smoothing: float
) -> Array:
    """(m, m): the peak of residual i for a peak of 1 in residual j, when sensor j is faulty."""
    m, rng = len(filters), np.random.default_rng(settings.seed)
    certified = np.array([f.certificate.gains[data.n_inputs :] for f in filters])
    probes = list(product(FAULTS, SIZES))  # Real faults need not keep to the class trained on.
    rows = healthy.windows(2 * len(probes), max(round(16 / smoothing), 64))
    x, age = healthy.x[rows], np.arange(rows.shape[1], dtype=np.float64) - rows.shape[1] // 3
    cross = np.zeros((m, m))
    for j, sensor in enumerate(data.channels[data.n_inputs :]):
        if not (readers := [i for i in range(m) if i != j and certified[i, j] > 0]):
            continue
        column, faulty = data.n_inputs + j, x.copy()
        largest = settings.fault_size(sensor)
        band = data.band(column, settings)
        for k, (kind, size) in enumerate(probes):
            reading = x[k :: len(probes), :, column] + sensor.offset
            sizes, ages = (
                np.full((len(reading), 1), size * largest),
                np.tile(age, (len(reading), 1)),
            )
            draw = Draw(reading, ages, sizes, np.hypot(sensor.offset, sensor.scale), band, rng)
            faulty[k :: len(probes), :, column] += fault(kind, draw)

        before, after = Filters([filters[i] for i in (j, *readers)]).run(np.stack([x, faulty]))
        peaks = smooth(np.abs(after - before).swapaxes(0, 1), smoothing).max(axis=0)
        seen = peaks[:, 0] > 0.1 * largest
        if seen.any():
            cross[readers, j] = CROSS_MARGIN * np.quantile(
                peaks[seen, 1:] / peaks[seen, :1], 0.9, axis=0
            )
        if filters[j].form == "observer":
            cross[:, j] = np.minimum(cross[:, j], certified[:, j] / (1 - certified[j, j]))
    return cross
