import logging

import numpy as np
import pandas as pd
import pytest

from renfdi_codegen.errors import InputError
from renfdi_codegen.monitor import Monitor
from renfdi_train import calibrate, train
from tests.plants import QUICK, pump_dataset, pump_log

PATTERN = r"pump(\d+)"


@pytest.fixture
def write(tmp_path):
    """Logs of these lengths, in a folder whose name matches the pattern too."""
    folder = tmp_path / "pump99"
    folder.mkdir()

    def written(**logs):
        for seed, (name, log) in enumerate(logs.items()):
            table = pump_log(log, seed) if isinstance(log, int) else log
            pd.DataFrame(table).to_csv(folder / f"{name}.csv", index=False)
        return [folder / f"{name}.csv" for name in logs]

    return written


def folds_of(data):
    return [set(stretch.fold.tolist()) for stretch in data.stretches]


def test_each_machine_lies_in_one_fold_and_the_smallest_is_the_first(write):
    logs = write(pump1_a=900, pump2_a=300, pump1_b=800)
    data, _ = pump_dataset(logs, machines=PATTERN)
    assert folds_of(data) == [{1}, {0}, {1}]
    assert (data.machines, data.thinned(1000).machines) == (2, 2)


def test_more_machines_than_folds_are_balanced_by_samples(write):
    logs = write(pump1=100, pump2=200, pump3=300, pump4=600)
    data, _ = pump_dataset(logs, machines=PATTERN, held_out=0.5)
    assert (np.bincount(data.fold).tolist(), data.machines) == ([600, 600], 4)


@pytest.mark.parametrize("other", [{"pump1_b": 400}, {"pump2_too_short": 10}])
def test_one_machine_is_dealt_as_without_a_pattern_with_a_warning(write, caplog, other):
    logs = write(pump1_a=900, **other)
    data, _ = pump_dataset(logs, machines=PATTERN)
    np.testing.assert_array_equal(data.fold, pump_dataset(logs)[0].fold)
    assert data.machines == 1
    assert "of one machine, '1'" in caplog.text


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("pump(", r"'pump\(' is not a regular expression: missing \)"),
        (r"pump\d", "has no group. Put brackets"),
        (PATTERN, r"spare\.csv: the pattern .* finds no machine"),
        (r"(\d*)\.csv", r"spare\.csv: the pattern .* finds no machine"),
    ],
)
def test_a_pattern_that_finds_no_machine_is_refused(write, pattern, message):
    with pytest.raises(InputError, match=message):
        pump_dataset(write(pump1=300, spare=300), machines=pattern)


def test_logs_in_memory_have_no_machine():
    with pytest.raises(InputError, match=r"in memory.*Give the logs as files"):
        pump_dataset([pump_log(300)], machines="(.*)")


@pytest.mark.parametrize("faults", [{}, {"kinds": ["bias"]}], ids=["predictor", "estimator"])
def test_the_filter_that_ships_knows_what_only_the_smaller_machine_has_shown(write, faults):
    """One machine never reverses, so a filter that was fitted on it alone cannot know the kink."""
    rng, logs = np.random.default_rng(0), {}
    for name, length, least in ("pump1", 4000, 0.0), ("pump2", 2500, -1.0):
        drive = np.repeat(rng.uniform(least, 1, length // 10), 10)
        flow = np.abs(drive) + 0.01 * rng.standard_normal(length)
        logs[name] = {"time": np.arange(length) / 10, "drive": drive, "flow": flow}
    filters = {"max_states": 2, "max_neurons": 4, "form": "observer"}
    config = {"effort": 0.3, "filters": filters, "faults": faults}
    bank = train(
        write(**logs), inputs=["drive"], sensors=["flow"], config=config, machines=PATTERN, jobs=1
    )
    assert bank.provenance["machines"] == ["1", "2"]
    residual = Monitor(bank, "python").run(logs["pump2"]).residual[logs["pump2"]["drive"] < -0.5]
    assert np.abs(residual).mean() < 0.5  # A straight line would miss by 1.5.


def test_calibrate_insists_on_a_pattern_that_it_is_given_but_not_on_the_banks(write, caplog):
    logs = write(pump1=600, pump2=400)
    bank = train(logs, inputs=["drive"], sensors=["flow"], config=QUICK, machines=PATTERN, jobs=1)
    assert calibrate(bank, logs).provenance["calibration_machines"] == ["1", "2"]
    with caplog.at_level(logging.INFO, "renfdi"):
        assert calibrate(bank, write(spare=600)).provenance["calibration_machines"] == []
    assert "does not match every log" in caplog.text
    with pytest.raises(InputError, match="finds no machine"):
        calibrate(bank, write(spare=600), machines=PATTERN)
