import numpy as np
import pytest

from renfdi_train.data.tolerances import Tolerances
from renfdi_train.evaluation import evaluate
from renfdi_train.evaluation.other_machines import off_within, with_lost_frames
from tests.c_tools import with_constants
from tests.plain_bank import WARM_UP, plain_bank, plain_log

EXACT = {"offset_tolerance": 0, "gain_tolerance_percent": 0}


def with_tolerances(**stated):
    signal = {name: EXACT | stated.get(name, {}) for name in "uab"}
    return plain_bank(provenance={"settings": {"signal": signal}})


def evaluated(bank, log=None, **options):
    return evaluate(bank, plain_log(noise=0) if log is None else log, trials=2, **options)


def test_ten_machines_have_one_offset_and_one_gain_in_each_tenth_of_the_tolerance():
    tolerances = Tolerances(offset=np.array([5.0, 0.0]), gain=np.array([0.05, 0.0]))
    signals = np.tile([[0.0, 3.0], [100.0, 3.0]], (10, 1, 1))
    error = off_within(tolerances, signals, np.random.default_rng(0)) - signals
    for each in error[:, 0, 0], error[:, 1, 0] - error[:, 0, 0]:
        assert sorted(np.floor(each)) == list(range(-5, 5))
    assert not error[..., 1].any()


def test_frames_are_lost_in_short_bursts_on_all_signals_or_on_one():
    lost = np.isnan(with_lost_frames(np.zeros((4, 100_000, 3)), np.random.default_rng(0)))
    count = lost.sum(axis=-1)
    # One burst in 500 samples, of two samples on average, and half of them of each sort.
    assert [(count == 1).mean(), (count == 3).mean()] == pytest.approx([0.002] * 2, rel=0.15)


def test_an_offset_tolerance_of_twice_the_threshold_puts_half_of_the_machines_in_alarm():
    result = evaluated(with_tolerances(a={"offset_tolerance": 2}))
    others, judged = result.healthy.other_machines, 1 - WARM_UP / 600
    off, in_alarm = others.within_tolerances, (600 - WARM_UP - 2) / 600 / 2
    assert (others.machines, others.as_logged.false_alarm_share) == (20, 0)
    assert off.false_alarm_share == pytest.approx(in_alarm)
    assert off.alarm_share == pytest.approx({"u": 0, "a": in_alarm, "b": 0})
    assert off.passed_share == pytest.approx({"a": judged / 2, "b": judged})
    assert [v.headline for v in result.verdicts] == ["False alarms on other machines", "Watched"]
    assert any("within its tolerances" in note and "49 %" in note for note in result.notes)


def test_an_inputs_gain_error_reaches_the_sensors_by_their_gains():
    """At u = 5, up to 20 % moves the residuals by up to 2 and 1, and the threshold is 1."""
    log = plain_log().assign(u=5.0, a=10.0, b=-5.0)
    result = evaluated(with_tolerances(u={"gain_tolerance_percent": 20}), log)
    shares = result.healthy.other_machines.within_tolerances.alarm_share
    assert shares == pytest.approx({"u": 0, "a": 0.5, "b": 0}, abs=0.01)


def test_a_bank_without_tolerances_is_not_tried_with_any():
    bank = plain_bank(provenance={"settings": {"alarms": {"tolerances": False}}})
    assert evaluated(bank).as_json()["healthy"]["other_machines"]["within_tolerances"] is None


def test_lost_frames_raise_alarms_only_where_the_debounce_is_shorter_than_they_are():
    patient = evaluated(with_constants(plain_bank(), fail_limit=7), plain_log(5000))
    assert patient.healthy.other_machines.with_lost_frames.false_alarm_share == 0
    hasty = with_constants(plain_bank(), fail_limit=1, heal_step=1, heal_limit=30)
    result = evaluated(hasty, plain_log(5000))
    # Two thirds of the bursts take this sensor, and each costs about 32 samples.
    share = result.healthy.other_machines.with_lost_frames.alarm_share["a"]
    assert share == pytest.approx(0.002 * 2 / 3 * 32, rel=0.25)
    assert result.verdicts[0].headline == "False alarms on lost frames"


def test_the_back_end_does_not_change_the_replays():
    bank, log = with_tolerances(a={"offset_tolerance": 2}), plain_log(200)
    first, second = (evaluated(bank, log, window=1.0, backend=each) for each in (None, "python"))
    assert first.healthy.other_machines == second.healthy.other_machines
