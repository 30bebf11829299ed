import re
import shlex
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from renfdi_train.cli import app
from renfdi_train.logs import LogOptions

LOG = (
    "time;pedal [%];speed, rear [m/s];$(it's) [V];spare;copy;note;mixed\n"
    "0;1;2;7;5;2;a;1\n0.1;2;4;nan;5;4;b;2\n0.2;3;6;8;5;6;c;x\n0.3;4;;9;5;;d;4\n"
    "60;5;-1;9;5;-1;e;5\n60.1;6;3;9;5;3;f;6\n"
)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my log.csv").write_text(LOG)


def inspect(*arguments):
    result = CliRunner().invoke(app, ["inspect", *arguments], catch_exceptions=False)
    return re.sub(" +", " ", result.stdout)


def suggested(*arguments):
    return shlex.split(inspect(*arguments).splitlines()[-1])


@pytest.mark.parametrize(
    "line",
    [
        "6 rows over 60.1 s, time in 'time', step 0.1 s",
        "steps from 0.1 to 59.7 s, 1 gap over 3 s",
        "pedal % 10 1 6",
        "speed, rear m/s 10 -1 6 1 empty",
        "$(it's) V 10 7 9 1 NaN or infinite",
        "spare 10 5 5 constant",
        "copy 10 -1 6 duplicate of speed, rear, 1 empty",
        "note not numbers",
        "mixed line 4, column 'mixed': 'x' is not a number. Correct the cell, or empty it.",
    ],
)
def test_channels_rates_ranges_and_gaps_are_shown(line):
    assert f"\n {line}\n" in inspect("my log.csv")


def test_the_suggested_command_names_the_useful_channels_and_keeps_the_flags():
    words = suggested("my log.csv", "--max-gap", "2", "--separator", ";")
    assert words == [
        *("renfdi", "train", "my log.csv", "--out", "bank.json", "--inputs", "pedal"),
        *("--sensors", '"speed, rear",$(it\'s)', "--max-gap", "2", "--separator", ";"),
    ]


@pytest.mark.parametrize(
    ("first", "flags"),
    [
        (np.arange(9) / 10, ["--sensors", "c2..c6", "--time", "c1"]),
        (np.arange(9) % 2, ["--sensors", "c1..c6", "--sample-time", "1"]),
    ],
)
def test_a_log_without_names_gets_ranges_and_what_it_needs_for_time(first, flags):
    np.savetxt("bare.dat", np.column_stack([first, np.random.default_rng(0).random((9, 5))]))
    assert suggested("bare.dat")[-4:] == flags


def test_only_channels_that_every_log_has_are_suggested(tmp_path):
    (tmp_path / "other.csv").write_text("time,pedal,x\n0,1,1\n1,2,3\n")
    assert suggested("my log.csv", "other.csv")[-2:] == ["--sensors", "pedal"]


def test_every_log_option_is_a_flag_and_help_stays_light():
    blocked = "import sys; sys.modules.update(torch=None, pandas=None, scipy=None)"
    code = f"{blocked}; from renfdi_train.cli import main; main()"
    text = subprocess.check_output([sys.executable, "-c", code, "inspect", "--help"], text=True)
    plain = re.sub(r"\x1b\[[\d;]*m", "", text)
    assert all(f"--{name.replace('_', '-')}" in plain for name in vars(LogOptions()))
