import runpy
import sys
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).parent.parent.parent / "examples"


def test_a_bank_is_trained_and_its_corrected_reading_takes_over(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(EXAMPLES / "train_and_export.py")
    assert capsys.readouterr().out == "verified\n"
    assert (tmp_path / "monitor/suspension.c").exists()

    monkeypatch.setattr(sys, "argv", ["plant_in_the_loop.py", "bank.json"])
    runpy.run_path(EXAMPLES / "plant_in_the_loop.py")
    time, true, measured, used, alarm = np.loadtxt(capsys.readouterr().out.splitlines()[1:]).T
    assert not alarm[time < 15].any()
    assert alarm[time >= 19].all()
    assert np.abs(used - true)[time >= 19].mean() < 0.2 * np.abs(measured - true)[time >= 19].mean()
