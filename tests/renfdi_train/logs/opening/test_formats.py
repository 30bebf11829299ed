"""Binary formats and data in memory, each written by the format's own library."""

import sys
from datetime import datetime, timedelta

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
from tests.renfdi_train.logs.one_log import COLUMNS, DATES, FRAME, MATRIX, TIME, VALUES, WRITERS


def read(source, channels=("speed", "load"), **options):
    return read_logs([source], channels, LogOptions(**options))[0]


def assert_is_the_log(log):
    (segment,) = log.segments
    assert_allclose(segment.time, TIME, atol=1e-9)
    assert_allclose(segment.values, VALUES, rtol=1e-15)


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_log(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert_is_the_log(read(tmp_path / name))


def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch):
    WRITERS["v73.mat"](tmp_path / "log.mat")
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
@pytest.mark.parametrize("end", ["\n", " \r\n"])
def test_labview_segments_are_joined_in_time(saved, x, end):
    content = (
        "LabVIEW Measurement\t\nDecimal_Separator\t,\n***End_of_Header***\t\n"
        + lvm_segment("10:00:00", f"{x[0]}\t1,250\t1\tstart\n{x[1]}\t2,250\t2\n")
        + lvm_segment("10:00:00,5", f"{x[2]}\t3,250\t3\n{x[3]}\t4,250\t4\n")
    )
    log = read(saved(content.replace("\n", end), "log.lvm"))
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
