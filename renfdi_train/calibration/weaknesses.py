"""What a bank does poorly, in sentences with a remedy."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank import Bank, Channel
from renfdi_codegen.legacy.decision_v2 import DecisionV2, View
from renfdi_train.calibration.outlook import Outlook
from renfdi_train.wording import duration, number, percent, quantity

LARGE = 2.0  # Standard deviations: a monitor that needs more catches only gross faults.
SLOW = 600.0  # Seconds: a whole drive may be over by then.
SELDOM = 0.5  # Of the time.
ALIKE = 0.5  # Standard deviations: signals are named if it takes more to tell them apart.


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
    """An offset `f` on sensor i gives it the score `f s_i`, and signal j `f |W_ji| s_j`. Its lead
    is the difference of their squares, and is clear from 1 on in the best of the views."""
    d, first = bank.decision, len(bank.inputs)
    if not isinstance(d, DecisionV2):
        return []
    sharpness, witness = d.sharpness[: View.NOISE], d.witness[: View.NOISE]
    leads = (sharpness[:, None] ** 2 - (witness * sharpness[..., None]) ** 2).max(axis=0)
    sizes = 1 / np.sqrt(leads.clip(1e-70))  # (other, sensor)
    alone = 1 / sharpness.max(axis=0).clip(1e-35)  # What any fault needs, whatever the rival.
    return [
        LookAlike(sensor, other, j < first, float(sizes[j, i]))
        for i, sensor in enumerate(bank.sensors, start=first)
        for j, other in enumerate(bank.channels)
        if sizes[j, i] > max(ALIKE * sensor.scale, 2 * alone[i])
    ]


def has_witness(bank: Bank, i: int) -> bool:
    """Whether other sensors say much about sensor i."""
    d, scales = bank.decision, np.array([channel.scale for channel in bank.channels])
    if not isinstance(d, DecisionV2):
        return False
    weights = d.witness[View.STEADY, len(bank.inputs) + i] * scales / bank.sensors[i].scale
    return bool(np.abs(weights).sum() > 0.5)


def outlooks(bank: Bank) -> dict[str, Outlook]:
    return {name: Outlook(**each) for name, each in bank.provenance["outlook"].items()}


def warn_of_weaknesses(bank: Bank) -> None:
    for sentence in _weaknesses(bank):
        logging.getLogger("renfdi").warning("%s", sentence)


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
