"""All constants of the decision layer, from healthy data. They are found standardised."""

import logging

import numpy as np

from renfdi_codegen.bank import MAX_COUNT
from renfdi_codegen.bank.declaration import Constant, Numbers, Unit
from renfdi_codegen.guarantees import settling_samples
from renfdi_codegen.legacy.decision_v2 import DecisionV2, Part, View
from renfdi_train.calibration import readings, transients, witnesses
from renfdi_train.calibration.economy import ECONOMIES, Economy
from renfdi_train.calibration.familiarity import CALMING, familiarity
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.calibration.outlook import Outlook, outlook
from renfdi_train.calibration.timing import Timing
from renfdi_train.calibration.views import AGEING, Constants, Views
from renfdi_train.data.dataset import Dataset
from renfdi_train.data.smoothing import smooth
from renfdi_train.settings import Settings

TRACKING = 1 / 8
SEPARATE_VIEWS = 2  # A sensor's tests tend to fail together, so they count as this many.

# By default, the smallest fault is this share of a typical reading, within these limits.
MIN_FAULT, MIN_FAULT_LIMITS = 0.04, (0.05, 0.15)
INPUT_DELAY = 3  # An input's debounce is this many times as long as a sensor's.
DOUBT = 125  # Samples of failure without blame, beyond the debounce.

# An input that training never saw move may matter all the same, as ambient pressure does. When it
# has moved by some share, sensors may read otherwise by a like share, up to the tolerance.
STEADY_INPUT, WEATHER, TOLERANCE = 0.05, 1.5, 0.05

logger = logging.getLogger("renfdi")


def tune(
    healthy: Healthy, settings: Settings, economy: Economy = ECONOMIES[0]
) -> tuple[DecisionV2, list[Outlook]]:
    """The constants, and what each sensor's user can expect of them."""
    data, first, alarms = healthy.data, healthy.first, settings.alarms
    timing = Timing.of(alarms, data.sample_time)
    found = _of_signals(healthy, settings, timing, economy)
    trend = smooth(healthy.expected, TRACKING, healthy.age, from_first=True)
    known = familiarity(healthy, trend, wary=economy.keeps(Part.PLACES))
    still = [readings.stillness(healthy, known.wariness, j) for j in range(len(data.channels))]

    warming = data.age[:, None] < found["warm_up"][first:] * (not data.from_rest)
    wanted = data.enabled[:, first:] & ~warming & ~(known.outside @ healthy.reads.T)
    judged = np.where(wanted.mean(axis=0) > 0.1, wanted, data.enabled[:, first:])
    rate = alarms.per_hour(data.sample_time) * data.sample_time / 3600
    rate /= SEPARATE_VIEWS * judged.shape[1]
    views = Views(healthy, timing, economy, known, judged, found, rate)
    tuned = views.tuned(trend)

    conditions = settings.conditions()
    inputs = [j for _, j, _ in conditions]
    limits = np.reshape([(each.min, each.max) for _, _, each in conditions], (-1, 2))
    standardised = DecisionV2(
        **found,
        tracking=np.array(TRACKING),
        ageing=np.array(AGEING),
        calming=np.array(CALMING),
        whitening=known.whitening,
        prototypes=known.prototypes,
        still_limit=np.array([each.limit for each in still]),
        rest_a=np.array([each.rests[0] for each in still]),
        rest_b=np.array([each.rests[1] for each in still]),
        travel_limit=np.array([each.travel for each in still]),
        condition_sensor=np.array([sensor for sensor, _, _ in conditions], np.int64),
        condition_input=np.array(inputs, np.int64),
        condition_low=limits[:, 0],
        condition_high=limits[:, 1],
    )
    shares = wanted.sum(axis=0) / data.enabled[:, first:].sum(axis=0)
    gains = transients.own_gains(healthy)
    return _in_units(standardised, healthy), [
        outlook(healthy, timing, i, tuned[i], wanted[:, i], shares[i], gains[i])
        for i in range(len(tuned))
    ]


