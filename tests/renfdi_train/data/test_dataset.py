import numpy as np
import pytest

from renfdi_codegen.errors import InputError
from renfdi_train import simulate
from renfdi_train.fitting.windows import Windows
from renfdi_train.ren.recipes import DIRECT, OBSERVER
from tests.plants import pump_dataset, pump_log


def test_one_long_log_is_dealt_to_five_folds_in_long_pieces():
    fold = pump_dataset([pump_log(10_000)])[0].fold
    assert np.bincount(fold).tolist() == [2000] * 5
    assert np.flatnonzero(np.diff(fold)).tolist() == list(range(999, 9999, 1000))


def test_a_log_stays_in_one_fold_across_its_gaps():
    logs = [pump_log(1000, seed) for seed in range(6)]
    logs[2]["flow"][500] = np.nan
    folds = [set(stretch.fold.tolist()) for stretch in pump_dataset(logs)[0].stretches]
    assert folds == [{3}, {4}, {0}, {0}, {1}, {2}, {3}]


def test_what_a_disabled_sensor_reads_is_of_no_account():
    log, enable = pump_log(2000), {"flow": {"enable": {"drive": {"min": 45}}}}
    off = log["drive"] < 45
    clean = log["flow"][~off].std()
    log["flow"][off] = np.resize([np.nan, -40], off.sum())
    data, _ = pump_dataset([log], sensor=enable)
    np.testing.assert_array_equal(data.enabled[:, 2], ~off)
    assert data.channels[2].scale == pytest.approx(clean)
    with pytest.raises(InputError, match="'flow' is enabled in only 0 usable samples"):
        pump_dataset([log], sensor={"flow": {"enable": {"drive": {"min": 450}}}})


def test_short_runs_are_held_out_whole_and_known_to_start_from_rest():
    data, _ = pump_dataset(simulate(20), inputs=["u1"], sensors=["y1"])
    assert sorted(stretch.fold.mean() for stretch in data.stretches) == sorted([*range(5)] * 4)
    assert data.from_rest
    assert not pump_dataset([{k: v[50:] for k, v in pump_log(150, s).items()} for s in range(5)])[
        0
    ].from_rest


@pytest.mark.parametrize("bad", [np.nan, np.inf, 3e38, -9999.0])
def test_bad_samples_cut_the_log_and_leave_the_scaling_alone(bad, caplog):
    log = pump_log(2000)
    clean = log["flow"].std()
    log["flow"][[500, 505]] = bad
    data, _ = pump_dataset([log])
    assert [len(stretch.x) for stretch in data.stretches] == [500, 1494]
    assert data.channels[2].scale == pytest.approx(clean, rel=0.02)
    assert "6 of 2000 samples are left out" in caplog.text


def test_too_little_data_is_refused_and_the_channel_to_blame_is_named():
    log = pump_log(1000)
    log["flow"][np.arange(1000) % 100 > 10] = np.nan
    with pytest.raises(InputError, match=r"too little data\. 0 of 1000 .*'flow'.*longer"):
        pump_dataset([log])


def test_thinning_bounds_the_samples_and_keeps_every_fold():
    data = pump_dataset([pump_log(1_000_000)])[0].thinned(100_000)
    assert 60_000 < data.n_samples < 200_000
    assert np.bincount(data.fold).min() > 10_000


def test_no_held_out_sample_is_fitted_on_and_no_fitted_one_is_judged():
    data, settings = pump_dataset([pump_log(3000), pump_log(50), pump_log(700)])
    for stretch in data.stretches:
        stretch.x[:, 0] = stretch.fold == 0
    windows, rng = Windows(data, settings, [0, 2, 1], 5, OBSERVER), np.random.default_rng(0)
    fitting = windows.fitting(500, rng)
    assert set(fitting.x[fitting.scored, 0]) == {0}
    assert all(set(part.x[part.scored, 0]) == {1} for part in windows.judging(50, rng))


def test_faults_come_alone_and_together_at_the_size_that_was_set():
    sizes = {"pressure": {"fault_size": 500.0}, "flow": {"fault_size": 1e-3}}
    data, settings = pump_dataset([pump_log(3000)], sensor=sizes, faults={"kinds": ["bias"]})
    data.stretches[0].x[:] = 0
    examples = Windows(data, settings, [0, 2, 1], 5, OBSERVER).fitting(
        500, np.random.default_rng(0)
    )
    peaks = np.abs(examples.x).max(axis=1) * [data.channels[j].scale for j in (0, 2, 1)]
    np.testing.assert_allclose(peaks.max(axis=0), [0, 1e-3, 500], rtol=0.05)
    assert len(np.unique(peaks > 0, axis=0)) == 4
    assert len(set((examples.fault != 0).argmax(axis=1))) > 30
    np.testing.assert_array_equal(examples.fault, examples.x[..., -1])


def test_a_run_from_rest_has_no_fault_older_than_itself():
    data, settings = pump_dataset(
        simulate(20), inputs=["u1"], sensors=["y1"], faults={"kinds": ["bias"]}
    )
    windows = Windows(data, settings, [0, 1], 5, OBSERVER)
    _, faulty, _ = windows.judging(1000, np.random.default_rng(0))
    assert 0 < np.mean(faulty.fault[:, 0] != 0) < 0.03  # One onset in 60 is at power-up.


def test_the_correlation_is_that_of_the_windows_with_their_shifts():
    shifts = [{"ambient": 2e4, "pressure": 2e4}]
    data, settings = pump_dataset([pump_log(3000)], inputs=["ambient"], shifts=shifts)
    windows = Windows(data, settings, [0, 1], 5, DIRECT)
    healthy, _, _ = windows.judging(2000, np.random.default_rng(0), held_out=False)
    np.testing.assert_allclose(windows.correlation(), np.cov(healthy.x[healthy.scored].T), atol=0.1)
