"""Changes some thresholds of a calibrated bank, and with them all that rests on those."""

from dataclasses import asdict, replace

import numpy as np

from renfdi_codegen.bank import Bank, Decision
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import InputError
from renfdi_codegen.versions import current_decision
from renfdi_train.calibration.basis import Basis
from renfdi_train.calibration.outlook import with_cost_of_tolerances
from renfdi_train.calibration.tuning import REACH
from renfdi_train.calibration.weaknesses import outlooks
from renfdi_train.data.tolerances import Tolerances
from renfdi_train.settings import recorded_settings


def require_amendable(bank: Bank) -> None:
    """The provenance is not part of the monitor, so it may have been edited or cut."""
    current_decision(bank, "be changed in part")
    sensors = tuple(sensor.name for sensor in bank.sensors)
    try:
        Basis.of_bank(bank)
        whole = tuple(outlooks(bank)) == recorded_settings(bank).sensors == sensors
    except (AttributeError, KeyError, TypeError, ValueError):
        whole = False
    if not whole:
        raise InputError(
            "the bank's provenance has no whole record of its calibration. Run `renfdi calibrate` "
            "on all of your healthy logs, without --add."
        )


def amended(bank: Bank, d: Decision, basis: Basis, least_pass_limit: Array | float = 0.0) -> Bank:
    """The bank with the thresholds of `d` and `basis`. Its limits for a pass and for the promise,
    and its outlook, grow and shrink in proportion."""
    old, was, first = bank.decision, Basis.of_bank(bank), len(bank.inputs)
    assert isinstance(old, Decision)
    before, after = was.thresholds(old), basis.thresholds(d)
    usual = old.usual_threshold[first:] * after[1] / before[1]
    least_reach = REACH * np.array([sensor.scale for sensor in bank.sensors])
    reach = np.where(after[1] == before[1], old.reach[first:], (REACH * usual).clip(least_reach))
    limit = np.maximum(
        old.pass_limit[first:] * basis.passing(d) / was.passing(old), least_pass_limit
    )
    d = replace(
        d,
        usual_threshold=np.pad(usual, (first, 0)),
        reach=np.append(old.reach[:first], reach),
        pass_limit=np.pad(limit, (first, 0)),
    )

    found, tolerances = outlooks(bank), Tolerances.of_bank(bank)
    of_offset, of_change = limit / old.pass_limit[first:], after[:2].min(0) / before[:2].min(0)
    for i, (name, outlook) in enumerate(found.items()):
        if outlook.smallest_fault and outlook.smallest_change:
            change = float(outlook.smallest_change * of_change[i])
            outlook = replace(
                outlook,
                smallest_fault=max(float(outlook.smallest_fault * of_offset[i]), change),
                smallest_change=change,
                promise_share=None if after[1, i] < before[1, i] else outlook.promise_share,
            )
            found[name] = with_cost_of_tolerances(outlook, i, basis, d, bank.channels, tolerances)
    kept = {"basis": basis.as_json(), "outlook": {name: asdict(o) for name, o in found.items()}}
    return replace(bank, decision=d, provenance={**bank.provenance, **kept})
