import json
import logging
import subprocess
import sys

import pytest

from renfdi_codegen.bank_file import save_bank
from renfdi_train.cli import main
from tests.plain_bank import plain_bank, plain_log
from tests.without_torch import WITHOUT_TORCH

NAMES = "u", "p@in [bar]", "b"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_bank(plain_bank(NAMES), "bank.json")
    log = plain_log(200, names=NAMES)
    log.to_csv("healthy.csv", index=False)
    log.loc[100:, NAMES[1]] += 5
    log.to_csv("faulty.csv", index=False)


@pytest.fixture
def renfdi(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["renfdi", "evaluate", "bank.json", *arguments])
        for setting, value in ("handlers", []), ("propagate", True):  # `main` changes these.
            monkeypatch.setattr(logging.getLogger("renfdi"), setting, value)
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_json_and_the_report_need_no_torch(tmp_path):
    arguments = "evaluate bank.json healthy.csv --json --report report.html --trials 4"
    printed = subprocess.check_output([*WITHOUT_TORCH, *arguments.split()])
    sensor = json.loads(printed)["healthy"]["sensors"][0]
    assert sensor["name"] == NAMES[1]
    assert sensor["monitor"]["detection"]["bias"]["smallest_reliable"]["size"] == 1.2
    assert sensor["field_faults"]["rail"]["held"] == 0.98
    assert NAMES[1] in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_the_tables_follow_the_verdicts(renfdi):
    fault = f"{NAMES[1]}@10:faulty.csv"
    status, out, _ = renfdi("healthy.csv", "faulty.csv", "--fault", fault, "--trials", "4")
    text = " ".join(out.split())
    assert status == 0
    assert text.startswith(f"{NAMES[1]}: Watched. A bias of 1.2 bar")
    assert "faulty.csv was caught after 0.2 s" in text
    assert "baseline 1.2" in text
    assert "Any flag 0 % 0 %" in text
    assert "rail 98 % 0 % 0.2 s" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.csv", "missing.csv"),
        ("healthy.csv --fault b", "SENSOR@SECONDS"),
        ("healthy.csv --report nowhere/report.html", "does not exist"),
        ("healthy.csv --report bank.json", "would overwrite"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(renfdi, arguments, message):
    status, out, err = renfdi(*arguments.split())
    assert (status, out) == (2, "")
    assert message in err
