import re
import subprocess
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from renfdi_codegen.export import export
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.reference.outputs import fields_of
from renfdi_codegen.toolchain.compiler import find_compiler
from tests.backends import SHAPES, assert_like_the_reference, rough_signals
from tests.banks import random_bank, random_signals

fmpy = pytest.importorskip("fmpy")
fmi1, fmi2, validation = (pytest.importorskip(f"fmpy.{m}") for m in ("fmi1", "fmi2", "validation"))

BANK = random_bank()
TS = BANK.sample_time
SIGNALS = rough_signals(BANK)


def exported(bank, folder, **options):
    export(bank, folder, name="brake", format="fmu", **options)
    return str(folder / "brake.fmu")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return exported(BANK, tmp_path_factory.mktemp("fmu"))


class Master:
    """Drives an FMU through FMPy's thin wrapper of the C interface."""

    def __init__(self, path, folder, start=0.0, guid=None):
        description = fmpy.read_model_description(path)
        self.variables = {variable.name: variable for variable in description.modelVariables}
        self.fmu = fmi2.FMU2Slave(
            guid=guid or description.guid,
            unzipDirectory=fmpy.extract(path, folder),
            modelIdentifier=description.coSimulation.modelIdentifier,
            instanceName="one",
        )
        self.fmu.instantiate()
        self.start(start)

    def start(self, time, stop=None):
        self.fmu.setupExperiment(startTime=time, stopTime=stop)
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()
        self.time = time

    def step(self, sample, size=TS):
        self.fmu.setReal(range(len(sample)), sample.tolist())
        self.fmu.doStep(self.time, size)
        self.time += size  # With the rounding errors that this gathers.
        return self.get("residual")

    def get(self, field):
        pattern = rf"{field}(_[uy]\d)?"
        ports = [v for name, v in self.variables.items() if re.fullmatch(pattern, name)]
        if not ports:  # A bank without inputs has no input alarms.
            return []
        values = getattr(self.fmu, f"get{ports[0].type}")([v.valueReference for v in ports])
        return values[0] if field in self.variables else values


@pytest.mark.parametrize("shape", SHAPES)
def test_it_is_valid_and_is_the_whole_monitor(shape, tmp_path):
    bank = random_bank(**SHAPES[shape])
    path, signals = exported(bank, tmp_path), rough_signals(bank)
    assert validation.validate_fmu(path) == []
    master = Master(path, tmp_path / "unzipped")
    series = {name: [] for name in fields_of(bank)}
    for sample in signals:
        master.step(sample)
        for name, values in series.items():
            values.append(master.get(name))
    assert_like_the_reference(bank, signals, {k: np.array(v) for k, v in series.items()})


def test_fmpy_simulates_it_from_named_ports(path):
    signals = random_signals(BANK, 140)
    names = ["time", *(channel.name for channel in BANK.channels)]
    table = np.rec.fromarrays([np.arange(140) * TS, *signals.T], names=names)
    result = fmpy.simulate_fmu(path, stop_time=140 * TS, output_interval=TS, input=table)
    outputs = {
        field: np.column_stack([result[f"{field}_y{i}"][1:] for i in range(3)])
        for field in ("residual", "alarm")
    }
    assert_like_the_reference(BANK, signals, outputs)


