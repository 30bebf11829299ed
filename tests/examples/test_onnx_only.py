import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from renfdi_codegen.export import export
from renfdi_codegen.stepper import Reference
from tests.banks import random_bank, random_signals

EXAMPLE = Path(__file__).parents[2] / "examples" / "onnx_only.py"
WITHOUT_RENFDI = """
import runpy, sys
sys.modules.update(dict.fromkeys(["renfdi_codegen", "renfdi_train", "onnx", "pandas"]))
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""


def test_onnx_runtime_and_numpy_alone_find_each_fault(tmp_path):
    bank = random_bank(form="observer")
    signals = random_signals(bank, 700)
    signals[5, 0] = np.nan
    export(bank, tmp_path, name="brake", format="onnx")
    frame = pd.DataFrame(signals, columns=[channel.name for channel in bank.channels])
    frame.iloc[:, ::-1].to_csv(tmp_path / "log.csv", index=False)

    command = [sys.executable, "-c", WITHOUT_RENFDI, EXAMPLE, "brake.onnx", "log.csv"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True).splitlines()

    changes = np.diff(Reference(bank).run(signals)[1].alarm.astype(int), axis=0, prepend=0)
    failures = [line.split(",")[0] for line in printed if "failed" in line]
    assert failures == [f"{k / 100:g} s: y{i} failed" for k, i in np.argwhere(changes > 0)]
    assert sum("healed" in line for line in printed) == (changes < 0).sum() >= 3
