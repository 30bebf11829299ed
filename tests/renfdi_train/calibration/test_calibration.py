from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from renfdi_codegen.bank_file import bank_hash, load_bank
from renfdi_codegen.guarantees import certify
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.reference.outputs import Kind
from renfdi_train import calibrate, train
from renfdi_train.calibration.weaknesses import look_alikes
from tests.c_tools import with_constants
from tests.plants import QUICK, pump_log, signals_of, trained_bank


def alarms_per_hour(bank, log):
    alarm = Monitor(bank).run(signals_of(bank, log)).alarm
    return np.diff(alarm.astype(int), axis=0).clip(0).sum() / (log["time"][-1] / 3600)


def test_the_false_alarm_rate_is_the_one_asked_for_and_the_filters_stay(caplog):
    before, unseen = trained_bank(), pump_log(360_000, seed=2, noise=0.3)
    rates = []
    caplog.clear()
    for asked in 60, 2:
        config = {"alarms": {"false_alarms_per_hour": asked}}
        bank = calibrate(before, pump_log(90_000, seed=1, noise=0.3), config=config)
        rates.append(alarms_per_hour(bank, unseen))
        assert rates[-1] <= asked
        assert bank_hash(replace(bank, decision=before.decision)) == bank_hash(before)
    assert Monitor(before).run(signals_of(before, unseen)).alarm[:, 1].mean() > 0.1
    assert rates[0] > rates[1]
    assert "extrapolated" not in caplog.text


def test_too_few_data_for_the_rate_and_logs_that_were_trained_on_are_warned_of(caplog):
    calibrate(trained_bank(), pump_log())
    assert "10 min of healthy data can support a false-alarm rate of 18 an hour" in caplog.text
    assert "the filters were fitted on" in caplog.text


def test_the_threshold_is_high_only_where_the_sensor_is_noisy():
    log, rng = pump_log(30_000, seed=1), np.random.default_rng(0)
    excess = (log["flow"] - 5e-3).clip(min=0)
    log["flow"] = log["flow"] + 0.4 * excess * rng.standard_normal(30_000)
    bank = calibrate(trained_bank(), log, config={"sensor": {"flow": {"min_fault": 1e-5}}})
    threshold = Monitor(bank).run(signals_of(bank, log)).threshold[:, 1]
    assert np.median(threshold[excess > 1e-3]) > 2 * np.median(threshold[excess == 0])


def test_settings_in_seconds_and_units_reach_the_decision_layer():
    alarms = {"fail_time": 2.0, "heal_time": 30.0, "smoothing_time": 1.0}
    config = {"alarms": alarms, "sensor": {"pressure": {"min_fault": 9000.0}}}
    bank = calibrate(trained_bank(), pump_log(seed=1), config=config)
    for size, expected in (8000, []), (1e6, [1000 + 20, 1500 + 300]):
        signals = signals_of(bank, pump_log(3000, seed=2))
        signals[1000:1500, 2] += size
        edges = np.flatnonzero(np.diff(Monitor(bank).run(signals).alarm[:, 0]))
        assert edges.tolist() == pytest.approx(expected, rel=0.07)


def test_only_filters_that_start_cold_warm_up_and_within_their_settling_time():
    bank = trained_bank()
    assert not bank.decision.warm_up.any()
    old = load_bank(Path(__file__).parents[2] / "fixtures/bank_v1.json")
    bank = calibrate(old, pump_log(seed=1))
    assert (bank.version, bank.filters) == (3, old.filters)
    for warm_up, guarantee in zip(bank.decision.warm_up[2:4], certify(bank), strict=False):
        assert 0 < warm_up * bank.sample_time <= guarantee.settling_time + 1e-9


def test_sensors_that_predict_each_other_are_still_told_apart():
    def log(seed):
        rng, flow = np.random.default_rng(seed), pump_log(4000, seed)["flow"]
        return {
            "time": np.arange(4000.0),
            **{s: flow + 2e-5 * rng.standard_normal(4000) for s in "abc"},
        }

    config = {**QUICK, "effort": 0.2}
    bank = train(log(0), sensors=["a", "b", "c"], config=config, jobs=1)
    for sensor in range(3):
        for size in 1, 10:
            signals = signals_of(bank, log(1))
            signals[2000:, sensor] += size * bank.sensors[sensor].scale
            alarm = Monitor(bank).run(signals).alarm
            np.testing.assert_allclose(alarm[2100:].mean(axis=0), np.eye(3)[sensor], atol=0.05)


