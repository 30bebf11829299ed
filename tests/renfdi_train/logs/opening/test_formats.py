"""Binary formats and data in memory, each written by the format's own library."""

import struct
import sys
from datetime import datetime, timedelta

import h5py
import matio
import nptdms
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from asammdf import MDF, Signal, Source
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from renfdi_codegen.errors import InputError
from renfdi_train.logs import LogOptions, read_logs

TIME = np.arange(8) * 0.25
COLUMNS = {"time": TIME, "speed": np.sqrt(TIME) + 1.234, "load": np.arange(8) * 10}
VALUES = np.column_stack([COLUMNS["speed"], COLUMNS["load"]])
MATRIX = np.column_stack([TIME, VALUES])
FRAME = pd.DataFrame(COLUMNS)
DATES = pd.Timestamp("2024-02-01 23:59:59") + pd.to_timedelta(TIME, "s")


def read(source, channels=("speed", "load"), **options):
    return read_logs([source], channels, LogOptions(**options))[0]


def assert_is_the_log(log):
    (segment,) = log.segments
    assert_allclose(segment.time, TIME, atol=1e-9)
    assert_allclose(segment.values, VALUES, rtol=1e-15)


def save_hdf5_mat(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in COLUMNS.items():
            file[f"run/{name}"] = values[None, :]
        file["run/title"] = np.array([[ord(letter)] for letter in "pump run"], np.uint16)
        file["run/title"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_mdf(path, version):
    with MDF(version=version) as mdf:
        scaled = {"a": 10, "b": 0}
        mdf.append(
            [
                Signal(COLUMNS["speed"], TIME, name="speed", unit="m/s"),
                Signal(np.arange(8, dtype=np.uint8), TIME, name="load", conversion=scaled),
                Signal(np.array([b"text"] * 8), TIME, name="note", encoding="latin-1"),
            ]
        )
        mdf.save(path).rename(path)


def save_modelica(path):
    def letters(*lines):
        return np.array([line.ljust(20) for line in lines])

    variables = {
        "Aclass": letters("Atrajectory", "1.1", "", "binNormal"),
        "name": letters("Time", "mass", "speed", "load"),
        "description": letters("Time [s]", "Mass [kg]", "Speed [m/s|km/h]", ""),
        "dataInfo": np.array([[0, 1, 0, -1], [1, 2, 0, 0], [2, 2, 0, -1], [2, -3, 0, -1]]),
        "data_1": np.array([[0, 5], [1.75, 5]]),
        "data_2": MATRIX * [1, 1, -1],
    }
    savemat(path, variables, format="4")


def save_dspace(path):
    rasters = np.array([(TIME[::2],), (TIME,)], [("Data", "O")])
    signals = [
        ("slow", TIME[::2], "", 1),
        *((n, COLUMNS[n], "Plant", 2) for n in ("speed", "load")),
    ]
    fields = [(name, "O") for name in ("Name", "Data", "Path", "XIndex")]
    savemat(path, {"capture": {"X": rasters, "Y": np.array(signals, fields)}})


def save_timetable(path, version):
    times = pd.to_timedelta(TIME, "s").as_unit("ms").rename("Time")
    frame = FRAME[["speed", "load"]].set_index(times)
    matio.save_to_mat(path, {"drive": frame, "gain": np.array([[3.0]])}, version=version)


def save_tdms(path, waveform):
    timing = {"wf_increment": 0.25, "wf_start_offset": 0.0} if waveform else {}
    names = ["speed", "load"] if waveform else COLUMNS
    with nptdms.TdmsWriter(path) as writer:
        for rows in slice(5), slice(5, None):
            writer.write_segment(
                [nptdms.ChannelObject("Rig", n, COLUMNS[n][rows], timing) for n in names]
            )


def save_ulog(path):
    def record(kind, body):
        return struct.pack("<HB", len(body), ord(kind)) + body

    records = [
        b"ULog\x01\x12\x35\x01" + bytes(8),
        record("F", b"wheel:uint64_t timestamp;double speed;int32_t load;"),
        record("A", struct.pack("<BH", 0, 0) + b"wheel"),
        *(record("D", struct.pack("<HQdi", 0, int(1e6 * t), v, int(k))) for t, v, k in MATRIX),
    ]
    path.write_bytes(b"".join(records))


def simulink_signals():
    signals = np.array(
        [(COLUMNS[n], n) for n in ("speed", "load")], [("values", "O"), ("label", "O")]
    )
    return {"out": {"time": TIME, "signals": signals}}


WRITERS = {
    "v4.mat": lambda path: savemat(path, COLUMNS, format="4"),
    "v5.mat": lambda path: savemat(
        path, {**COLUMNS, "gain": 3, "title": "run", "map": np.ones((2, 3, 4))}
    ),
    "struct.mat": lambda path: savemat(
        path,
        {"log": {"time": TIME, "car": FRAME[["speed", "load"]].to_dict("list")}},
        do_compression=True,
    ),
    "simulink.mat": lambda path: savemat(path, simulink_signals()),
    "v73.mat": save_hdf5_mat,
    "modelica.mat": save_modelica,
    "dspace.mat": save_dspace,
    "table.mat": lambda path: matio.save_to_mat(path, {"drive": FRAME}, version="v7"),
    "timetable.mat": lambda path: save_timetable(path, "v7"),
    "timetable_v73.mat": lambda path: save_timetable(path, "v7.3"),
    "waveforms.tdms": lambda path: save_tdms(path, waveform=True),
    "arrays.tdms": lambda path: save_tdms(path, waveform=False),
    "flight.ulg": save_ulog,
    "v3.dat": lambda path: save_mdf(path, "3.30"),
    "v4.MF4": lambda path: save_mdf(path, "4.10"),
    "plain.parquet": lambda path: FRAME.assign(tags=[[1]] * 8, note="a").to_parquet(path),
    "dated.parquet": lambda path: (
        FRAME[["speed", "load"]].set_index(DATES.tz_localize("UTC")).to_parquet(path)
    ),
    "plain.xlsx": lambda path: FRAME.to_excel(path, startrow=2, startcol=1),
    "dated.xlsx": lambda path: FRAME.assign(time=DATES).to_excel(path, index=False),
    "vectors.npz": lambda path: np.savez(path, **COLUMNS, gains=[1, 2], things=np.array([{}])),
    "matrix.npz": lambda path: np.savez(path, data=MATRIX, names=list(COLUMNS)),
    "records.npy": lambda path: np.save(path, FRAME.to_records(index=False)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_log(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert_is_the_log(read(tmp_path / name))


@pytest.mark.parametrize(
    "name", ["v5.mat", "v73.mat", "v4.MF4", "plain.parquet", "plain.xlsx", "matrix.npz"]
)
def test_a_file_that_is_cut_short_is_refused(tmp_path, capfd, name):
    WRITERS[name](path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    with pytest.raises(InputError, match=name):
        read(path)
    assert "Traceback" not in "".join(capfd.readouterr())


def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch):
    save_hdf5_mat(tmp_path / "log.mat")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"h5py.*renfdi\[mat\]"):
        read(tmp_path / "log.mat")


@pytest.mark.parametrize("matrix", [MATRIX, MATRIX.T])
def test_time_runs_along_the_longer_side_of_a_matrix(tmp_path, matrix):
    savemat(tmp_path / "log.mat", {"data": matrix})
    assert_is_the_log(read(tmp_path / "log.mat", ["c2", "c3"], time="c1"))


def test_structs_with_the_same_fields_keep_their_own_time(tmp_path):
    late = {"time": TIME - 0.5, "value": np.arange(8)}
    savemat(tmp_path / "log.mat", {"a": {"time": TIME, "value": np.arange(8)}, "b": late})
    with pytest.raises(InputError, match=r"'a.value', 'b.value'"):
        read(tmp_path / "log.mat", ["value"])
    values = read(tmp_path / "log.mat", ["a.value", "b.value"]).segments[0].values
    assert values[:3].tolist() == [[0, 2], [1, 3], [2, 4]]


def test_mdf_groups_of_different_rates_start_together_and_are_held(tmp_path):
    fast = np.arange(100) * 0.01 + np.random.default_rng(0).uniform(0, 0.002, 100)
    invalid = np.arange(100) == 50
    gear = {"val_0": 0, "text_0": "neutral", "val_1": 1, "text_1": "first"}
    with MDF(version="4.10") as mdf:
        mdf.append(
            [Signal(np.arange(100.0), fast, name="fast", unit="A", invalidation_bits=invalid)]
        )
        mdf.append(
            [Signal(np.arange(10) % 2, 0.035 + np.arange(10) / 10, name="gear", conversion=gear)]
        )
        mdf.save(tmp_path / "log.mf4")
    log = read(tmp_path / "log.mf4", ["gear", "fast"])
    (segment,) = log.segments
    assert (log.sample_time, log.units) == (0.01, ("", "A"))
    assert_array_equal(segment.values[:, 0], np.arange(96) // 10 % 2)
    assert_array_equal(segment.values[:, 1], np.where(invalid, nan, np.arange(100))[4:])


def test_an_mdf_signal_goes_by_its_device_or_group_and_not_by_its_place(tmp_path):
    def save(*devices):
        with MDF(version="4.10") as mdf:
            for number in devices:
                source = Source(f"ECU{number}", "", "", Source.SOURCE_ECU, Source.BUS_TYPE_NONE)
                mdf.append([Signal(TIME + number, TIME, name="u", source=source)], acq_name="fast")
            return mdf.save(tmp_path / "log.mf4", overwrite=True)

    for devices in (1, 2, 3), (2, 3), (2,):
        for name in "ECU2.u", "ECU2.fast.u":
            assert read(save(*devices), [name]).segments[0].values[0] == 2
    with pytest.raises(InputError, match=r"could be another.*'ECU2.fast.u', 'ECU3.fast.u'"):
        read(save(2, 3), ["u#2"])


def ranges(*rows, **more):
    keys = "lower", "upper", "text"
    return {
        f"{key}_{at}": cell
        for at, row in enumerate(rows)
        for key, cell in zip(keys, row, strict=True)
    } | more


@pytest.mark.parametrize(
    ("conversion", "right"),
    [
        (ranges((0, 200, {"a": 0.5, "b": 1}), (255, 255, "absent")), [1, 1.5, 2, nan, nan]),
        (ranges((0, 0, "stopped"), (254, 255, "kaputt"), default_addr={"a": 2, "b": 0}),
         [0, 2, 4, nan, nan]),
        (ranges((0, 0, "Init"), (1, 1, "Error"), (255, 255, "SNA"), default_addr={"a": 1, "b": 0}),
         [0, 1, 2, 254, nan]),
    ],
    ids=["a range of readings", "words for codes", "states"],
)  # fmt: skip
def test_an_mdf_value_table_never_mixes_codes_with_readings(tmp_path, conversion, right):
    raw = np.array([0, 1, 2, 254, 255], np.uint8)
    with MDF(version="4.10") as mdf:
        mdf.append(
            [
                Signal(raw, TIME[:5], name="x", conversion=conversion),
                Signal(raw, TIME[:5], name="y"),
            ]
        )
        mdf.groups[0].channels[2].flags |= 1  # All its values are invalid.
        mdf.save(tmp_path / "log.mf4")
    values = read(tmp_path / "log.mf4", ["x", "y"]).segments[0].values
    assert_array_equal(values.T, [right, [nan] * 5])


def test_simulink_signals_with_one_label_go_by_their_blocks(tmp_path):
    fields = [(name, "O") for name in ("values", "label", "blockName")]
    signals = np.array([(TIME, "v", "car/front"), (2 * TIME, "v", "car/rear")], fields)
    savemat(tmp_path / "log.mat", {"out": {"time": TIME, "signals": signals}, "note": ""})
    assert read(tmp_path / "log.mat", ["car/rear.v", "car/front.v"]).segments[0].values[
        1
    ].tolist() == [0.5, 0.25]
    with pytest.raises(InputError, match="could mean"):
        read(tmp_path / "log.mat", ["v"])


@pytest.mark.parametrize(
    ("content", "name", "title"),
    [
        (b"\xa3\x95\x80\x80\x59FMT\0", "00001.BIN", "an ArduPilot"),
        (b"\x40\0\0\0" * 9, "lap.ld", "a MoTeC log"),
        (b"\x89HDF\r\n\x1a\n", "log.h5", "HDF5"),
        (b'[{"time": 0, "speed": 1}]', "log.txt", "JSON"),
        (b"  can0  123   [2]  11 22\n", "dump.txt", "a candump without times"),
    ],
)
def test_a_known_format_that_is_not_read_is_refused_by_its_name(saved, content, name, title):
    with pytest.raises(InputError, match=f"{name} is {title}"):
        read(saved(content, name))


def test_the_row_numbers_of_a_frame_are_not_its_time():
    assert_is_the_log(read(FRAME.drop(columns="time"), sample_time=0.25))


def test_in_parquet_a_null_is_held_and_a_nan_is_bad(tmp_path):
    pq.write_table(pa.table({"time": TIME[:4], "x": [1, None, nan, 2]}), tmp_path / "log.parquet")
    assert_array_equal(
        read(tmp_path / "log.parquet", ["x"]).segments[0].values[:, 0], [1, 1, nan, 2]
    )


def test_a_workbook_with_several_logs_needs_the_sheet(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "log.xlsx") as workbook:
        pd.DataFrame({"About": ["Two runs"]}).to_excel(workbook, sheet_name="Notes", index=False)
        (2 * FRAME).to_excel(workbook, sheet_name="Cold")
        FRAME.to_excel(workbook, sheet_name="Warm")
    with pytest.raises(InputError, match="--sheet with one of 'Cold', 'Warm'"):
        read(path)
    assert_is_the_log(read(path, sheet="Warm"))


@pytest.mark.parametrize(
    "stamp", [timedelta, lambda seconds: (datetime(2024, 1, 1, 9) + timedelta(0, seconds)).time()]
)
def test_a_worksheet_may_hold_durations_or_times_of_day(tmp_path, stamp):
    workbook = openpyxl.Workbook()
    workbook.active.append(list(COLUMNS))
    for seconds, *values in MATRIX.tolist():
        workbook.active.append([stamp(seconds=seconds), *values])
    workbook.save(tmp_path / "log.xlsx")
    assert_is_the_log(read(tmp_path / "log.xlsx"))


def lvm_segment(clock, rows):
    return (
        f"\t\nChannels\t2\t\nDate\t2024/01/05\t2024/01/05\nTime\t{clock}\t{clock}\n"
        "Y_Unit_Label\tVolts\tN\nX0\t0,0E+0\t0,0E+0\nDelta_X\t2,5E-1\t2,5E-1\n"
        f"***End_of_Header***\t\t\nX_Value\tspeed\tload\tComment\n{rows}"
    )


@pytest.mark.parametrize("x", [["", "", "", ""], ["0,00", "0,25", "0,50", "0,75"]])
def test_labview_segments_are_joined_in_time(saved, x):
    content = (
        "LabVIEW Measurement\t\nDecimal_Separator\t,\n***End_of_Header***\t\n"
        + lvm_segment("10:00:00", f"{x[0]}\t1,250\t1\tstart\n{x[1]}\t2,250\t2\n")
        + lvm_segment("10:00:00,5", f"{x[2]}\t3,250\t3\n{x[3]}\t4,250\t4\n")
    )
    log = read(saved(content, "log.lvm"))
    assert log.units == ("Volts", "N")
    assert log.segments[0].time.tolist() == [0, 0.25, 0.5, 0.75]
    assert log.segments[0].values.tolist() == [[1.25, 1], [2.25, 2], [3.25, 3], [4.25, 4]]


IN_MEMORY = {
    "frame": FRAME.assign(note="text", z=1j),
    "frame with nullable types": FRAME.convert_dtypes(),
    "frame of text": FRAME.astype(str),
    "frame indexed by time": FRAME.set_index("time"),
    "frame indexed by dates": FRAME[["load", "speed"]].set_index(DATES.tz_localize("CET")),
    "mapping": {**COLUMNS, "gains": [1, 2], "ragged": [[1], []], "title": "run"},
    "mapping of lists": FRAME.to_dict("list"),
    "records": FRAME.to_records(),
}


@pytest.mark.parametrize("source", IN_MEMORY.values(), ids=IN_MEMORY)
def test_data_in_memory_give_the_same_log(source):
    assert_is_the_log(read(source))


def test_an_array_has_the_channels_in_order_and_needs_a_sample_time():
    assert_is_the_log(read(VALUES, sample_time=0.25))
    with pytest.raises(InputError, match="--sample-time"):
        read(VALUES)
    with pytest.raises(InputError, match=r"\(8, 3\).*2 columns"):
        read(MATRIX, sample_time=0.25)


@pytest.mark.parametrize("kind", ["float64", "Float64", "object"])
def test_nan_in_a_frame_is_a_bad_sample(kind):
    frame = pd.DataFrame({"time": TIME[:3], "x": pd.Series([1, nan, 2], dtype=kind)})
    assert_array_equal(read(frame, ["x"]).segments[0].values[:, 0], [1, nan, 2])


def test_a_log_can_be_read_again_for_other_channels_or_another_rate():
    log = read(FRAME, ["load", "speed"])
    assert_is_the_log(read(log))
    assert_array_equal(read(log, sample_time=0.5).segments[0].values, VALUES[::2])