def _of_signals(
    healthy: Healthy, settings: Settings, timing: Timing, economy: Economy
) -> Constants:
    """What needs no statistic."""
    data, first, x, zero = healthy.data, healthy.first, healthy.x, healthy.zero
    sensor, typical = np.arange(x.shape[1]) >= first, np.hypot(zero, 1)
    given = (
        np.array([settings.of_sensor(c.name).min_fault or 0 for c in data.channels]) / data.scales
    )
    min_fault = np.where(given, given.clip(1.001e-4), (MIN_FAULT * typical).clip(*MIN_FAULT_LIMITS))
    tolerances = np.maximum(min_fault[first:], healthy.residual.std(axis=0))
    settling = [settling_samples(f.certificate.contraction) for f in healthy.filters]
    steady = ~sensor & ~healthy.moving & (np.ptp(x, axis=0) < STEADY_INPUT * np.abs(zero))
    slower, recalls = np.where(sensor, 1, INPUT_DELAY), economy.keeps(Part.RECALL)
    return {
        "min_fault": min_fault,
        "twins": np.pad(witnesses.twins(healthy), (first, 0)) * economy.keeps(Part.TWINS),
        "cross": np.pad(transients.cross_gains(healthy, settings), (first, 0)),
        "smoothing": np.array([1 / pace.smoothing for pace in timing.paces.values()]),
        "pooling": np.array([1 / pace.pooling for pace in timing.paces.values()]),
        "adaptation": economy.keeps(Part.PAST) / timing.past,
        "anchored": (sensor & healthy.moving).astype(int),
        "pivot": np.median(healthy.expected, axis=0),
        "caution": np.where(sensor, settings.alarms.closed_loop_caution, 1.0),
        "weather": steady * WEATHER / (TOLERANCE * typical),
        "tolerance": sensor * TOLERANCE * typical,
        "per_typical": recalls / typical,
        "typical_offset": np.where(recalls, zero / typical, 1.0),
        "lowest": x.min(axis=0) - min_fault,
        "highest": x.max(axis=0) + min_fault,
        "patience": timing.patience * economy.keeps(Part.INPUT_SCORES),
        "max_faults": settings.alarms.max_faults or 1,
        "doubt_limit": 2 * (DOUBT + timing.fail),
        "warm_up": np.pad(transients.warm_ups(healthy, tolerances), (first, 0)).clip(max=MAX_COUNT),
        "recovery": np.pad(settling, (first, 0)).clip(1, MAX_COUNT),
        # A failed verdict counts double, so that a fault that shows half of the time still alarms.
        "fail_step": np.full(len(sensor), 2),
        "fail_limit": 2 * timing.fail * slower,
        "heal_step": np.full(len(sensor), 1),
        "heal_limit": timing.heal * slower,
    }


def _in_units(d: DecisionV2, healthy: Healthy) -> DecisionV2:
    scales = healthy.data.scales

    def converted(name: str, constant: Constant, values: Numbers) -> Numbers:
        if constant.whole or constant.unit is Unit.NUMBER or constant.axes == ("condition",):
            return values
        scale, *source = d.of_signals(constant, healthy.first, scales)
        if constant.unit is Unit.READING:
            values = values + healthy.zero
        factor = (
            1 / scale if constant.unit is Unit.PER_VALUE else scale / source[0] if source else scale
        )
        return np.asarray(values * factor)

    return d.map(converted)


def warn_of_limits(data: Dataset, settings: Settings, decision: DecisionV2) -> None:
    """Where the data or the filters cannot bear what the settings ask."""
    timing = Timing.of(settings.alarms, data.sample_time)
    cross = decision.cross[data.n_inputs :, data.n_inputs :]
    per_hour = settings.alarms.false_alarms_per_hour
    seconds = data.n_samples * data.sample_time
    stated = settings.alarms.smoothing_time or settings.alarms.fail_time
    if stated and timing.paces[View.QUICK].smoothing + timing.fail > data.n_samples / 4:
        logger.warning(
            "smoothing_time and fail_time are long beside the %.0f s of data, so faults will be "
            "slow to alarm and the thresholds are a guess. Check that they are in seconds.",
            seconds,
        )
    # No event in a time t bounds the rate by 3 / t, with 95 % confidence.
    if (supported := 3 * 3600 / seconds) > (per_hour := per_hour or 1.0):
        logger.warning(
            "%.0f s of healthy data can support a false-alarm rate of %.3g an hour, not %.3g, so "
            "the thresholds are extrapolated. Run `renfdi calibrate` on %.3g hours of other "
            "healthy logs to support that rate.",
            seconds,
            supported,
            per_hour,
            3 / per_hour,
        )
    for i, j in np.argwhere(np.triu(cross * cross.T >= 1)):
        logger.warning(
            "%r and %r are predicted from each other, so a large fault on one may be blamed "
            "on the other. Add inputs, or set max_cross_gain.",
            settings.sensors[i],
            settings.sensors[j],
        )
