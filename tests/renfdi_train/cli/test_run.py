import csv
import io
import re
import subprocess
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from asammdf import MDF
from numpy.testing import assert_allclose, assert_array_equal

from renfdi_codegen.bank_file import save_bank
from renfdi_codegen.errors import InputError
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.stepper import Reference
from renfdi_train.cli import app
from renfdi_train.replay import replay, write_csv
from tests.banks import random_bank, random_signals
from tests.without_torch import WITHOUT_TORCH

COMMAND = [*WITHOUT_TORCH, "run", "bank.json", "log.csv"]
BANK = random_bank(inputs=1, sensors=2)
SIGNALS = random_signals(BANK, 1500)
RESIDUALS = ["residual_y0", "residual_y1"]


def frame(signals, time=None):
    time = np.arange(len(signals)) / 100 if time is None else time
    return pd.DataFrame({"time": time, **dict(zip(["u0", "y0", "y1"], signals.T, strict=True))})


def run(*arguments):
    return subprocess.run([*COMMAND, *arguments], capture_output=True, text=True)


def written(bank, log, backend="python"):
    write_csv(bank, replay(bank, log, backend=backend), stream := io.BytesIO())
    return stream.getvalue().decode()


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_bank(BANK, "bank.json")
    frame(SIGNALS).to_csv("log.csv", index=False)


@pytest.mark.parametrize("flags", [[], ["--backend", "python"], ["--backend", "onnx"]])
def test_every_back_end_writes_the_residuals_and_alarms_of_the_reference(flags):
    done = run(*flags)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("time,residual_y0,residual_y1,alarm_y0,alarm_y1,")
    table, (_, expected) = pd.read_csv(io.StringIO(done.stdout)), Reference(BANK).run(SIGNALS)
    scales = [sensor.scale for sensor in BANK.sensors]
    assert_array_equal(table["time"], np.arange(1500) / 100)
    assert_allclose(table[RESIDUALS] / scales, expected.residual / scales, atol=1e-3)
    assert_array_equal(table.filter(regex="^alarm_"), expected.alarm)
    assert expected.alarm.any()


def test_the_digits_bring_back_the_float32_values_of_the_c():
    table = pd.read_csv(io.StringIO(written(BANK, frame(SIGNALS), "c")))
    expected = Monitor(BANK, "c").run(SIGNALS).residual.astype(np.float32)
    assert_array_equal(table[RESIDUALS].to_numpy(np.float32), expected)


def test_the_monitor_starts_afresh_after_a_gap():
    time = np.concatenate([np.arange(100), 6000 + np.arange(100)]) / 100
    rows = written(BANK, frame(np.tile(SIGNALS[:100], (2, 1)), time)).splitlines()[1:]
    outputs = [row.partition(",")[2] for row in rows]
    assert outputs[:100] == outputs[100:]


def test_a_long_log_keeps_its_state_from_piece_to_piece():
    signals = random_signals(BANK, 70_000)
    pieces = [outputs.residual for _, outputs in replay(BANK, frame(signals), backend="c")]
    assert len(pieces) > 1
    assert_array_equal(np.concatenate(pieces), Monitor(BANK, "c").run(signals).residual)


def test_bad_samples_reach_the_monitor():
    signals = SIGNALS[:20].copy()
    signals[[3, 7, 11], [0, 1, 2]] = np.nan, np.inf, 3e38
    frame(signals).to_csv("log.csv", index=False, na_rep="nan")
    table = pd.read_csv(io.StringIO(written(BANK, "log.csv")))
    assert np.flatnonzero(table["bad_sample"]).tolist() == [3, 7, 11]


@pytest.mark.parametrize("name", ["=1+1", "a,=B1", 'a";@SUM(1)', "a\t+1", "a\n-2", "°C, rear"])
def test_a_channel_name_stays_text_in_a_spreadsheet(name):
    bank = random_bank(inputs=0, sensors=1, names=[name])
    text = written(bank, random_signals(bank, 1))
    header, row = csv.reader(io.StringIO(text))
    assert len(header) == len(row)
    assert header[1].replace("'", "") == f"residual_{name}"
    # Whichever mark the spreadsheet's locale splits at, no cell starts a formula.
    cells = re.split(r"[,;\t\n]", text[: text.rindex("unexplained")])
    assert not any(cell.strip('" ').startswith(tuple("=+-@")) for cell in cells)


def test_a_closed_pipe_is_no_error():
    with subprocess.Popen(COMMAND, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_out_gets_the_table_or_stays_as_it_was(tmp_path):
    assert run("--out", "out.csv").stdout == ""
    before = (tmp_path / "out.csv").read_text()
    assert before.count("\n") == 1501
    with (tmp_path / "log.csv").open("a") as log:
        log.write("15,1,oops,3\n")
    done = run("--out", "out.csv")
    assert done.returncode == 2
    assert done.stderr.startswith("error: log.csv, line 1502, column 'y0'")
    assert (tmp_path / "out.csv").read_text() == before


def test_separate_runs_are_refused_with_the_remedy():
    frame(SIGNALS).to_csv("other.csv", index=False)
    with pytest.raises(InputError, match="give separate runs one at a time"):
        app(["run", "bank.json", "log.csv", "other.csv"], standalone_mode=False)


def test_the_log_is_not_overwritten():
    done = run("--out", "./log.csv")
    assert (done.returncode, len(pd.read_csv("log.csv").columns)) == (2, 4)


def read_mdf(path):
    with MDF(path) as mdf:
        units = {channel.name: channel.unit for channel in mdf.groups[0].channels}
        return mdf.to_dataframe(time_from_zero=False).rename_axis("time").reset_index(), units


def read_parquet(path):
    units = {field.name: field.metadata[b"unit"].decode() for field in pq.read_schema(path)}
    return pd.read_parquet(path), units


@pytest.mark.parametrize(("out", "read"), [("out.MF4", read_mdf), ("out.parquet", read_parquet)])
def test_mdf_and_parquet_hold_the_columns_of_the_csv_with_their_units(out, read, monkeypatch):
    monkeypatch.setattr(
        "renfdi_train.replay._CELLS_AT_ONCE", 2000
    )  # So that there are many pieces.
    frame(SIGNALS, 70 + np.arange(1500) / 100).to_csv("log.csv", index=False)
    for name in out, "out.csv":
        app(["run", "bank.json", "log.csv", "--out", name], standalone_mode=False)
    (table, units), text = read(out), pd.read_csv("out.csv")
    assert list(table) == list(text)
    assert_allclose(table, text, rtol=1e-7)
    assert [units[name] for name in ("time", "residual_y0", "alarm_y0")] == [
        *("s", BANK.sensors[0].unit, "")
    ]


def test_the_mdf_starts_when_the_log_does():
    with MDF(version="4.10") as log:
        log.append(frame(SIGNALS).set_index("time"))
        log.header.start_time = start = datetime(2024, 3, 1, 12, tzinfo=UTC)
        log.save("log.mf4")
    app(["run", "bank.json", "log.mf4", "--out", "out.mf4"], standalone_mode=False)
    with MDF("out.mf4") as out:
        assert out.header.start_time == start