def test_two_like_sensors_that_nothing_else_predicts_are_named_and_left_unexplained():
    def log(seed):
        rng, flow = np.random.default_rng(seed), pump_log(6000, seed)["flow"]
        return {
            "time": np.arange(6000.0),
            **{s: flow + 2e-5 * rng.standard_normal(6000) for s in "ab"},
        }

    bank = train(log(0), sensors=["a", "b"], jobs=1)
    assert [(pair.sensor.name, pair.other.name) for pair in look_alikes(bank)] == [
        ("a", "b"),
        ("b", "a"),
    ]
    signals = signals_of(bank, log(1))
    signals[2000:2400, 0] += 0.2 * bank.sensors[0].scale
    out = Monitor(bank).run(signals)
    assert out.unexplained[2250:2400].all()
    assert not out.alarm.any()
    assert not (out.unexplained[:2000].any())


@pytest.mark.parametrize("kind", [Kind.STUCK, Kind.ERRATIC])
def test_a_frozen_or_noisy_reading_is_caught_on_a_sensor_that_nothing_predicts(kind):
    bank = trained_bank()
    signals = signals_of(bank, pump_log(1000, seed=3))
    noise = bank.sensors[2].scale * np.random.default_rng(0).standard_normal(500)
    signals[500:, 4] = signals[500, 4] if kind is Kind.STUCK else signals[500:, 4] + noise
    assert Monitor(bank).run(signals).kind[[499, -1]].tolist() == [[0, 0, 0], [0, 0, kind]]


def test_a_coarse_reading_and_one_that_rests_are_not_taken_for_stuck():
    def log(seed, rest):
        rng, plant = np.random.default_rng(seed), pump_log(8000, seed, pace=20)
        pedal = rng.uniform(10, 90, 8000)
        pedal[1000 : 1000 + rest] = 7.0
        return {"time": plant["time"], "coarse": np.round(plant["flow"], 3), "pedal": pedal}

    bank = train(log(0, rest=300), sensors=["coarse", "pedal"], jobs=1)
    assert Kind.STUCK not in Monitor(bank).run(signals_of(bank, log(1, rest=3000))).kind


def test_a_fault_on_the_input_raises_its_alarm_and_no_sensors():
    bank = trained_bank()
    signals = signals_of(bank, pump_log(1000, seed=3))
    signals[500:, 0] += 0.7 * bank.inputs[0].scale * (np.arange(500) / 30).clip(max=1)
    out = Monitor(bank).run(signals)
    assert out.input_alarm[600:].all(axis=0).tolist() == [True, False]
    assert not out.alarm.any()
    assert not out.input_alarm[:500].any()


def test_the_outlook_tells_what_the_monitor_then_does():
    bank, log = trained_bank(), pump_log(12_000, seed=5)
    for i, outlook in enumerate(bank.provenance["outlook"].values()):
        caught = {0.5: [], 1.2: []}
        for k, window in enumerate(np.split(signals_of(bank, log), 20)):
            for factor, found in caught.items():
                signals = window.copy()
                signals[300:, 2 + i] += (-1) ** k * factor * outlook["smallest_change"]
                found.append(Monitor(bank).run(signals).alarm[:, i].any())
        assert np.mean(caught[0.5]) < 0.8 <= np.mean(caught[1.2])


def test_a_sensor_that_is_poorly_watched_gets_a_warning_and_a_remedy(caplog):
    log = pump_log(300)
    log["wanderer"] = np.cumsum(log["stranger"])
    train(log, sensors=["wanderer"], jobs=1)
    assert "'wanderer'" in caplog.text
    assert "Add those that it depends on" in caplog.text


def test_an_alarm_after_a_long_hold_accounts_for_what_the_inputs_had_gathered():
    bank = with_constants(trained_bank(), count_step=4)  # 128 samples
    signals = signals_of(bank, pump_log(1000, seed=3))
    signals[300:, 3] += 4 * bank.sensors[1].scale
    out = Monitor(bank).run(signals)
    assert out.alarm[450:, 1].all()
    assert not out.unexplained.any()
