"""MATLAB's objects, written by mat-io with the properties that MATLAB saves."""

import matio
import numpy as np
import pytest
from matio.utils.matclass import MatlabOpaque

from renfdi_train.logs.survey import survey
from tests.renfdi_train.logs.reading import read, values

RAMP = np.arange(6.0)[:, None]
NOTHING = np.zeros((0, 0))


def matlab(kind, **properties):
    return MatlabOpaque({name: cell(each) for name, each in properties.items()}, kind)


def cell(value):
    if isinstance(value, dict):
        struct = np.empty((1, 1), [(name, object) for name in value])
        for name, field in value.items():
            struct[name][0, 0] = cell(field)
        return struct
    if isinstance(value, list):
        return np.array([value], object)
    if isinstance(value, str | float):
        return np.array([value] if isinstance(value, str) else [[value]])
    return value


def timeseries(data=RAMP, name="torque", **timing):
    timing = {"Units": "seconds", "Length": 6.0, "Time_": RAMP / 4} | timing
    return matlab(
        "timeseries",
        Name=name,
        Data_=data,
        TimeInfo=matlab("tsdata.timemetadata", **timing),
        DataInfo=matlab("tsdata.datametadata", Units="Nm"),
    )


def dataset(**signals):
    elements = [
        matlab("Simulink.SimulationData.Signal", Name=n, Values=v) for n, v in signals.items()
    ]
    storage = matlab("Simulink.SimulationData.Storage.RamDatasetStorage", Elements=elements)
    return matlab("Simulink.SimulationData.Dataset", Storage_=storage)


def output(**data):
    return matlab("Simulink.SimulationOutput", Data={"tout": RAMP / 4, **data})


SAVED = {
    "a timeseries": (timeseries(), "torque"),
    "even times": (timeseries(Time_=NOTHING, Start_=0.0, Increment_=0.25), "torque"),
    "milliseconds": (timeseries(Units="milliseconds", Time_=250 * RAMP), "torque"),
    "a vector": (timeseries(np.hstack([-RAMP, RAMP])), "torque_2"),
    "time last": (timeseries(np.stack([-RAMP.T, RAMP.T])), "torque_2"),
    "to workspace": (output(shaft=timeseries(name="")), "out.shaft"),
    "logged": (output(logsout=dataset(a=timeseries(-RAMP), b=timeseries())), "logsout.b"),
    "a bus": (dataset(drive={"left": timeseries(-RAMP), "right": timeseries()}), "drive.right"),
}


@pytest.mark.parametrize("form", SAVED)
def test_what_simulink_saves_is_read(tmp_path, form):
    variable, name = SAVED[form]
    matio.save_to_mat(tmp_path / "a.mat", {"out": variable}, version="v7")
    log = read(tmp_path / "a.mat", name)
    assert (log.sample_time, log.units) == (0.25, ("Nm",))
    assert log.segments[0].values.tolist() == RAMP.tolist()


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_another_object_is_named_and_costs_no_signal(tmp_path, version):
    variables = {"out": output(shaft=timeseries()), "plant": matlab("ss", A=1.0)}
    matio.save_to_mat(tmp_path / "a.mat", variables, version=version)
    assert values(tmp_path / "a.mat", "shaft").tolist() == RAMP.T.tolist()
    assert "a MATLAB object" in survey(tmp_path / "a.mat").left_out["plant"]