@pytest.mark.parametrize("tenths", [[1], [3], [10], [25], [70], [4, 31, 1, 10, 14]], ids=str)
@pytest.mark.parametrize("start", [0.0, 1234.567])
def test_it_samples_by_its_own_clock_whatever_the_masters_step(path, tmp_path, tenths, start):
    steps = np.resize(tenths, 100)
    ends = np.cumsum(steps)
    signals = random_signals(BANK, 100)
    held = signals[np.searchsorted(ends, np.arange(0, ends[-1], 10), side="right")]
    expected = Monitor(BANK, "c").run(held).residual[(ends - 1) // 10]

    master = Master(path, tmp_path, start)
    actual = [master.step(s, float(size) * TS / 10) for s, size in zip(signals, steps, strict=True)]
    np.testing.assert_array_equal(actual, expected)


def test_fmpy_takes_the_fmus_own_start_values(path):
    variables = fmpy.read_model_description(path).modelVariables
    starts = {each.name: each.start for each in variables if each.start is not None}
    result = fmpy.simulate_fmu(path, stop_time=3 * TS, start_values=starts)
    assert list(starts) == [channel.name for channel in BANK.channels]
    assert result["corrected_y0"][0] == BANK.sensors[0].offset


def test_a_master_does_not_smear_one_bad_sample_over_two(path):
    signals = random_signals(BANK, 20)
    signals[7, 2] = np.nan
    names = ["time", *(channel.name for channel in BANK.channels)]
    table = np.rec.fromarrays([np.arange(20) * TS, *signals.T], names=names)
    result = fmpy.simulate_fmu(path, stop_time=20 * TS, output_interval=TS, input=table)
    assert result["time"][result["bad_sample"]] == pytest.approx([8 * TS])


def test_it_steps_up_to_the_stop_time_and_no_further(path, tmp_path):
    master = Master(path, tmp_path)
    master.fmu.reset()
    master.start(0.0, stop=70 * TS)
    for sample in SIGNALS[:70]:
        master.step(sample)
    with pytest.raises(fmi1.FMICallException):
        master.step(SIGNALS[70])
    master.fmu.reset()
    master.start(0.0)
    master.fmu.terminate()
    with pytest.raises(fmi1.FMICallException):
        master.step(SIGNALS[0])


def test_a_serialized_state_and_a_reset_repeat_the_run(path, tmp_path):
    master, other = Master(path, tmp_path / "a"), Master(path, tmp_path / "b")
    head = [master.step(sample) for sample in SIGNALS[:80]]
    saved = master.fmu.getFMUstate()
    other.fmu.setFMUstate(other.fmu.deSerializeFMUstate(master.fmu.serializeFMUstate(saved)))
    other.time = master.time
    master.fmu.freeFMUstate(saved)
    assert all(master.step(sample) == other.step(sample) for sample in SIGNALS[80:140])
    master.fmu.reset()
    master.start(0.0)
    assert [master.step(sample) for sample in SIGNALS[:80]] == head


@pytest.mark.parametrize(
    "misuse",
    [
        lambda fmu: fmu.doStep(0.0, -TS),
        lambda fmu: fmu.doStep(0.0, float("inf")),
        lambda fmu: fmu.doStep(5.0, TS),
        lambda fmu: fmu.setReal([5], [1.0]),
        lambda fmu: fmu.getReal([999]),
        lambda fmu: fmu.getBoolean([0]),
        lambda fmu: fmu.setInteger([0], [1]),
        lambda fmu: fmu.deSerializeFMUstate(b"not a state"),
    ],
)
def test_misuse_is_an_error_that_changes_nothing(path, tmp_path, misuse):
    master = Master(path, tmp_path)
    with pytest.raises(fmi1.FMICallException):
        misuse(master.fmu)
    assert master.step(SIGNALS[0]) == Monitor(BANK, "c").step(SIGNALS[0]).residual.tolist()


def test_the_binary_refuses_another_models_description(path, tmp_path):
    with pytest.raises(Exception, match="instantiate"):
        Master(path, tmp_path, guid="{00000000-0000-0000-0000-000000000000}")


def test_ports_keep_their_names_and_units_as_text(tmp_path):
    bank = random_bank(names=['<a & "b">', "bad_sample", "T °C", "two\nlines", "two lines"])
    bank = replace(bank, sensors=tuple(replace(s, unit="<m/s²>") for s in bank.sensors))
    path = exported(bank, tmp_path)
    assert validation.validate_fmu(path) == []
    units = {v.name: v.unit for v in fmpy.read_model_description(path).modelVariables}
    assert list(units)[:5] == ['<a & "b">', "bad_sample", "T °C", "two lines", "two lines_"]
    assert units["T °C"] == units["residual_T °C"] == "<m/s²>"
    assert units["alarm_T °C"] is None


def test_the_sources_are_the_c_export_and_build_with_the_standards_headers(path, tmp_path):
    export(BANK, tmp_path / "c", name="brake")
    sources = Path(fmpy.extract(path, tmp_path / "fmu"), "sources")
    for file in "brake.c", "brake.h":
        assert (sources / file).read_bytes() == (tmp_path / "c" / file).read_bytes()
    strict = "-std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Wmissing-prototypes -Werror"
    headers = Path(fmpy.__file__).with_name("c-code")
    command = [*find_compiler(), *strict.split(), f"-I{headers}", "-c", "brake_fmu.c"]
    subprocess.run(command, cwd=sources, check=True)


def test_it_is_the_same_file_each_time(path, tmp_path, monkeypatch):
    monkeypatch.setenv("RENFDI_CACHE", str(tmp_path / "cache"))
    assert Path(exported(BANK, tmp_path)).read_bytes() == Path(path).read_bytes()


def test_without_a_compiler_it_holds_the_sources_and_says_so(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("CC", "no-such-compiler")
    path = exported(BANK, tmp_path)
    assert validation.validate_fmu(path) == []
    assert not any(name.startswith("binaries") for name in zipfile.ZipFile(path).namelist())
    assert "no binary" in caplog.text
