"""What each sensor has lost or gained, between two banks with the same filters."""

import logging
from collections.abc import Iterator
from typing import NamedTuple

from renfdi_codegen.bank import MAX_MAGNITUDE, Bank, Decision
from renfdi_codegen.bank.decision import SHAPED
from renfdi_train.calibration.basis import Basis
from renfdi_train.calibration.weaknesses import LARGE, outlooks
from renfdi_train.settings import Range, recorded_settings
from renfdi_train.wording import NOTHING, number, quantity

STEEP = 2.0  # Healthy logs seldom raise the smallest offset by this factor.


class Difference(NamedTuple):
    what: str
    before: str
    after: str


def differences(old: Bank, new: Bank) -> dict[str, list[Difference]]:
    """For each sensor, as far as three digits show them."""
    return {
        sensor.name: [
            Difference(what, before.get(what, NOTHING), value)
            for what, value in after.items()
            if before.get(what) != value
        ]
        for sensor, before, after in zip(new.sensors, _figures(old), _figures(new), strict=True)
    }


def warn_of_great_losses(old: Bank, new: Bank) -> None:
    """Those that a fault in an added log would bring."""
    was, now, first = old.decision, new.decision, len(new.inputs)
    assert isinstance(was, Decision) and isinstance(now, Decision)  # noqa: PT018
    losses, both = [], zip(new.sensors, outlooks(old).values(), outlooks(new).values(), strict=True)
    for j, (sensor, before, after) in enumerate(both, start=first):
        size = after.smallest_fault or 0
        if size > max(STEEP * (before.smallest_fault or 0), LARGE * sensor.scale):
            losses.append(f"only gross offsets on {sensor.name!r} now show")
        if was.activity_slack[j] <= now.usual_step[j] / 2 < now.activity_slack[j]:
            losses.append(f"{sensor.name!r} may now freeze and pass its activity test")
    if losses:
        logging.getLogger("renfdi").warning(
            "%s. Keep the old bank, unless you are sure that these logs are healthy.",
            ", and ".join(losses),
        )


def _figures(bank: Bank) -> Iterator[dict[str, str]]:
    d, first, settings = bank.decision, len(bank.inputs), recorded_settings(bank)
    assert isinstance(d, Decision)
    thresholds = Basis.of_bank(bank).thresholds(d).T
    for i, (sensor, outlook) in enumerate(zip(bank.sensors, outlooks(bank).values(), strict=True)):
        j, usual = first + i, zip(SHAPED, thresholds[i], strict=True)
        sizes = {
            "smallest offset caught": outlook.smallest_fault,
            "smallest change caught": outlook.smallest_change,
            **{f"usual {test.name.lower()} threshold": value for test, value in usual},
            "authority of the trim": d.authority[j],
            "slack of the activity test": d.activity_slack[j],
            "largest step that is no spike": d.slew[j],
            "lower end of the range": sensor.low,
            "upper end of the range": sensor.high,
        }
        enable = settings.of_sensor(sensor.name).enable
        yield {
            **{what: quantity(size, sensor.unit) for what, size in sizes.items()},
            "ratio of the activity test": number(d.activity_ratio[j]),
            "caution while others are in alarm": number(d.caution[j]),
            **{f"judged while {name} is": _within(limits) for name, limits in enable.items()},
        }


def _within(limits: Range) -> str:
    ends = {"from": limits.min, "up to": limits.max}
    stated = [f"{word} {end:g}" for word, end in ends.items() if abs(end) < MAX_MAGNITUDE]
    return " ".join(stated) or "anything"
