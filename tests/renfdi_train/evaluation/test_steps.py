import hashlib
import json
import math
from dataclasses import replace

import numpy as np
import pytest

from renfdi_codegen.errors import InputError
from renfdi_codegen.monitor import Monitor
from renfdi_train.evaluation import KnownFault, evaluate
from renfdi_train.evaluation.record import trace
from renfdi_train.evaluation.results import Curve, Detection
from renfdi_train.evaluation.verdicts import sensor_verdicts, worst_first
from tests.c_tools import with_constants
from tests.plain_bank import WARM_UP, plain_bank, plain_log
from tests.plants import pump_log, trained_bank

BANK = plain_bank()


def quickly(bank, logs, **options):
    return evaluate(bank, logs, **{"trials": 4, "window": 1.0} | options)


def with_bias(log, sensor, start, stop=None, size=5.0):
    log = log.copy()
    log.iloc[start:stop, log.columns.get_loc(sensor)] += size
    return log


@pytest.fixture(scope="module")
def result():
    return evaluate(BANK, plain_log(), trials=20)


def test_a_bias_is_caught_from_the_threshold_up_after_the_debounce(result):
    for sensor in result.healthy.sensors:
        curve = sensor.monitor.detection["bias"]
        assert {point.caught for point in curve.points if point.size < 0.9} == {0.0}
        assert {point.isolated for point in curve.points if point.size > 1.1} == {1.0}
        assert curve.smallest_reliable.size == 1.2
        assert curve.smallest_reliable.median_delay == pytest.approx(0.2)


def test_a_drift_is_caught_when_it_has_crossed_the_threshold(result):
    points = result.healthy.sensors[0].monitor.detection["drift"].points
    delay = next(point.median_delay for point in points if point.size == 4.8)
    assert delay == pytest.approx(result.healthy.window / 4.8 + 0.2, abs=0.11)


def test_every_kind_of_fault_is_tried_on_the_monitor_and_the_baseline(result):
    sensor = result.healthy.sensors[0]
    for performance in sensor.monitor, sensor.baseline:
        curves = performance.detection
        assert list(curves) == ["bias", "drift", "gain", "stuck", "noise", "multisine"]
        assert all(curve.points[-1].caught > 0.9 for curve in curves.values())


def test_a_baseline_that_is_as_good_scores_as_well(result):
    for sensor in result.healthy.sensors:
        assert sensor.baseline.residual_rms == pytest.approx(sensor.monitor.residual_rms, rel=0.1)
        assert sensor.baseline.detection["bias"].smallest_reliable.size == 1.2


def test_no_false_alarm_gives_the_rule_of_three(result):
    alarms, hours = result.healthy.false_alarms, (600 - WARM_UP) * 0.1 / 3600
    assert (alarms.count, alarms.per_hour) == (0, 0)
    assert alarms.at_most_per_hour == pytest.approx(math.log(20) / hours)
    assert [(v.grade, v.headline) for v in result.verdicts] == [("good", "Watched")] * 2


def test_false_alarms_are_counted_once_each_and_held_against_the_rate_asked_for():
    log = with_bias(with_bias(plain_log(), "a", 100, 120), "a", 300, 310)
    asked = {"settings": {"alarms": {"false_alarms_per_hour": 0.5}}}
    result = quickly(plain_bank(provenance=asked), log)
    first, second = (sensor.monitor.false_alarms for sensor in result.healthy.sensors)
    assert (first.count, second.count) == (2, 0)
    assert first.at_most_per_hour * first.hours == pytest.approx(6.296, abs=1e-3)  # From tables.
    assert [verdict.grade for verdict in result.verdicts] == ["poor", "good"]
    assert "more than the 0.5 that the bank was calibrated for" in result.verdicts[0].text


@pytest.mark.parametrize(("sample_time", "per_hour"), [(0.01, 1.0), (600.0, 0.00012)])
def test_the_default_rate_is_that_of_the_banks_sample_time(sample_time, per_hour):
    """One in 50,000 samples, and at most one an hour."""
    bank = replace(plain_bank(provenance={"settings": {}}), sample_time=sample_time)
    log = with_bias(plain_log(), "a", 100, 103).assign(time=np.arange(600) * sample_time)
    result = evaluate(bank, log, trials=4)
    assert result.asked_false_alarms_per_hour == pytest.approx(per_hour)
    assert f"more than the {per_hour:g} that" in result.verdicts[0].text


