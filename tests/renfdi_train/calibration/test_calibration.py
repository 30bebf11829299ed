from dataclasses import replace

import numpy as np
import pytest

from renfdi_codegen.bank_file import bank_hash
from renfdi_codegen.guarantees import certify
from renfdi_codegen.monitor import Monitor
from renfdi_train import calibrate, train
from tests.plants import QUICK, pump_log, signals_of, trained_bank


def alarms_per_hour(bank, log):
    alarm = Monitor(bank).run(signals_of(bank, log)).alarm
    return np.diff(alarm.astype(int), axis=0).clip(0).sum() / (log["time"][-1] / 3600)


def test_the_false_alarm_rate_is_the_one_asked_for_and_the_filters_stay(caplog):
    before, unseen = trained_bank(), pump_log(720_000, seed=2, noise=0.3)
    rates = []
    caplog.clear()
    for asked in 20, 1:
        config = {"alarms": {"false_alarms_per_hour": asked}}
        bank = calibrate(before, pump_log(180_000, seed=1, noise=0.3), config=config)
        rates.append(alarms_per_hour(bank, unseen))
        assert rates[-1] <= asked
        assert bank_hash(replace(bank, detectors=before.detectors)) == bank_hash(before)
    assert Monitor(before).run(signals_of(before, unseen)).alarm[:, 1].mean() > 0.1
    assert rates[0] > rates[1]
    assert "extrapolated" not in caplog.text


def test_too_few_data_for_the_rate_and_logs_that_were_trained_on_are_warned_of(caplog):
    calibrate(trained_bank(), pump_log())
    assert "600 s of held-out data can support a false-alarm rate of 18 an hour" in caplog.text
    assert "the filters were fitted on" in caplog.text


def test_the_threshold_is_high_only_where_the_sensor_is_noisy():
    log, rng = pump_log(30_000, seed=1), np.random.default_rng(0)
    excess = (log["flow"] - 5e-3).clip(min=0)
    log["flow"] = log["flow"] + 0.4 * excess * rng.standard_normal(30_000)
    bank = calibrate(trained_bank(), log)
    threshold = Monitor(bank).run(signals_of(bank, log)).threshold[:, 1]
    assert np.median(threshold[excess > 1e-3]) > 2 * np.median(threshold[excess == 0])


def test_settings_in_seconds_and_units_reach_the_detectors():
    alarms = {"fail_time": 2.0, "heal_time": 30.0, "smoothing_time": 1.0}
    config = {"alarms": alarms, "sensor": {"pressure": {"min_fault": 9000.0}}}
    bank = calibrate(trained_bank(), pump_log(seed=1), config=config)
    for size, expected in (8000, []), (1e6, [1000 + 20, 1500 + 300]):
        signals = signals_of(bank, pump_log(3000, seed=2))
        signals[1000:1500, 2] += size
        edges = np.flatnonzero(np.diff(Monitor(bank).run(signals).alarm[:, 0]))
        assert edges.tolist() == pytest.approx(expected, rel=0.07)


def test_the_warm_up_is_within_the_certified_settling_time():
    bank = trained_bank()
    for detector, guarantee in zip(bank.detectors, certify(bank), strict=True):
        assert detector.warm_up * bank.sample_time <= guarantee.settling_time + 1e-9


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
