import json
import subprocess
import sys

import pandas as pd
import pytest

from renfdi_codegen.bank_file import load_bank, save_bank
from tests.banks import random_bank
from tests.c_tools import with_weights
from tests.plants import pump_log
from tests.without_torch import WITHOUT_TORCH


def renfdi(arguments, *, torch=False):
    start = [sys.executable, "-m", "renfdi_train"] if torch else WITHOUT_TORCH
    command = [*start, *arguments.split()]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.fixture(autouse=True)
def logs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, length in ("log", 1000), ("new", 1500), ("short", 50):
        pd.DataFrame(pump_log(length, seed=length)).to_csv(f"{name}.csv", index=False)


def test_train_takes_flags_over_the_config_and_calibrate_keeps_the_rest(tmp_path):
    (tmp_path / "a.toml").write_text(
        'inputs = ["drive"]\nsensors = ["pressure"]\nseed = 5\neffort = 0.05\n'
        "filters = { max_states = 3, max_neurons = 2 }\nalarms.heal_time = 7"
    )
    done = renfdi(
        "train log.csv --config a.toml --sensors flow --sample-time 0.2 --jobs 1 --out a.json",
        torch=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("flow: ")
    assert "smallest offset caught" in done.stdout
    assert "Training filters" in done.stderr
    flags = "--false-alarms-per-hour 99 --no-tolerances --machines (new)"
    assert renfdi(f"calibrate a.json new.csv {flags} --out a.json").returncode == 0

    bank = load_bank("a.json")
    assert bank.provenance["settings"]["alarms"]["tolerances"] is False
    assert bank.provenance["calibration_machines"] == ["new"]
    assert (bank.sensors[0].name, bank.sample_time, bank.provenance["seed"]) == ("flow", 0.2, 5)
    assert bank.decision.heal_limit[-1] == 35
    assert bank.provenance["settings"]["alarms"]["false_alarms_per_hour"] == 99
    assert str(tmp_path) not in (tmp_path / "a.json").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train absent.csv --sensors flow", "absent.csv"),
        ("train log.csv --sensors flwo", "Did you mean 'flow'"),
        ("train short.csv --sensors flow", "short.csv: too little data"),
        ("train log.csv", "no sensors are named"),
        ("train log.csv --config absent.toml", "absent.toml cannot be read"),
        ("calibrate log.csv log.csv", "log.csv is damaged or is not a bank"),
    ],
)
def test_bad_input_gets_one_message_status_2_and_no_file(tmp_path, arguments, message):
    done = renfdi(f"{arguments} --out bank.json")
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1), done.stderr
    assert message in done.stderr
    assert len(list(tmp_path.iterdir())) == 3


def test_on_windows_a_wildcard_is_for_channels_in_a_flag_and_for_files_in_a_log(tmp_path):
    (tmp_path / "flow_notes.txt").touch()
    script = (
        "import os, types, typer.core; from renfdi_train.cli import main;"
        "typer.core.os = types.SimpleNamespace(**{**vars(os), 'name': 'nt'}); main()"
    )
    arguments = "train sh*.csv --sensors flow* --out bank.json"
    command = [sys.executable, "-c", script, *arguments.split()]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert "short.csv: too little data" in done.stderr


def test_certify_needs_no_torch_and_a_changed_weight_exits_1():
    bank = random_bank()
    save_bank(bank, "good.json")
    save_bank(with_weights(bank, 1, A=3 * bank.filters[1].weights.A), "bad.json")
    good, bad = renfdi("certify good.json"), renfdi("certify bad.json --json")
    assert (good.returncode, bad.returncode) == (0, 1)
    assert "settling time to 1 %" in good.stdout
    assert good.stdout.count("offset sure to raise a flag") == 2
    assert "<= 0.9 s" in good.stdout  # ln(0.01) / ln(0.95) samples
    assert [f["holds"] for f in json.loads(bad.stdout)["filters"]] == [True, False, True]


def test_help_and_simulate_need_no_torch(tmp_path):
    assert "certify" in renfdi("--help").stdout
    assert renfdi("simulate --out runs --runs 3").returncode == 0
    assert len(list(tmp_path.glob("runs/*.csv"))) == 3
