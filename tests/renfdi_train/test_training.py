import numpy as np
import pytest

from renfdi_codegen.bank_file import bank_hash
from renfdi_codegen.errors import InputError
from renfdi_codegen.export import export
from renfdi_codegen.guarantees import certify
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.reference.rollout import Filters
from renfdi_codegen.verification import verify
from renfdi_train import train
from renfdi_train.fitting.candidates import Candidate
from renfdi_train.fitting.fit import fit
from renfdi_train.ren.recipes import DIRECT, OBSERVER
from tests.plants import QUICK, lagged, pump_dataset, pump_log, signals_of, trained_bank


def quick(log=None, *, inputs=("drive",), sensors=("pressure", "flow"), **config):
    config = {**QUICK, **config, "filters": {**QUICK["filters"], **config.get("filters", {})}}
    return train(log or pump_log(2000), inputs=inputs, sensors=sensors, config=config, jobs=1)


@pytest.mark.parametrize("sensor", [0, 1])
def test_a_bias_shows_in_its_own_residual_and_alarm_alone(sensor):
    bank = trained_bank()
    signals, scales = signals_of(bank, pump_log(3000, seed=1)), [s.scale for s in bank.sensors]
    signals[1500:, 2 + sensor] += 0.5 * scales[sensor]
    out = Monitor(bank).run(signals)
    expected = 0.5 * np.eye(2)[sensor]
    np.testing.assert_allclose((out.residual[1600:].mean(axis=0) / scales)[:2], expected, atol=0.07)
    assert not out.alarm[:1500].any()
    assert np.flatnonzero(out.alarm.any(axis=0)).tolist() == [sensor]
    assert out.alarm[1600:, sensor].all()


def test_a_sensor_that_nothing_predicts_is_named_as_such():
    bank = trained_bank()
    assert [f.predictable for f in bank.filters] == [True, True, False]
    assert "not predictable" in bank.provenance["selection"]["stranger"]


def test_a_nearly_constant_input_may_stand_elsewhere_on_another_day():
    bank, log = trained_bank(), pump_log(1000, seed=2)
    usual = Monitor(bank).run(signals_of(bank, log))
    moved = Monitor(bank).run(signals_of(bank, {**log, "ambient": log["ambient"] - 5000}))
    np.testing.assert_equal(moved.residual, usual.residual)
    assert not (moved.alarm.any())
    assert not (moved.out_of_range.any())
    # The sensors with a large reading may have moved along, which could hide a fault.
    assert (moved.threshold[:, 0] > usual.threshold[:, 0] + 0.02 * 3e5).all()
    assert not moved.verdict[:, 0].any()
    assert moved.verdict[150:, 2].mean() > 0.95


def test_a_wild_input_gives_no_alarm_even_as_the_filters_recover():
    bank = trained_bank()
    signals = signals_of(bank, pump_log(1000, seed=2))
    signals[300:400, 0] += 100 * bank.inputs[0].scale
    out = Monitor(bank).run(signals)
    assert out.out_of_range[300:400].all()
    assert not out.alarm.any()
    assert out.verdict[600:].mean() > 0.9


def test_a_declared_shift_is_learned_though_the_logs_never_show_it():
    shift = {"ambient": 2e4, "pressure": 2e4}
    bank = quick(inputs=["drive", "ambient"], sensors=["pressure"], shifts=[shift], effort=0.3)
    signals = signals_of(bank, pump_log(1000, seed=2)) + np.array([0, 1.5e4, 1.5e4])
    out = Monitor(bank).run(signals)
    assert abs(out.residual[100:].mean()) < 1.5e3
    assert not out.out_of_range.any()
    assert out.verdict[100:].mean() > 0.9


def test_the_seed_alone_decides_the_bank():
    hashes = [bank_hash(quick(sensors=["flow"], seed=seed)) for seed in (0, 1, 0)]
    assert hashes[0] == hashes[2] != hashes[1]


@pytest.mark.parametrize("stated", [{}, {"fault_size": 1e4}])
def test_the_users_limits_are_never_exceeded(stated):
    limits = {"pressure": {**stated, "max_gain": {"drive": 900.0, "flow": 0.0, "pressure": 1.05}}}
    bank = quick(filters={"min_own_gain": 0.9, "max_cross_gain": 0.01}, sensor=limits)
    pressure, flow = certify(bank)
    assert all(
        pressure.gains[name] <= limit for name, limit in limits["pressure"]["max_gain"].items()
    )
    assert flow.gains["pressure"] <= 0.01 * bank.sensors[1].scale / bank.sensors[0].scale
    assert min(pressure.min_own_gain, flow.min_own_gain) >= 0.9
    assert all(f.weights.n_states <= 3 and f.weights.n_neurons <= 2 for f in bank.filters)


def test_the_paper_preset_has_the_papers_form_and_gains():
    first, _ = certify(quick(preset="paper", effort=0.01))
    assert first.form == "direct"
    assert first.gains == pytest.approx({"drive": 10**0.5, "pressure": 10**0.5, "flow": 1e-5**0.5})


def test_a_slow_plant_sampled_fast_trains_well():
    bank = quick(
        pump_log(60_000, pace=100), sensors=["flow"], effort=0.3, filters={"min_own_gain": 1}
    )
    out = Monitor(bank).run(signals_of(bank, pump_log(20_000, seed=1, pace=100)))
    assert out.residual[2000:].std() < 1.5 * 0.02e-3  # The sensor's own noise is 0.02e-3.


