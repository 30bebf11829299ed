"""Settings are in seconds and in the signals' units. The pump is sampled ten times a second."""

from pathlib import Path

import numpy as np
import pytest

from renfdi_codegen.bank_file import bank_hash, load_bank, save_bank
from renfdi_codegen.guarantees import certify
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.reference.outputs import Verdict
from renfdi_train import calibrate
from tests.plants import pump_log, signals_of, trained_bank

PRESSURE, FLOW = 2, 3
FLOOR = {"pressure": {"min_fault": 9000.0}}  # Pa, and well over what health needs.


def calibrated(sensor=None, **alarms):
    config = {"alarms": alarms, "sensor": sensor or {}}
    return calibrate(trained_bank(), pump_log(seed=1), config=config)


def with_offset(bank, size, column=PRESSURE):
    """From sample 1000 to 1500."""
    signals = signals_of(bank, pump_log(3000, seed=2))
    signals[1000:1500, column] += size
    return Monitor(bank).run(signals)


def edges(flags):
    return np.flatnonzero(np.diff(flags)) + 1


def test_min_fault_is_the_size_from_which_an_offset_alarms():
    bank = calibrated(FLOOR)
    under, over = (with_offset(bank, size) for size in (8000, 11_000))
    assert under.threshold[:, 0].min() == pytest.approx(9000)
    assert not under.alarm[:, 0].any()
    assert over.alarm[1499].tolist() == [True, False, False]


def test_an_offset_under_min_fault_is_not_blamed_on_another_sensor():
    assert not with_offset(calibrated(FLOOR), 6000).alarm.any()


@pytest.mark.parametrize("seconds", [1.0, 8.0])
def test_smoothing_time_is_the_time_constant_of_the_statistic(seconds):
    statistic = with_offset(calibrated(FLOOR, smoothing_time=seconds), 8000).statistic[1000:, 0]
    assert np.argmax(statistic > 8000 * (1 - 1 / np.e)) == pytest.approx(10 * seconds, rel=0.25)


@pytest.mark.parametrize(("fail", "heal"), [(2.0, 30.0), (10.0, 5.0)])
def test_fail_time_and_heal_time_are_how_long_a_verdict_must_last(fail, heal):
    out = with_offset(calibrated(FLOOR, fail_time=fail, heal_time=heal), 14_000)
    over = edges(out.statistic[:, 0] > out.threshold[:, 0])[0]
    passes = 1500 + np.argmax(out.verdict[1500:, 0] == Verdict.PASSED)
    on, off = edges(out.alarm[:, 0])
    assert on - over == pytest.approx(10 * fail, abs=5)
    # The debounce also counts back what it had counted up.
    assert 10 * heal <= off - passes <= 10 * (heal + fail)


def test_a_sensor_is_judged_only_while_its_enable_condition_holds():
    bank = calibrated({"flow": {"enable": {"drive": {"min": 45.0}}}})
    signals = signals_of(bank, pump_log(3000, seed=2))
    disabled = signals[:, 0] < 45
    out = Monitor(bank).run(signals)
    assert (out.verdict[disabled, 1] == Verdict.NONE).all()
    assert (out.verdict[~disabled, 1] == Verdict.PASSED).any()
    assert not out.alarm.any()


def test_what_a_sensor_reads_while_it_is_disabled_raises_no_alarm():
    bank = calibrated({"flow": {"enable": {"drive": {"min": 45.0}}}})
    signals = signals_of(bank, pump_log(3000, seed=2))
    signals[signals[:, 0] < 45, FLOW] = 0
    assert not Monitor(bank).run(signals).alarm.any()


def test_closed_loop_caution_multiplies_the_other_thresholds_while_an_alarm_is_on():
    bold, cautious = (
        with_offset(b, 2e4) for b in (calibrated(), calibrated(closed_loop_caution=4))
    )
    ratio = cautious.promise_threshold / bold.promise_threshold
    assert cautious.alarm[1400].tolist() == [True, False, False]
    assert ratio[900] == pytest.approx([1, 1, 1])
    assert ratio[1400] == pytest.approx([1, 4, 4])


@pytest.mark.parametrize(("most", "unexplained"), [(None, True), (2, False)])
def test_more_alarms_than_max_faults_are_unexplained(most, unexplained):
    out = with_offset(calibrated(max_faults=most), [2e5, 0.02], [PRESSURE, FLOW])
    assert out.alarm[1400].tolist() == [True, True, False]
    assert out.unexplained[1400] == unexplained


def fixture_log(length, seed):
    """With the state and the wrapping angle that the fixture of format 2 has."""
    log = pump_log(length, seed)
    return log | {
        "mode": np.arange(length) // 200 % 2,
        "angle": np.cumsum(log["drive"] + 40) / 10 % 360,
    }


@pytest.mark.parametrize("version", [1, 2])
def test_a_bank_of_an_earlier_format_gets_the_current_layer_on_its_own_filters(version, tmp_path):
    old = load_bank(Path(__file__).parents[2] / f"fixtures/bank_v{version}.json")
    bank = calibrate(old, fixture_log(6000, seed=1))
    assert (old.version, bank.version, bank.filters) == (version, 3, old.filters)
    assert all(guarantee.holds for guarantee in certify(bank))
    save_bank(bank, tmp_path / "bank.json")
    assert bank_hash(load_bank(tmp_path / "bank.json")) == bank_hash(bank)
    assert (bank.rates, bank.states) == (old.rates, old.states)

    signals = signals_of(bank, fixture_log(1500, seed=2))
    signals[1000:, len(bank.inputs)] += 3 * bank.sensors[0].scale
    out = Monitor(bank).run(signals)
    assert not out.alarm[:1000].any()
    assert np.flatnonzero(out.alarm[1400]).tolist() == [0]