@pytest.mark.parametrize("provenance", [{}, {"settings": 5}, {"settings": {"alarms": "many"}}])
def test_a_bank_that_records_no_settings_claims_no_rate(provenance):
    result = quickly(plain_bank(provenance=provenance), plain_log(100))
    assert result.asked_false_alarms_per_hour is None


def test_a_sensor_in_false_alarm_is_headed_so_and_comes_first():
    log = with_bias(with_bias(plain_log(), "b", 0, size=1000), "a", 100, 120)
    result = quickly(BANK, log)
    verdict = result.verdicts[1]
    assert (verdict.headline, verdict.also[0]) == ("False alarms", "Misses faults")
    assert verdict.text.startswith("In false alarm for >99 % of the judged time.")
    assert worst_first(result) == [1, 0]


def test_an_alarm_that_is_on_anyway_catches_nothing():
    result = quickly(BANK, with_bias(plain_log(), "a", 0, size=1000))
    assert {p.caught for p in result.healthy.sensors[0].monitor.detection["bias"].points} == {0}


def test_a_filter_that_leaks_shows_in_the_confusion_matrix():
    result = quickly(plain_bank(leak=1.0), plain_log())
    first, second = result.healthy.sensors
    assert min(first.blamed.values()) > 0.9
    assert first.isolated < 0.1
    assert (second.blamed, second.isolated) == ({"a": 0.0, "b": 1.0}, 1.0)
    assert result.verdicts[0].headline == "Blames others"


def test_the_monitor_starts_afresh_in_each_log_and_after_each_gap():
    logs = [plain_log(81, seed) for seed in range(3)]
    logs[0].loc[40:, "time"] += 1000
    result = evaluate(BANK, logs, trials=4)
    assert [log.segments for log in result.logs] == [2, 1, 1]
    assert result.healthy.false_alarms.hours == pytest.approx((243 - 4 * WARM_UP) * 0.1 / 3600)
    assert result.healthy.sensors[0].monitor.detection["bias"].smallest_reliable.size == 1.2


def test_the_seed_decides_the_result_and_the_back_end_does_not():
    def figures(**options):
        sensors = quickly(BANK, plain_log(200), **options).as_json()["healthy"]["sensors"]
        return [sensor["monitor"]["detection"] for sensor in sensors]

    assert figures(seed=1) == figures(seed=1, backend="python") != figures(seed=2)


def test_a_real_fault_is_scored_from_its_onset_on_the_logs_own_clock():
    faulty = with_bias(with_bias(plain_log(), "a", 200), "b", 500, 540)
    faulty["time"] += 100
    result = quickly(BANK, [plain_log(), faulty], faults=[KnownFault("a", 120, log=1)])
    assert [log.healthy for log in result.logs] == [True, False]
    (known,) = result.known_faults
    assert known.monitor.delay == pytest.approx(0.2)
    assert known.monitor.alarm_share == 398 / 400
    assert known.monitor.wrongly_blamed == {"b": 39 / 400}
    assert known.monitor.isolated_share == 359 / 400
    assert known.monitor.alarm_share_before == known.baseline.alarm_share_before == 0
    assert known.baseline.delay == pytest.approx(0.8)  # 5 (1 - (7 / 8) ** 2) > 1, and 7 more.
    assert result.verdicts[1].headline == "Wrongly blamed"


def test_two_real_faults_are_no_confusion_and_a_small_one_is_missed():
    log = with_bias(with_bias(plain_log(), "a", 200, size=0.5), "b", 300)
    result = quickly(BANK, log, faults=[KnownFault("a", 20), KnownFault("b", 30)])
    assert result.healthy is None
    assert [known.monitor.wrongly_blamed for known in result.known_faults] == [{}, {}]
    assert [verdict.headline for verdict in result.verdicts] == ["Missed a real fault", "Caught"]


def test_a_log_that_the_bank_was_trained_on_is_pointed_out(tmp_path):
    paths = tmp_path / "seen.csv", tmp_path / "new.csv"
    for seed, path in enumerate(paths):
        plain_log(100, seed).to_csv(path, index=False)
    seen = {"name": "renamed.csv", "sha256": hashlib.sha256(paths[0].read_bytes()).hexdigest()}
    result = quickly(plain_bank(provenance={"logs": [seen]}), paths)
    assert [log.used_in_training for log in result.logs] == [True, False]
    assert "trained on" in result.notes[0]


