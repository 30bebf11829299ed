from dataclasses import replace

import numpy as np
import pytest

from renfdi_codegen.bank import Channel, State
from renfdi_codegen.errors import InputError
from renfdi_train import calibrate
from renfdi_train.data.signals import read_signals
from renfdi_train.data.tolerances import Tolerances, warn_of_unused_tolerances
from renfdi_train.search.checkpoints import Checkpoints
from renfdi_train.settings import settings_from
from tests.plants import pump_dataset, pump_log, trained_bank

CHANNELS = (
    Channel("gear", "", 3, 4, -9, 9, -99, 99),
    Channel("yaw", "deg/s", 0, 20, -90, 90, -900, 900),
    Channel("boost", "kPa", 240, 10, 200, 300, 0, 900),
)
STATED = {"boost": {"offset_tolerance": 1.5, "gain_tolerance_percent": 3}}


def tolerances(states=(), **config):
    return Tolerances.of(CHANNELS, settings_from(config), states)


def test_by_default_a_signal_far_from_zero_gets_less_than_two_per_cent():
    found = tolerances()
    np.testing.assert_allclose(found.offset, [0.4, 2, 1])
    np.testing.assert_allclose(found.gain, [0.02, 0.02, 1 / 240.2], rtol=1e-3)


def test_what_is_stated_replaces_its_own_default_and_no_other():
    found = tolerances(signal={**STATED, "yaw": {"offset_tolerance": 0}})
    np.testing.assert_allclose([found.offset, found.gain], [[0.4, 0, 1.5], [0.02, 0.02, 0.03]])


def test_states_have_no_tolerance_whether_declared_or_found():
    declared = tolerances(signal={"gear": {"states": ["N", "D"]}})
    for found in declared, tolerances([State("gear", "N", 0)]):
        assert (found.offset[0], found.gain[0], found.offset[1]) == (0, 0, 2)


def test_off_wins_over_what_is_stated_and_says_so(caplog):
    config = {"signal": STATED, "alarms": {"tolerances": False}}
    found = tolerances(**config)
    assert not np.any([found.offset, found.gain])
    warn_of_unused_tolerances(settings_from({"signal": STATED}))
    assert not caplog.text
    warn_of_unused_tolerances(settings_from(config))
    assert "those stated for 'boost' are not used" in caplog.text


@pytest.mark.parametrize(
    ("key", "value"),
    [("offset_tolerance", -1), ("gain_tolerance_percent", 51), ("gain_tolerance_percent", "2 %")],
)
def test_a_tolerance_that_no_data_sheet_has_is_refused(key, value):
    with pytest.raises(InputError, match=rf"signal\.boost\.{key} is"):
        tolerances(signal={"boost": {key: value}})


def test_a_table_of_tolerances_alone_leaves_the_search_for_codes_on():
    log = pump_log(1000)
    log["flow"][100:130] = -9999
    config = {"sensors": ["flow"], "signal": {"flow": {"offset_tolerance": 1e-4}}}
    (read,), raw = read_signals([log], settings_from(config))
    assert np.isnan(read.segments[0].values).sum() == 30
    assert raw.rates == raw.states == ()


def test_other_tolerances_keep_the_checkpoints_and_another_seed_does_not():
    def saved_under(**config):
        return Checkpoints(*pump_dataset([pump_log(500)], **config))._folder

    stated = {"signal": {"flow": {"offset_tolerance": 1.0}}, "alarms": {"tolerances": False}}
    assert saved_under(**stated) == saved_under() != saved_under(seed=1)


def test_a_bank_remembers_what_calibrate_was_told_and_an_older_one_has_the_defaults():
    config = {"signal": {"drive": {"offset_tolerance": 0.25}}}
    bank = calibrate(trained_bank(), pump_log(1500, seed=1), config=config)
    assert Tolerances.of_bank(bank).offset[0] == 0.25
    older = Tolerances.of_bank(replace(bank, provenance={}))
    assert older.offset[0] == pytest.approx(1.0, rel=0.1)  # The drive varies by 10.
