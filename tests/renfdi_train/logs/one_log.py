"""One log in every format but CAN's, each written by the format's own library."""

import gzip
import struct

import h5py
import matio
import nptdms
import numpy as np
import pandas as pd
from asammdf import MDF, Signal
from mcap.writer import CompressionType
from rosbags import rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.io import savemat

from tests.renfdi_train.logs import bags

TIME = np.arange(8) * 0.25
COLUMNS = {"time": TIME, "speed": np.sqrt(TIME) + 1.234, "load": np.arange(8) * 10}
VALUES = np.column_stack([COLUMNS["speed"], COLUMNS["load"]])
MATRIX = np.column_stack([TIME, VALUES])
FRAME = pd.DataFrame(COLUMNS)
DATES = pd.Timestamp("2024-02-01 23:59:59") + pd.to_timedelta(TIME, "s")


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


def motions():
    return [(t, "/wheel", bags.TYPES["Motion"](*values)) for t, *values in MATRIX.tolist()]


def save_ros2(path):
    store, kind = get_typestore(Stores.EMPTY), "rig/msg/Motion"
    store.register(get_types_from_msg(bags.OWN_TYPES["Motion"], kind))
    with rosbag2.Writer(folder := path.with_suffix(""), version=9) as bag:
        topic = bag.add_connection("/wheel", kind, typestore=store)
        for time, _, message in motions():
            bag.write(topic, bags.nanoseconds(time), store.serialize_cdr(message, kind))
    next(folder.glob("*.db3")).rename(path)


def text(separator=","):
    return FRAME.to_csv(sep=separator, index=False, float_format="%.17f")


def save_lvm(path):
    head = "LabVIEW Measurement\t\n***End_of_Header***\t\n"
    path.write_text(head + text("\t").replace("time", "X_Value"))


def simulink_signals():
    signals = np.array(
        [(COLUMNS[n], n) for n in ("speed", "load")], [("values", "O"), ("label", "O")]
    )
    return {"out": {"time": TIME, "signals": signals}}


WRITERS = {
    "plain.csv": lambda path: path.write_text(text()),
    "packed.csv.gz": lambda path: path.write_bytes(gzip.compress(text().encode())),
    "rig.lvm": save_lvm,
    "ros1.bag": lambda path: bags.save_bag(path, motions()),
    "ros2.db3": save_ros2,
    "plain.mcap": lambda path: bags.save_mcap(path, motions()),
    "packed.mcap": lambda path: bags.save_mcap(path, motions(), compression=CompressionType.ZSTD),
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
