import pickle

import numpy as np
import pandas as pd
import pytest

from renfdi_codegen.bank_file import save_bank
from renfdi_codegen.errors import InputError
from renfdi_codegen.monitor import Monitor
from tests.backends import assert_like_the_reference, rough_signals
from tests.banks import random_bank

BANK = random_bank()
NAMES = [channel.name for channel in BANK.channels]
SIGNALS = rough_signals(BANK)
FRAME = pd.DataFrame(SIGNALS[:30], columns=NAMES)
TIME = np.arange(30) * BANK.sample_time


@pytest.fixture(params=["python", "c", "onnx"])
def monitor(request):
    return Monitor(BANK, request.param)


def test_the_rough_ride_sets_and_clears_every_flag():
    outputs = Monitor(BANK, "python").run(SIGNALS)
    for flags in *outputs.alarm.T, outputs.bad_sample, outputs.out_of_range, outputs.unexplained:
        assert set(flags) == {False, True}
    assert set(outputs.verdict.ravel()) == {0, 1, 2}


def test_every_back_end_is_the_same_monitor(monitor):
    assert_like_the_reference(BANK, SIGNALS, vars(monitor.run(SIGNALS)))


def test_steps_and_chunks_equal_the_whole_run_after_a_reset(monitor):
    whole = monitor.run(SIGNALS)
    monitor.reset()
    first = monitor.run(SIGNALS[:70])
    assert monitor.run(SIGNALS[:0]).residual.shape == (0, 3)
    steps = [monitor.step(sample) for sample in SIGNALS[70:140]]
    last = monitor.run(SIGNALS[140:])
    for name, series in vars(whole).items():
        parts = getattr(first, name), [getattr(s, name) for s in steps], getattr(last, name)
        np.testing.assert_array_equal(np.concatenate(parts), series, err_msg=name)


def test_a_pickled_state_resumes_in_another_monitor(monitor):
    monitor.run(SIGNALS[:100])
    saved = monitor.state
    rest = monitor.run(SIGNALS[100:])
    other = Monitor(BANK, monitor.backend)
    other.state = pickle.loads(pickle.dumps(saved))
    np.testing.assert_array_equal(other.run(SIGNALS[100:]).statistic, rest.statistic)


def test_writing_to_outputs_does_not_reach_the_state(monitor):
    expected = monitor.run(SIGNALS[:30])
    monitor.reset()
    for sample in SIGNALS[:29]:
        for values in vars(monitor.step(sample)).values():
            values[...] = 1
    np.testing.assert_array_equal(monitor.step(SIGNALS[29]).threshold, expected.threshold[29])


@pytest.mark.parametrize(
    "samples",
    [
        SIGNALS[:30].tolist(),
        np.asfortranarray(SIGNALS[:30], dtype=np.float32),
        FRAME[NAMES[::-1]].assign(time=TIME + 0.001 * np.cos(TIME * 999), note="dry"),
        FRAME.set_index(pd.Timestamp("2020-01-01", tz="CET") + pd.to_timedelta(TIME, "s")),
        FRAME.astype("Float64"),
        FRAME.to_dict("list"),
        FRAME.to_records(),
    ],
    ids=["lists", "float32", "frame", "dates", "nullable", "mapping", "records"],
)
def test_a_series_may_come_in_any_container(samples):
    assert_like_the_reference(BANK, SIGNALS[:30], vars(Monitor(BANK, "c").run(samples)))


@pytest.mark.parametrize("sample", [FRAME.iloc[0][::-1], FRAME[:1], FRAME.iloc[0].to_dict()])
def test_a_sample_may_come_by_name(sample):
    by_name, in_order = (Monitor(BANK, "python").step(each) for each in (sample, SIGNALS[0]))
    np.testing.assert_array_equal(by_name.residual, in_order.residual)


@pytest.mark.parametrize(
    ("method", "samples", "message"),
    [
        ("step", SIGNALS[0, :4], r"shape \(4,\), not \(5,\)"),
        ("step", SIGNALS[:2], "use `run`"),
        ("run", SIGNALS[0], "use `step`"),
        ("run", SIGNALS.T, r"shape \(5, 420\)"),
        ("run", FRAME.rename(columns={"y1": "Y1"}), "'y1' is missing. Did you mean 'Y1'"),
        ("run", FRAME[[*NAMES, "u0"]], "'u0' is given twice"),
        ("run", {**FRAME, "y2": [1.0]}, "'y2' has shape"),
        ("run", FRAME.assign(u1="high"), "'u1' are not an array of real numbers"),
        ("run", SIGNALS[:3] * 1j, "not an array of real numbers"),
        ("run", FRAME.assign(time=2 * TIME), "sample time is 0.02 s"),
        ("run", FRAME.assign(time=1.1 * TIME), "sample time is 0.011 s"),
        ("run", FRAME.assign(time=TIME).drop(9), "0.02 s after row 8"),
        ("run", FRAME.set_index(pd.to_timedelta(10 * TIME, "s")), "sample time is 0.1 s"),
    ],
)
def test_bad_input_is_named_and_leaves_the_state(method, samples, message):
    monitor = Monitor(BANK, "c")
    monitor.run(SIGNALS[:100])
    before = pickle.dumps(monitor.state)
    with pytest.raises(InputError, match=message):
        getattr(monitor, method)(samples)
    assert pickle.dumps(monitor.state) == before


@pytest.mark.parametrize(
    ("other", "message"),
    [((random_bank(1), "python"), "another bank"), ((BANK, "onnx"), "'onnx' back end")],
)
def test_a_foreign_state_is_refused(other, message):
    monitor = Monitor(BANK, "python")
    with pytest.raises(InputError, match=message):
        monitor.state = Monitor(*other).state
    assert_like_the_reference(BANK, SIGNALS[:20], vars(monitor.run(SIGNALS[:20])))


def test_a_loop_at_another_rate_is_refused():
    with pytest.raises(InputError, match=r"0\.02 s, but the bank's is 0\.01 s"):
        Monitor(BANK, "python", sample_time=0.02)


def test_an_unknown_back_end_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'onnx'"):
        Monitor(BANK, "onxx")


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false"])
def test_the_default_is_c_and_python_without_a_working_compiler(compiler, tmp_path, monkeypatch):
    save_bank(BANK, path := tmp_path / "bank.json")
    assert Monitor(path).backend == "c"
    monkeypatch.setenv("CC", compiler)
    assert Monitor(path).backend == "python"
    with pytest.raises(InputError, match=compiler):
        Monitor(path, "c")
