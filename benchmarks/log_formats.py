"""Time and peak memory of `renfdi inspect`, which reads every channel, on a usual log of each
format and on one ten times as long. Needs Linux: python -m benchmarks.log_formats [FILE_NAME...]
"""

import argparse
import struct
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks.long_logs import measure

MESSAGES, CHANNELS = 10, 4
NAMES = [f"x{k}" for k in range(CHANNELS)]
DBC = 'VERSION ""\n' + "".join(
    f"BO_ {16 + m} M{m}: 8 ECU\n"
    + "".join(f' SG_ m{m}_x{k} : {16 * k}|16@1+ (0.1,0) [0|0] "V" ECU\n' for k in range(CHANNELS))
    for m in range(MESSAGES)
)


def readings(rows: int) -> np.ndarray:
    return (1000 + 500 * np.sin(np.arange(rows)[:, None] / (900 + np.arange(CHANNELS)))).round()


def write_can(path: Path, rows: int) -> None:
    import can

    with can.Logger(path) as writer:
        for k, row in enumerate(readings(rows).astype("<u2")):
            writer(
                can.Message(1.7e9 + k / 1000, 16 + k % MESSAGES, False, channel=0, data=row.data)
            )


def write_ulog(path: Path, rows: int) -> None:
    def record(kind: bytes, body: bytes) -> bytes:
        return struct.pack("<H", len(body)) + kind + body

    with path.open("wb") as file:
        file.write(b"ULog\x01\x12\x35\x01" + bytes(8))
        file.write(record(b"F", b"imu:uint64_t timestamp;float[4] x;"))
        file.write(record(b"A", bytes(3) + b"imu"))
        for k, row in enumerate(readings(rows)):
            file.write(record(b"D", struct.pack("<HQ4f", 0, 1000 * k, *row)))


def write_bag(path: Path, rows: int) -> None:
    from rosbags.rosbag2 import StoragePlugin, Writer
    from rosbags.typesys import Stores, get_typestore

    store, kind = get_typestore(Stores.ROS2_HUMBLE), "geometry_msgs/msg/Quaternion"
    storage = StoragePlugin.MCAP if path.name == "mcap" else StoragePlugin.SQLITE3
    with Writer(path, version=9, storage_plugin=storage) as bag:
        topic = bag.add_connection("/attitude", kind, typestore=store)
        for k, row in enumerate(readings(rows).tolist()):
            bag.write(topic, 5_000_000 * k, store.serialize_cdr(store.types[kind](*row), kind))


def write_tdms(path: Path, rows: int) -> None:
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(path) as writer:
        for part in np.split(readings(rows), rows // 1000):
            columns = zip(NAMES, part.T.copy(), strict=True)
            writer.write_segment(
                [ChannelObject("Rig", *c, {"wf_increment": 1e-3}) for c in columns]
            )


def write_timetable(path: Path, rows: int) -> None:
    import matio
    import pandas as pd

    time = pd.to_timedelta(np.arange(rows), "s").as_unit("s").rename("Time")
    matio.save_to_mat(path, {"drive": pd.DataFrame(readings(rows), time, NAMES)}, version="v7")


def write_long_table(path: Path, rows: int) -> None:
    cells = enumerate(readings(rows // CHANNELS).ravel().tolist())
    with path.open("w") as file:
        file.write("time,name,value\n")
        file.writelines(f"{k // CHANNELS / 100},x{k % CHANNELS},{value}\n" for k, value in cells)


# The writer, and the frames, messages or rows in five minutes of a usual log.
LOGS = {
    **{f"can.{suffix}": (write_can, 300_000) for suffix in ("asc", "blf", "trc", "log")},
    "flight.ulg": (write_ulog, 300_000),
    "mcap": (write_bag, 60_000),
    "db3": (write_bag, 60_000),
    "rig.tdms": (write_tdms, 300_000),
    "timetable.mat": (write_timetable, 300_000),
    "long.csv": (write_long_table, 120_000),
}


def figures(name: str, factor: int) -> str:
    write, rows = LOGS[name]
    with tempfile.TemporaryDirectory() as folder:
        log, dbc = Path(folder, name), Path(folder, "bus.dbc")
        dbc.write_text(DBC)
        with ProcessPoolExecutor(1) as apart:  # A child's peak memory starts from its parent's.
            apart.submit(write, log, factor * rows).result()
        _, seconds, megabytes = measure("inspect", log, "--dbc", dbc)
    return f"{factor * rows:10,} in {seconds:5.1f} s and {megabytes:4.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="FILE_NAME", help=f"of {', '.join(LOGS)}")
    for name in parser.parse_args().names or LOGS:
        print(f"{name:14}{figures(name, 1)}{figures(name, 10)}", flush=True)


if __name__ == "__main__":
    main()
