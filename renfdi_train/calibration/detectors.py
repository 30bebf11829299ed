"""The decision settings for trained filters, from healthy data."""

import logging
import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from renfdi_codegen.bank import MAX_COUNT, Debounce, Detector, Filter
from renfdi_train.calibration.replay import replay
from renfdi_train.calibration.thresholds import Healthy, with_thresholds
from renfdi_train.calibration.transients import cross_gains, recoveries, warm_ups
from renfdi_train.data.dataset import Dataset
from renfdi_train.settings import Settings

MAX_VALUES = 20_000_000  # Samples times signals. More data than this are thinned.
MIN_FAULT = 0.15  # Standard deviations, unless the user says otherwise.

logger = logging.getLogger("renfdi")


def fit_detectors(
    filters: Sequence[Filter], data: Dataset, settings: Settings
) -> tuple[Detector, ...]:
    given, data = data, data.thinned(MAX_VALUES // len(data.channels))
    if data is not given:
        logger.info("thresholds are set on %d evenly spread samples, the limit", data.n_samples)
    sensors, alarms = data.channels[data.n_inputs :], settings.alarms
    healthy = replay(filters, data)

    def samples(seconds: float | None, otherwise: float) -> int:
        wanted = otherwise if seconds is None else seconds / data.sample_time
        return min(max(round(wanted), 1), MAX_COUNT // 2)

    # A model's errors come in bursts shorter than the sensors' own correlation time.
    pace = np.median([data.correlation_time(j) for j in range(data.n_inputs, len(data.channels))])
    span = samples(alarms.smoothing_time, max(pace / 8, 4))
    smoothing = 1 - math.exp(-1 / span)
    # A failed test counts double, so that a fault that shows half of the time still alarms.
    debounce = Debounce(
        fail_step=2,
        fail_limit=2 * samples(alarms.fail_time, max(pace / 3, span)),
        heal_step=1,
        heal_limit=samples(alarms.heal_time, 4 * span),
    )
    if span + debounce.fail_limit // debounce.fail_step > data.n_samples / 4:
        logger.warning(
            "smoothing_time and fail_time are long beside the %.0f s of data, so faults will be "
            "slow to alarm and the thresholds are a guess. Check that they are in seconds.",
            data.n_samples * data.sample_time,
        )
    min_faults = [settings.of_sensor(s.name).min_fault or MIN_FAULT * s.scale for s in sensors]
    tolerances = np.maximum(min_faults, healthy.residual.std(axis=0))
    warm_up = warm_ups(filters, healthy, tolerances)
    recovery = recoveries(filters, healthy, data, tolerances)
    cross = cross_gains(filters, healthy, data, settings, smoothing)
    rate = alarms.false_alarms_per_hour * data.sample_time / 3600 / len(sensors)

    detectors = []
    for i, sensor in enumerate(sensors):
        # An excuse has to last as long as the fault lingers in the filters that read this sensor.
        lingers = max([span, *(warm_up[k] / 2 for k in np.flatnonzero(cross[:, i]))])
        draft = Detector(
            min_fault=min_faults[i],
            base=0.0,
            pivot=sensor.offset,
            rise=0.0,
            fall=0.0,
            motion=0.0,
            tracking=smoothing,
            smoothing=smoothing,
            level_weight=1.0,
            reach=2.0,
            decay=min(math.exp(-1 / lingers), 1 - 1e-6),
            cross=tuple(cross[i]),
            caution=alarms.closed_loop_caution,
            warm_up=warm_up[i],
            recovery=max(recovery[i], warm_up[i]),
            debounce=debounce,
        )
        unsettled = (
            0 if data.from_rest else np.minimum(warm_up[i], (healthy.age + healthy.left) // 2)
        )
        judged = healthy.age >= unsettled
        judged |= healthy.held_out & (not (judged & healthy.held_out).any())
        reading = healthy.x[:, data.n_inputs + i]
        record = Healthy(reading, healthy.residual[:, i], judged, healthy.held_out)
        detectors.append(with_thresholds(draft, sensor, record, rate))

    _warn_if_unsupported(healthy.held_out.sum() * data.sample_time, alarms.false_alarms_per_hour)
    for i, j in combinations(range(len(sensors)), 2):
        if cross[i, j] * cross[j, i] >= 1:
            logger.warning(
                "%r and %r are predicted from each other, so a large fault on one may be blamed "
                "on the other. Add inputs, or set max_cross_gain.",
                sensors[i].name,
                sensors[j].name,
            )
    return tuple(detectors)


def max_faults(settings: Settings) -> int:
    """Two sensors may fail together; most of them at once have a cause elsewhere."""
    return settings.alarms.max_faults or max(2, len(settings.sensors) // 2)


def _warn_if_unsupported(seconds: float, per_hour: float) -> None:
    # No event in a time t bounds the rate by 3 / t, with 95 % confidence.
    if (supported := 3 * 3600 / seconds) > per_hour:
        logger.warning(
            "%.0f s of held-out data can support a false-alarm rate of %.3g an hour, not %.3g, so "
            "the thresholds are extrapolated. Run `renfdi calibrate` on %.3g hours of other "
            "healthy logs to support that rate.",
            seconds,
            supported,
            per_hour,
            3 / per_hour,
        )
