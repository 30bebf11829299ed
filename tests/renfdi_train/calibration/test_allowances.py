"""A bank on other machines, whose signals are off within their tolerances."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import qmc

from renfdi_codegen.monitor import Monitor
from renfdi_train import calibrate
from renfdi_train.cli.outlook import print_outlook
from tests.plants import pump_log, signals_of, trained_bank

# Of drive, ambient, pressure, flow and stranger. Each is several times its default.
OFFSETS = [0.5, 0, 8000, 0, 0]
GAINS = [0, 0, 0, 0.1, 0]
STATED = {
    "drive": {"offset_tolerance": 0.5, "gain_tolerance_percent": 0},
    "pressure": {"offset_tolerance": 8000, "gain_tolerance_percent": 0},
    "flow": {"offset_tolerance": 0, "gain_tolerance_percent": 10},
}
CONFIGS = {"default": {}, "stated": {"signal": STATED}, "off": {"alarms": {"tolerances": False}}}


@cache
def bank_with(tolerances):
    return calibrate(trained_bank(), pump_log(seed=1), config=CONFIGS[tolerances])


def machines(tolerances):
    """The same healthy run, as 20 machines read it."""
    signals = signals_of(trained_bank(), pump_log(1500, seed=2))
    offsets, gains = OFFSETS, GAINS
    if tolerances == "default":
        offsets = 0.1 * signals.std(axis=0)
        gains = np.minimum(0.02, offsets / np.sqrt(np.mean(signals**2, axis=0)))
    errors = 2 * qmc.LatinHypercube(10, seed=0).random(20) - 1
    return [signals * (1 + gains * each[:5]) + offsets * each[5:] for each in errors]


def share_flagged(bank, runs):
    outs = [Monitor(bank).run(signals) for signals in runs]
    return np.mean([o.alarm.any() or o.input_alarm.any() or o.unexplained.any() for o in outs])


@pytest.mark.parametrize("tolerances", ["default", "stated"])
def test_machines_within_the_tolerances_raise_no_flag_unless_those_are_off(tolerances):
    assert share_flagged(bank_with(tolerances), machines(tolerances)) == 0
    assert share_flagged(bank_with("off"), machines(tolerances)) >= 0.2


def test_machines_beyond_the_tolerances_raise_flags():
    assert share_flagged(bank_with("default"), machines("stated")) >= 0.2


def test_without_tolerances_thresholds_are_lower_and_their_own_machine_is_still_quiet():
    signals = signals_of(trained_bank(), pump_log(1500, seed=2))
    off, default = (Monitor(bank_with(each)).run(signals) for each in ("off", "default"))
    assert (off.promise_threshold[100:] <= default.promise_threshold[100:]).all()
    assert (np.median(off.threshold, axis=0) < np.median(default.threshold, axis=0)).all()
    assert share_flagged(bank_with("off"), [signals]) == 0


def test_a_tolerance_raises_the_threshold_by_its_own_size_in_the_sensors_unit():
    exact = {name: dict.fromkeys(keys, 0) for name, keys in STATED.items()}
    config = {"signal": exact | {"pressure": STATED["pressure"]}}
    bank = calibrate(trained_bank(), pump_log(seed=1), config=config)
    signals = signals_of(bank, pump_log(300, seed=2))
    raised, off = (Monitor(b).run(signals).promise_threshold for b in (bank, bank_with("off")))
    assert np.median(raised - off, axis=0)[:2] == pytest.approx([8000, 0], rel=0.01, abs=1e-8)


def test_the_tolerance_that_limits_each_sensor_is_named(capsys):
    print_outlook(bank_with("stated"))
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    named = {row[0]: row[-1] for row in rows if row and "_tolerance" in row[-1]}
    assert named["pressure"] == "pressure.offset_tolerance"
    assert named["flow"] == "flow.gain_tolerance_percent"

    print_outlook(bank_with("off"))
    assert "_tolerance" not in capsys.readouterr().out


def test_an_inputs_tolerance_can_be_what_limits_a_sensor():
    config = {"signal": {"drive": {"offset_tolerance": 8.0}}}
    bank = calibrate(trained_bank(), pump_log(seed=1), config=config)
    assert bank.provenance["outlook"]["pressure"]["largest_tolerance"] == "drive.offset_tolerance"
