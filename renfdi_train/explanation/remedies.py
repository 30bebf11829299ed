"""What would cure an episode, should its log be healthy."""

import json
import math
import re
import shlex

import numpy as np

from renfdi_codegen.bank import Decision
from renfdi_codegen.bank.decision import Test
from renfdi_codegen.reference.layer.thresholds import UNFAMILIAR
from renfdi_codegen.reference.outputs import Kind
from renfdi_train.calibration.allowances import WANDER
from renfdi_train.data.tolerances import Tolerances
from renfdi_train.explanation.diagnosis import Diagnosis
from renfdi_train.wording import number


def remedy_for(found: Diagnosis, bank_file: str, log: str) -> str:
    """In sentences, with commands and settings between backticks."""
    bank, d = found.bank, found.bank.decision
    name, calibrate = (
        bank.channels[found.subject].name,
        f"renfdi calibrate {shlex.quote(bank_file)}",
    )
    add = f"`{calibrate} {shlex.quote(log)} --add --out new.json`"
    change = f"in a config file, and run `{calibrate} --config FILE --out new.json`"
    if not isinstance(d, Decision):
        return (
            f"This bank is of format {bank.version}. Upgrade it on all your healthy logs, this one "
            f"included: `{calibrate} LOG... --out new.json`."
        )
    if found.too_many:
        return "It ends with those alarms, so cure them."
    if found.kind is Kind.NO_SIGNAL:
        off = f" If it is off by design in some state, put `sensor.{_key(name)}.enable` {change}."
        return "No threshold excuses lost samples: look at the logger." + off * found.is_sensor
    if found.out_of_range or (found.novelty or 0) > UNFAMILIAR:
        return (
            "The filters have not seen this operating point, so train again with this log among "
            f"the others. {add} is quicker, but costs sensitivity."
        )
    if found.from_start and found.is_sensor and found.size and _is_tolerable(found, d):
        stated = Tolerances.of_bank(bank).offset[found.subject] + abs(found.size)
        setting = f"`signal.{_key(name)}.offset_tolerance = {number(_rounded_up(stated))}`"
        return (
            f"It is off from the start. If its data sheet allows that much, put {setting} "
            f"{change}. Or widen the thresholds with {add}."
        )
    sentence = f"Widen the thresholds to cover it: {add}."
    if found.is_sensor and (resting := _at_a_stop(found, d)):
        sentence += (
            f" If {name} cannot be judged while {resting}, an enable condition costs no "
            f"sensitivity elsewhere: put `sensor.{_key(name)}.enable` {change}."
        )
    return sentence


def _is_tolerable(found: Diagnosis, d: Decision) -> bool:
    """A steady offset that lasts to the end, and that the other sensors' parity tests can bear."""
    residual, first = found.body.residual[:, found.subject], len(found.bank.inputs)
    on_others = WANDER * np.abs(d.parity[first:, found.subject] * residual.mean())
    borne = (on_others <= np.median(found.spell.lead.threshold[:, 0, first:], axis=0)).all()
    by_residuals = found.test in (Test.PARITY, Test.RESIDUAL) and not found.spell.healed
    return by_residuals and bool(borne and 2 * residual.std() < abs(residual.mean()))


def _at_a_stop(found: Diagnosis, d: Decision) -> str | None:
    """An input that stood at an end of its range all the while, as a released pedal does."""
    for j in found.inputs:
        values, channel = found.failing.reading[:, j], found.bank.inputs[j]
        at_an_end = (values < d.rest_low[j]).all() or (values > d.rest_high[j]).all()
        if at_an_end and len(values) > d.still_limit[j] and np.ptp(values) <= d.deadband[j]:
            return f"{channel.name} stands at {number(values[0])} {channel.unit}".strip()
    return None


def _key(name: str) -> str:
    """As TOML takes it."""
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def _rounded_up(value: float) -> float:
    """To two digits."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return math.ceil(value / step) * step