def test_a_direct_filter_tells_which_of_three_like_sensors_has_a_small_fault():
    def triplets(seed):
        rng = np.random.default_rng(seed)
        common = 2.5 * lagged(rng.standard_normal(6000), 3)
        noisy = {name: common + 0.003 * rng.standard_normal(6000) for name in "abc"}
        return {"time": np.arange(6000.0), **noisy}

    config = {"sensors": list("abc"), "sensor": {name: {"fault_size": 0.1} for name in "abc"}}
    data, settings = pump_dataset([triplets(0)], inputs=[], **config)
    candidate = Candidate(0, DIRECT, dict.fromkeys([1, 2, 0], 100.0), 2, 8, memory=4, steps=600)
    filters = Filters([fit(data, settings, candidate).filter])
    healthy = np.column_stack([triplets(1)[c.name] - c.offset for c in data.channels])
    found = [filters.run(healthy + bias)[100:].mean() for bias in 0.08 * np.eye(3)]
    # A linear filter that sees all of its own fault answers half of each other's.
    assert found == pytest.approx([0.08, 0, 0], abs=0.015)


def test_another_attempt_gives_another_filter_and_is_judged_on_the_same_faults():
    data, settings = pump_dataset([pump_log(1000)])
    first, second = (
        fit(data, settings, Candidate(1, OBSERVER, {0: 1e4, 1: 0.5}, 3, 2, 4, 10, attempt=k))
        for k in range(2)
    )
    assert first.error != second.error
    assert first.with_faults.blind == second.with_faults.blind


def test_a_monitor_predicts_at_once_and_does_not_take_an_old_fault_for_health():
    def warming(seed, start):
        log = pump_log(700, seed)
        level = 8 * lagged((log["drive"] - 50) / 10, 40) + start * np.exp(-np.arange(700) / 40)
        return {**log, "level": level + 0.01 * log["stranger"]}

    bank = quick(
        [warming(*each) for each in enumerate(np.linspace(-3, 3, 10))],
        sensors=["level"],
        effort=0.4,
    )
    signals, scale = signals_of(bank, warming(99, 2.5)), bank.sensors[0].scale
    healthy = Monitor(bank).run(signals)
    assert abs(signals[0, 1]) > 0.5 * scale > 3 * np.abs(healthy.residual[:20]).max()
    assert not healthy.alarm.any()
    assert healthy.verdict[250:].all()
    faulty = Monitor(bank).run(signals + np.array([0, scale]))
    assert faulty.alarm[300:].all()
    forgotten = round(certify(bank)[0].start_forgotten / bank.sample_time)
    assert (faulty.residual - healthy.residual)[min(forgotten, 699) :].min() > 0.9 * scale


def test_a_filter_that_only_knows_the_time_since_the_start_loses():
    log = pump_log(4000)
    log["warmth"] = 1 - np.exp(-np.arange(4000) / 1500) + 0.01 * log["stranger"]
    bank = quick(log, sensors=["warmth"], effort=0.3)
    assert not bank.filters[0].predictable
    assert not Monitor(bank).run(signals_of(bank, log)[2500:]).alarm.any()


def test_training_and_the_monitor_honour_an_enable_condition():
    def stalling(seed):
        log = pump_log(4000, seed)
        return {**log, "flow": np.where(log["drive"] < 42, -1.0, log["flow"])}

    enable = {"flow": {"enable": {"drive": {"min": 42}}}}
    bank = quick(stalling(0), sensors=["flow"], sensor=enable, effort=0.3)
    signals = signals_of(bank, stalling(1))
    signals[2000:, 1] += 0.5 * bank.sensors[0].scale
    out = Monitor(bank).run(signals)
    assert not out.verdict[signals[:, 0] < 42].any()
    assert not out.alarm[:2000].any()
    assert out.alarm[2200:].all()


def test_among_many_signals_a_filter_reads_those_that_help():
    rng = np.random.default_rng(0)
    log = {f"u{j}": lagged(rng.standard_normal(3000), 3) for j in range(20)}
    log |= {
        "time": np.arange(3000.0),
        "y": log["u3"] - lagged(log["u11"], 2) + 0.02 * rng.standard_normal(3000),
    }
    bank = quick(log, inputs=["u*"], sensors=["y"])
    assert np.flatnonzero(bank.filters[0].weights.uses).tolist() == [3, 11, 20]


@pytest.mark.parametrize(
    "case",
    [
        {"sensors": ["flow"], "filters": {"max_states": 1, "max_neurons": 0}},
        {"inputs": [], "filters": {"activation": "relu"}},
        {"inputs": [], "sensors": ["flow"]},
        {"sensors": ["constant"]},
    ],
    ids=["one state and no neurons", "no inputs", "one sensor alone", "a constant sensor"],
)
def test_empty_sizes_work_through_training_c_and_onnx(case, tmp_path):
    bank = quick({**pump_log(2000), "constant": np.full(2000, 7.0)}, effort=0.05, **case)
    for form in "c", "onnx":
        export(bank, tmp_path, format=form)
    assert verify(bank, tmp_path).passed


@pytest.mark.parametrize(
    ("out", "cause"),
    [("no/bank.json", "does not exist"), (".", "is a folder"), ("log.csv", "files to read")],
)
def test_a_wrong_output_path_is_refused_before_any_log_is_read(tmp_path, out, cause):
    (tmp_path / "log.csv").write_text("not even a log")
    with pytest.raises(InputError, match=cause):
        train(tmp_path / "log.csv", sensors=["a"], out=tmp_path / out)
