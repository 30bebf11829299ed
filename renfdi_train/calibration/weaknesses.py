"""What a bank does poorly, in sentences with a remedy."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank import Bank, Channel, Decision
from renfdi_codegen.reference.layer.isolation import SCORE_UNIT
from renfdi_train.calibration.outlook import Outlook
from renfdi_train.calibration.timing import Timing
from renfdi_train.data.dataset import Dataset
from renfdi_train.settings import Settings
from renfdi_train.wording import duration, number, percent, quantity

LARGE = 2.0  # Standard deviations: a monitor that needs more catches only gross faults.
SLOW = 600.0  # Seconds: a whole drive may be over by then.
SELDOM = 0.5  # Of the time.
ALIKE = 0.5  # Standard deviations: signals are named if it takes more to tell them apart.

logger = logging.getLogger("renfdi")


@dataclass(frozen=True)
class LookAlike:
    """A fault on the sensor that is under `size`, in its unit, could as well be on the other."""

    sensor: Channel
    other: Channel
    is_input: bool
    size: float

    def __str__(self) -> str:
        huge = self.size > 100 * self.sensor.scale
        under = "" if huge else f" under {quantity(float(number(self.size, 2)), self.sensor.unit)}"
        outcome = "the sensor is blamed for either" if self.is_input else "either is unexplained"
        return (
            f"An offset{under} on {self.sensor.name} cannot be told from a fault on "
            f"{self.other.name}, so {outcome}."
        )


def look_alikes(bank: Bank) -> list[LookAlike]:
    """An offset `f` on sensor i gives it the score `f s_i`, and signal j `f |parity_ji| s_j`. Its
    lead is the difference of their squares, and is clear from 1 on."""
    d, first = bank.decision, len(bank.inputs)
    if not isinstance(d, Decision):
        return []
    precision = d.precision / SCORE_UNIT
    leads = precision**2 - (d.parity * precision[:, None]) ** 2
    sizes = 1 / np.sqrt(leads.clip(1e-70))  # (other, sensor)
    alone = 1 / precision.clip(1e-35)  # What any fault needs, whatever the rival.
    return [
        LookAlike(sensor, other, j < first, float(sizes[j, i]))
        for i, sensor in enumerate(bank.sensors, start=first)
        for j, other in enumerate(bank.channels)
        if sizes[j, i] > max(ALIKE * sensor.scale, 2 * alone[i])
    ]


def has_parity(bank: Bank, i: int) -> bool:
    """Whether other sensors say much about sensor i."""
    d, scales = bank.decision, np.array([channel.scale for channel in bank.channels])
    if not isinstance(d, Decision):
        return False
    weights = d.parity[len(bank.inputs) + i] * scales / bank.sensors[i].scale
    return bool(np.abs(weights).sum() > 0.5)


def outlooks(bank: Bank) -> dict[str, Outlook]:
    return {name: Outlook(**each) for name, each in bank.provenance["outlook"].items()}


def promise_share(bank: Bank, sensor: str) -> float | None:
    """As calibration measured it. The provenance is for people, so it may hold anything."""
    try:
        return float(bank.provenance["outlook"][sensor]["promise_share"])
    except (KeyError, TypeError, ValueError):
        return None


def warn_of_weaknesses(bank: Bank) -> None:
    for sentence in _weaknesses(bank):
        logger.warning("%s", sentence)


def _weaknesses(bank: Bank) -> Iterator[str]:
    for sensor, f, outlook in zip(bank.sensors, bank.filters, outlooks(bank).values(), strict=True):
        name, smallest = repr(sensor.name), outlook.smallest_fault
        remedy = (
            "Give more healthy logs, or add the signals that it depends on."
            if f.predictable
            else "The inputs do not predict it. Add those that it depends on, or a like sensor."
        )
        if smallest is None or outlook.delay is None:
            window = duration(outlook.window)
            yield f"No offset on {name} is reliably caught within {window}. {remedy}"
        elif smallest > LARGE * sensor.scale:
            times = number(smallest / sensor.scale, 2)
            yield f"Only gross offsets on {name} show, from {times} standard deviations. {remedy}"
        elif outlook.delay > SLOW:
            yield (
                f"A small offset on {name} takes {duration(outlook.delay)} to show. If that is too "
                "slow, log more often, or shorten alarms.smoothing_time and alarms.fail_time."
            )
        if outlook.judged_share < SELDOM:
            yield (
                f"{name} was judged for only {percent(outlook.judged_share)} of the time, as its "
                "filter was warming up or its inputs were unlike those of the other logs. Give "
                "longer logs, and several for each condition."
            )


def warn_of_limits(data: Dataset, settings: Settings, decision: Decision) -> None:
    """Where the data or the filters cannot bear what the settings ask."""
    timing = Timing.of(settings.alarms, data)
    cross = decision.cross[data.n_inputs :, data.n_inputs :]
    per_hour = settings.alarms.per_hour(data.sample_time)
    seconds = data.n_samples * data.sample_time
    stated = settings.alarms.smoothing_time or settings.alarms.fail_time
    if stated and timing.smoothing + timing.fail > data.n_samples / 4:
        logger.warning(
            "smoothing_time and fail_time are long beside the %.0f s of data, so faults will be "
            "slow to alarm and the thresholds are a guess. Check that they are in seconds.",
            seconds,
        )
    # No event in a time t bounds the rate by 3 / t, with 95 % confidence.
    if (supported := 3 * 3600 / seconds) > per_hour:
        logger.warning(
            "%s of healthy data can support a false-alarm rate of %.3g an hour, not %.3g, so "
            "the thresholds are extrapolated. That rate takes %s hours. As more healthy logs come "
            "in, cover them with `renfdi calibrate --add`.",
            duration(seconds),
            supported,
            per_hour,
            number(3 / per_hour),
        )
    for i, j in np.argwhere(np.triu(cross * cross.T >= 1)):
        logger.warning(
            "%r and %r are predicted from each other, so a large fault on one may be blamed "
            "on the other. Add inputs, or set max_cross_gain.",
            settings.sensors[i],
            settings.sensors[j],
        )
