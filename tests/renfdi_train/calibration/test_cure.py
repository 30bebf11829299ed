"""A calibrated bank, changed in part: by more logs, or by a setting."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from renfdi_codegen.bank_file import bank_hash, load_bank, save_bank
from renfdi_codegen.errors import InputError
from renfdi_codegen.guarantees import certify
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.reference.outputs import Verdict
from renfdi_train import calibrate
from renfdi_train.calibration import widening
from renfdi_train.calibration.comparison import differences
from renfdi_train.calibration.weaknesses import outlooks
from renfdi_train.cli.outlook import print_differences
from tests.plants import pump_log, signals_of, trained_bank

ROWS = np.arange(3000)
SPELL = (ROWS >= 1000) & (ROWS < 1400)
UNUSUAL = {
    "another offset": lambda p: p + 2e4,
    "a spell": lambda p: p + 2e4 * SPELL,
    "rough": lambda p: p + 6e3 * SPELL * np.random.default_rng(0).standard_normal(3000),
    "spikes": lambda p: p + 5e4 * (ROWS % 25 == 0),
    "beyond the range": lambda p: p + 8e4 * SPELL,
    "held": lambda p: np.where(SPELL, p[1000], p),
}


def changed(how, seed=2):
    log = pump_log(3000, seed)
    return log | {"pressure": how(log["pressure"])}


def outputs(bank, log):
    return Monitor(bank).run(signals_of(bank, log))


def flagged(bank, log):
    out = outputs(bank, log)
    return out.alarm.any() or out.input_alarm.any() or out.unexplained.any()


def touched(old, new):
    return [sensor for sensor, its in differences(old, new).items() if its]


@pytest.mark.parametrize("how", UNUSUAL.values(), ids=UNUSUAL)
def test_an_added_log_is_quiet_and_no_threshold_falls(how, caplog):
    old, log, usual = trained_bank(), changed(how), pump_log(3000, seed=3)
    assert flagged(old, log)
    caplog.clear()
    new = calibrate(old, log, add=True)
    assert not flagged(new, log)
    assert (outputs(new, log).verdict[:, 0] == Verdict.PASSED).mean() > 0.3
    assert (outputs(new, usual).threshold >= outputs(old, usual).threshold).all()
    assert not flagged(new, usual)
    assert "pressure" in touched(old, new)
    assert "still raise" not in caplog.text
    assert all(guarantee.promise for guarantee in certify(new)[:2])


def test_a_lasting_offset_costs_authority_and_a_change_still_shows():
    old = trained_bank()
    new = calibrate(old, changed(UNUSUAL["another offset"]), add=True)
    assert new.decision.authority[2] > old.decision.authority[2] + 1e4
    assert flagged(new, changed(lambda p: p + 2e4 + 1.5e4 * SPELL))


def test_what_was_added_earlier_is_not_forgotten_also_through_a_file(tmp_path):
    first, second = changed(UNUSUAL["a spell"]), changed(UNUSUAL["rough"], seed=4)
    save_bank(calibrate(trained_bank(), first, add=True), tmp_path / "bank.json")
    new = calibrate(load_bank(tmp_path / "bank.json"), second, add=True)
    assert not flagged(new, first)
    assert not flagged(new, second)
    assert len(new.provenance["added_logs"]) == 2
    assert "added_logs" not in calibrate(new, pump_log(seed=1)).provenance


def test_the_stated_loss_is_about_the_true_one_however_the_log_is_cut(monkeypatch):
    log = changed(UNUSUAL["a spell"])
    new = calibrate(trained_bank(), log, add=True)
    size = outlooks(new)["pressure"].smallest_change
    assert flagged(new, changed(lambda p: p + 1.2 * size * SPELL, seed=5))
    assert not flagged(new, changed(lambda p: p + 0.5 * size * SPELL, seed=5))
    monkeypatch.setattr("renfdi_train.replay._INTERNALS_AT_ONCE", 1)
    monkeypatch.setattr(widening, "WINDOW", 3000)
    in_windows = calibrate(trained_bank(), log, add=True)
    assert outlooks(in_windows)["pressure"].smallest_change == pytest.approx(size, rel=0.1)


def test_a_log_that_is_covered_already_changes_nothing():
    assert bank_hash(calibrate(trained_bank(), pump_log(), add=True)) == bank_hash(trained_bank())


@pytest.mark.parametrize(
    ("how", "loss"),
    [
        (lambda p: p * ~SPELL, "only gross offsets on 'pressure'"),
        (UNUSUAL["held"], "'pressure' may now freeze"),
        (UNUSUAL["rough"], None),
    ],
)
def test_a_log_that_costs_as_much_as_a_fault_is_warned_of(how, loss, caplog):
    calibrate(trained_bank(), changed(how), add=True)
    assert loss in caplog.text if loss else "Keep the old bank" not in caplog.text


def test_settings_of_the_alarms_show_among_the_differences(capsys):
    new = calibrate(trained_bank(), config={"alarms": {"max_faults": 2, "closed_loop_caution": 3}})
    print_differences(trained_bank(), new)
    assert "max_faults was 1, and is now 2" in capsys.readouterr().out
    assert differences(trained_bank(), new)["flow"] == [
        ("caution while others are in alarm", "1", "3")
    ]


def test_lost_samples_are_not_cured_and_cost_nothing(caplog):
    new = calibrate(trained_bank(), changed(lambda p: np.where(SPELL, np.nan, p)), add=True)
    assert "still raise a flag for 'pressure'" in caplog.text
    assert touched(trained_bank(), new) == []


@pytest.mark.parametrize(
    "config",
    [
        {"signal": {"pressure": {"offset_tolerance": 6e3}}},
        {"signal": {"pressure": {"gain_tolerance_percent": 2.0}}},
        {"sensor": {"pressure": {"min_fault": 7e3}}},
    ],
)
def test_one_sensors_setting_needs_no_logs_and_leaves_the_others_thresholds(config):
    old, log, usual = trained_bank(), changed(lambda p: p + 6e3), pump_log(1000, seed=3)
    new = calibrate(old, config=config)
    assert flagged(old, log)
    assert not flagged(new, log)
    assert (outputs(new, usual).verdict[:, 0] == Verdict.PASSED).mean() > 0.5
    assert_array_equal(outputs(new, usual).threshold[:, 1:], outputs(old, usual).threshold[:, 1:])
    assert outlooks(new)["pressure"].smallest_fault > outlooks(old)["pressure"].smallest_fault
    assert certify(new)[0].promise.offset > certify(old)[0].promise.offset


def test_a_setting_that_another_sensors_parity_cannot_bear_is_warned_of(caplog):
    new = calibrate(trained_bank(), config={"sensor": {"pressure": {"min_fault": 2.5e4}}})
    assert "the parity test of 'flow' leans on 'pressure'" in caplog.text
    assert flagged(new, changed(UNUSUAL["a spell"]))


def test_a_tolerance_gives_about_what_calibrating_with_it_does_and_can_be_taken_back():
    log, stated = pump_log(seed=1), lambda size: {"signal": {"drive": {"offset_tolerance": size}}}
    old = calibrate(trained_bank(), log, config=stated(1.0))
    new, anew = calibrate(old, config=stated(2.0)), calibrate(old, log, config=stated(2.0))
    assert_allclose(new.decision.tolerance[1], anew.decision.tolerance[1], rtol=1e-3)
    assert_allclose(new.decision.usual_threshold, anew.decision.usual_threshold, rtol=1e-2)
    assert_allclose(new.decision.pass_limit, anew.decision.pass_limit, rtol=0.25)
    assert touched(old, new) == ["pressure", "flow"]
    assert touched(old, calibrate(new, config=stated(1.0))) == []


def test_an_enable_condition_needs_no_logs_and_loosening_it_is_warned_of(caplog):
    def enabled_from(bank, least):
        return calibrate(bank, config={"sensor": {"flow": {"enable": {"drive": {"min": least}}}}})

    log, new = pump_log(3000, seed=2), enabled_from(trained_bank(), 45.0)
    log["flow"][log["drive"] < 45] = 0
    assert flagged(trained_bank(), log)
    assert not flagged(new, log)
    assert differences(trained_bank(), new)["flow"] == [("judged while drive is", "-", "from 45")]
    assert "were not set on" not in caplog.text
    enabled_from(new, 40.0)
    assert "were not set on" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing would change"),
        ({"add": True}, "No log was given"),
        ({"config": {"alarms": {"fail_time": 2.0}}}, "alarms.fail_time differs"),
        ({"config": {"sensor": {"flwo": {"min_fault": 1.0}}}}, "Did you mean 'flow'"),
        ({"config": {"sensor": {"flow": {"enable": {"drive": {"min": 1e4}}}}}}, "never be judged"),
    ],
)
def test_what_cannot_be_done_in_part_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        calibrate(trained_bank(), **arguments)


@pytest.mark.parametrize("key", ["basis", "outlook", "settings"])
def test_a_bank_without_the_record_of_its_calibration_is_refused(key):
    bank = replace(trained_bank(), provenance=trained_bank().provenance | {key: {}})
    with pytest.raises(InputError, match="no whole record"):
        calibrate(bank, pump_log(), add=True)


def test_a_bank_of_an_earlier_format_must_be_upgraded_first():
    with pytest.raises(InputError, match="Upgrade it"):
        calibrate(load_bank(Path(__file__).parents[2] / "fixtures/bank_v1.json"), add=True)
