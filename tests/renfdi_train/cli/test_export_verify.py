import json
import subprocess

import numpy as np
import pytest

from renfdi_codegen.bank_file import save_bank
from tests.banks import random_bank, random_signals
from tests.c_tools import with_weights
from tests.without_torch import WITHOUT_TORCH

BANK = random_bank(0, inputs=1, sensors=1, states=2, neurons=1, names=["u", "[red]y"])


@pytest.fixture
def renfdi(tmp_path):
    save_bank(BANK, tmp_path / "bank.json")

    def command(line):
        arguments = [*WITHOUT_TORCH, *line.split()]
        done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert "Traceback" not in done.stderr
        return done

    return command


def test_an_export_verifies_on_a_log_until_a_threshold_is_edited(renfdi, tmp_path):
    table = np.column_stack([0.01 * np.arange(200), random_signals(BANK, 200)])
    np.savetxt(tmp_path / "log.csv", table, delimiter=",", header="time,u,[red]y", comments="")
    assert "brake.h" in renfdi("export bank.json --out out --name brake").stdout

    done = renfdi("verify bank.json out --log log.csv")
    assert done.returncode == 0
    assert all(text in done.stdout for text in ("brake.c on host: passed", "[red]y", "log"))

    source = tmp_path / "out" / "brake.c"
    base = f" {np.float32(BANK.decision.base[0, 0])!s}f,"
    source.write_text(source.read_text().replace(base, f" {0.5 * float(base[:-2])}f,", 1))
    done = renfdi("verify bank.json out --json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["passed"]) == (1, False)
    assert any("threshold" in failure for failure in report["checks"][0]["failures"])


def test_an_uncertified_bank_is_a_failed_check(renfdi, tmp_path):
    save_bank(with_weights(BANK, 0, A=2 * np.eye(2)), tmp_path / "bad.json")
    assert renfdi("export bad.json --out out").returncode == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("export bank.json --out out --name 2fast", "2fast"),
        ("export missing.json --out out", "missing.json"),
        ("verify bank.json out", "out cannot be read"),
    ],
)
def test_bad_input_is_one_message_and_writes_nothing(renfdi, tmp_path, line, cause):
    done = renfdi(line)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr
    assert not (tmp_path / "out").exists()
