"""Which format a file is in. A format is one module in formats/, and one line in `FORMATS`."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from renfdi_codegen.errors import InputError, suggestion
from renfdi_train.logs import limits
from renfdi_train.logs.opening.text.encoding import open_bytes


@dataclass(frozen=True)
class Format:
    module: str
    title: str
    suffixes: tuple[str, ...] = ()
    start: bytes | None = None
    """A pattern for how such a file begins."""
    max_bytes: int = limits.MAX_LOADED_BYTES
    extra: str = "all"
    """That installs its library."""
    repair: str = "save it again"


STREAMED = limits.MAX_STREAMED_BYTES
TEXT = Format("delimited", "text", max_bytes=STREAMED)
_can_log = partial(Format, "can_logs", max_bytes=STREAMED, extra="can")
_EARLY_LINE = rb"(?is)(.{0,999}[\r\n])?"
_ASC = rb"\s*(base +(hex|dec)\b|[\d.]+\s+(\d+\s+\w+\s+[RT]x\s+d|CANFD\s+\d+\s+[RT]x)\s)"
_CANDUMP = rb"\s*\([-\d.: ]+\)\s+\S+\s+([RT]X +\S +\S +)?[0-9A-F]{3,8}(#|\s+\[)"
BLF = _can_log("a BLF log", (".blf",), rb"LOGG[^\w ]")
ASC = _can_log("an ASC log", start=_EARLY_LINE + _ASC)
CANDUMP = _can_log("a candump log", start=_EARLY_LINE + _CANDUMP)
TRC = _can_log("a TRC log", start=rb"\s*(;.*\n)*;(\$FILEVERSION=|.*(Message|current) [Nn]umber)")
CANEDGE = _can_log(
    "a CANedge's frames", start=rb"(?is)(?=.{0,999}Data.?Bytes).{0,999}Timestamp.?Epoch"
)
_REINDEX = "mend it with `rosbag reindex`, `ros2 bag reindex` or `mcap recover`"
_BAGS = ".mcap", ".db3", ".bag"
ROS = Format("ros", "a ROS bag", _BAGS, rb"\x89MCAP|#ROSBAG V", STREAMED, "ros", _REINDEX)
FORMATS = (
    *(BLF, ASC, CANDUMP, TRC, CANEDGE),
    Format("lvm", "a LabVIEW measurement", (), rb"LabVIEW Measurement"),
    Format("mat", "a MATLAB file", (".mat",), rb"MATLAB (5\.0|7\.3) MAT", extra="mat"),
    Format("mdf", "MDF", (".mdf", ".mf4"), rb"MDF     |UnFinMF ", STREAMED, "mdf"),
    Format("npz", "NumPy arrays", (".npz", ".npy"), rb"\x93NUMPY"),
    Format("parquet", "Parquet", (".parquet", ".pq"), rb"PAR1\x15", STREAMED, "parquet"),
    Format("tdms", "TDMS", (".tdms",), rb"TDSm[^\w ]", STREAMED, "tdms"),
    Format("ulog", "a ULog", (".ulg",), rb"ULog\x01\x12\x35", extra="ulog"),
    Format("xlsx", "a workbook", (".xlsx", ".xlsm"), extra="xlsx"),
    ROS,
)

_AS_CSV = "Export it as CSV from the tool that wrote it."
# Formats that are known and not read: how each begins, its suffixes, and the way out.
_UNREAD = {
    "an ArduPilot DataFlash log": (rb"\xa3\x95|FMT, ?128,", "", "Export CSV with mavlogdump.py."),
    "a MAVLink telemetry log": (None, ".tlog", "Export CSV with mavlogdump.py."),
    "a MoTeC log": (None, ".ld", "Export it as CSV or MAT from i2."),
    "an AiM log": (None, ".xrk .drk .xrz", "Export it as CSV from Race Studio."),
    "a Dewesoft file": (None, ".dxd .d7d .dxz .d7z", "Export it as MDF or MAT."),
    "an imc FAMOS file": (rb"\|CF,\d", "", "Export it as MDF or MAT."),
    "a Kvaser log": (None, ".kme .kme25 .kme40 .kme50 .kme60", "Convert it to ASC or BLF."),
    "a BUSMASTER log": (rb"\*\*\*BUSMASTER", "", "Convert it to ASC."),
    "a candump without times in seconds": (
        rb"\s*(\(.*\)\s+)?[a-z]*can\d+\s+([RT]X +\S +\S +)?[0-9A-F]{3,8}(#|\s+\[\d+\])",
        "",
        "Record with `candump -l`.",
    ),
    "a table of raw CAN frames": (
        rb"Time Stamp,ID,Extended,|timestamp,arbitration_id,|.*CAN_DataFrame\.DataBytes",
        "",
        "Save them as ASC, BLF, MDF or a candump log.",
    ),
    "a DBC file, not a log": (rb'\s*VERSION "', "", "Give it as --dbc, beside a log of frames."),
    "a packet capture": (rb"\xd4\xc3\xb2\xa1|\n\r\r\n", ".pcap .pcapng", "Convert it to ASC."),
    "an AUTOSAR DLT log": (rb"DLT\x01", "", _AS_CSV),
    "a MegaLogViewer log": (rb"MLVLG", "", _AS_CSV),
    "a WPILib log": (rb"WPILOG", "", _AS_CSV),
    "a Garmin FIT file": (rb"(?s).{8}\.FIT", "", _AS_CSV),
    "a TDMS index": (rb"TDSh", "", "Give the .tdms file beside it."),
    "HDF5": (rb"\x89HDF", "", "Read it in Python, and pass renfdi the arrays."),
    "an Arrow file": (rb"ARROW1", "", "Save it as Parquet."),
    "an SQLite database": (rb"SQLite format 3", "", "Export its table as CSV."),
    "an old Excel workbook": (rb"\xd0\xcf\x11\xe0", "", "Save it as .xlsx."),
    "an OpenDocument spreadsheet": (None, ".ods", "Save it as .xlsx."),
    "a Python pickle": (None, ".pkl .pickle", "Save it as Parquet."),
    "an archive": (rb"PK\x03\x04|7z\xbc\xaf|\xfd7zXZ|\x28\xb5\x2f\xfd", "", "Unpack it."),
    "JSON": (rb'\s*(\[\s*)?\{\s*"', "", "Save it as CSV, or pass renfdi a data frame."),
    "XML": (rb"\s*<\?xml", "", _AS_CSV),
}


def format_of(path: Path) -> Format:
    if (path / "metadata.yaml").is_file():
        return ROS
    if not path.exists():
        hint = "Check the path."
        if path.parent.is_dir():
            nearest = suggestion(path.name, (each.name for each in path.parent.glob("*")))
            hint = nearest if nearest.endswith("?") else hint
        raise InputError(f"{path} does not exist. {hint}")
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save the log to a file, and name that.")
    if not (start := first_bytes(path)):
        raise InputError(f"{path} is empty. Check that it was saved whole.")
    suffix = path.suffix.lower()
    by_content = (kind for kind in FORMATS if kind.start and re.match(kind.start, start))
    by_name = (kind for kind in FORMATS if suffix in kind.suffixes)
    if kind := next(by_content, None) or next(by_name, None):
        return kind
    for title, (pattern, suffixes, remedy) in _UNREAD.items():
        if (pattern and re.match(pattern, start)) or (
            suffix in suffixes.split() and b"\0" in start
        ):
            raise InputError(f"{path} is {title}, which renfdi does not read. {remedy}")
    return TEXT


def first_bytes(path: Path) -> bytes:
    """Once unzipped, and as UTF-8 if they were UTF-16."""
    with open_bytes(path) as file:
        start = file.read(4096)
    if start.startswith((b"\xff\xfe", b"\xfe\xff")):
        return start.decode("utf-16", "replace").encode()
    return start.removeprefix(b"\xef\xbb\xbf")