def test_a_size_counts_as_reliable_only_if_all_larger_ones_do(result):
    sensor = result.healthy.sensors[0]
    shares = enumerate([0.0, 1.0, 0.3, 0.95, 1.0], start=1)
    curve = Curve.of(tuple(Detection(size, share, share, 0.2) for size, share in shares))
    assert curve.smallest_reliable.size == 4

    monitor = replace(sensor.monitor, detection=sensor.monitor.detection | {"noise": curve})
    healthy = replace(result.healthy, sensors=(replace(sensor, monitor=monitor),) * 2)
    verdict = sensor_verdicts(BANK, healthy, [], None)[0]
    assert verdict.headline == "Misses large faults"
    assert "noise fault of 3 bar is caught in only 30 %" in verdict.text


def test_an_unpredictable_sensor_is_named_as_such():
    result = quickly(plain_bank(predictable=False), plain_log(100))
    assert [verdict.headline for verdict in result.verdicts] == ["Watched", "Not predictable"]


@pytest.mark.parametrize("changes", [{"u": 50.0}, {"u": 1e30}])
def test_a_log_that_cannot_be_judged_claims_nothing(changes):
    result = quickly(BANK, plain_log(100).assign(**changes))
    assert {verdict.headline for verdict in result.verdicts} == {"Not judged"}
    assert result.healthy.false_alarms.at_most_per_hour is None
    assert json.dumps(result.as_json(), allow_nan=False)


def test_bad_samples_leave_every_figure_finite():
    log = plain_log(200)
    log.loc[::17, "a"], log.loc[::23, "u"] = np.inf, 3e38
    result = quickly(BANK, log)
    assert result.healthy.bad_samples == 20
    assert json.dumps(result.as_json(), allow_nan=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"faults": [KnownFault("A", 1)]}, "Did you mean 'a'"),
        ({"faults": [KnownFault("a", 99)]}, r"runs from 0 to 9\.9 s"),
        ({"faults": [KnownFault("a", 1, "other.csv")]}, "not exactly one of the logs"),
        ({"faults": [KnownFault("a", 1), KnownFault("a", 2)]}, "two faults"),
        ({"window": 60.0}, "does not fit"),
        ({"window": math.nan}, "--window"),
        ({"trials": 0}, "--trials"),
        ({"seed": -1}, "--seed"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        quickly(BANK, plain_log(100), **options)


def test_trials_that_would_fill_the_memory_are_refused():
    with pytest.raises(InputError, match="fewer --trials"):
        evaluate(BANK, plain_log(3000), trials=2000, window=100.0)


def test_a_log_shorter_than_the_warm_up_is_refused_unless_there_is_another():
    assert quickly(BANK, [plain_log(WARM_UP), plain_log(50)]).verdicts[0].grade == "good"
    with pytest.raises(InputError, match="too short"):
        quickly(BANK, plain_log(WARM_UP))


def test_a_monitor_that_is_slow_is_graded_so_and_falls_behind_the_baseline():
    result = evaluate(with_constants(BANK, fail_limit=350), plain_log(), trials=4, window=40.0)
    sensor = result.healthy.sensors[0]
    assert sensor.monitor.detection["bias"].smallest_reliable.median_delay == pytest.approx(34.9)
    assert sensor.baseline.detection["bias"].smallest_reliable.median_delay < 3
    assert result.verdicts[0].headline == "Slow"


def test_a_monitor_that_is_deaf_falls_behind_the_baseline():
    result = evaluate(with_constants(BANK, min_fault=0.1, base=1.5), plain_log(), trials=4)
    assert result.verdicts[0].headline == "Behind the baseline"


def test_faults_on_inputs_and_the_kinds_of_alarms_are_scored():
    result = evaluate(trained_bank(), pump_log(3000, seed=4), trials=6)
    (drive,) = result.healthy.inputs
    assert (drive.name, drive.trials) == ("drive", 18)
    assert drive.noticed >= 12
    assert drive.named > 0.5
    assert drive.misled == 0
    assert result.healthy.sensors[1].kind_right > 0.9


def test_thinning_a_trace_keeps_a_short_alarm_and_its_peak():
    log = with_bias(plain_log(20_001, noise=0), "b", 7777, 7780, size=-3)
    thinned = trace(BANK, 1, log.time.to_numpy(), Monitor(BANK).run(log))
    assert len(thinned.time) <= 500
    assert thinned.alarm.any()
    assert (thinned.low.min(), thinned.statistic.max()) == pytest.approx((-3, 3))
