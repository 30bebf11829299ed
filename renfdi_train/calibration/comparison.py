"""What each sensor has lost or gained, between two banks with the same filters."""

from collections.abc import Iterator
from typing import NamedTuple

from renfdi_codegen.bank import MAX_MAGNITUDE, Bank, Decision
from renfdi_codegen.bank.decision import SHAPED
from renfdi_train.calibration.basis import Basis
from renfdi_train.calibration.weaknesses import outlooks
from renfdi_train.settings import Range, recorded_settings
from renfdi_train.wording import NOTHING, number, quantity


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
            **{f"judged while {name} is": _within(limits) for name, limits in enable.items()},
        }


def _within(limits: Range) -> str:
    ends = {"from": limits.min, "up to": limits.max}
    stated = [f"{word} {end:g}" for word, end in ends.items() if abs(end) < MAX_MAGNITUDE]
    return " ".join(stated) or "anything"
