"""The lines of candump, of PEAK's TRC, and of a CANedge's frames as CSV."""

import re
from datetime import UTC, datetime
from functools import partial

from renfdi_train.logs.opening.can.messages import Frame, identifier_of
from renfdi_train.logs.opening.can.text_logs import Syntax

_ERROR_FLAG = 1 << 29
_CANDUMP = re.compile(
    r"(?i)\(([^)]+)\)\s+(\S+)\s+(?:[RT]X +\S +\S +)?([0-9A-F]{3,8})"
    r"(?:#(?:#[0-9A-F])?(?:R\d?|([0-9A-F]*))(?:_\w)?(?: +[RT])?\s*$"
    r"|\s+[\[{](\w+)[\]}]\s+(?:remote request|((?:[0-9A-F]{2}(?:\s+|$))*)))"
)
_TRC_COLUMNS = {
    "1.0": "NOIlD",
    "1.1": "NOTIlD",
    "1.2": "NOBTIlD",
    "1.3": "NOBTIRlD",
    "2.0": "NOTIdlD",
}
_TRC_CLASSIC, _TRC_FD = ("Rx", "Tx", "DT"), ("FD", "FB", "FE", "BI")
_TRC_OTHER = "RR", "ST", "ER", "EC", "EV", "Warng", "Error"
_FD_LENGTHS = *range(9), 12, 16, 20, 24, 32, 48, 64


def candump(head: str) -> Syntax:
    """As it logs them with -l, or prints them with any of -t's times."""
    is_unix = re.search(r"\((\d{10}\.|\d{4}-)", head)
    return Syntax(partial(_candump_line, {}), 0.0 if is_unix else None, may_step=not is_unix)


def _candump_line(lengths: dict[str, int], line: str) -> Frame:
    if not (match := _CANDUMP.match(line)):
        raise ValueError
    stamp, bus, number, logged, length, printed = match.groups()
    if ":" in stamp:
        stamp = datetime.fromisoformat(stamp).replace(tzinfo=UTC).timestamp()
    data = bytes.fromhex(logged or printed or "")
    if printed is not None and len(data) != (int(length) if length.isdigit() else 8):
        raise ValueError
    # A logged line states no length, so only the frame before shows that the last one is cut.
    if logged and line[-1] != "\n" and len(data) < lengths.get(number, 0):
        raise ValueError
    lengths[number] = len(data)
    bus = f"CAN{int(bus) + 1}" if bus.isdigit() else bus
    return float(stamp), bus, *_content(number, len(number) > 3, data)


def trc(head: str) -> Syntax:
    stated = dict(re.findall(r";\$(\w+)=(\S+)", head))
    version = stated.get("FILEVERSION", "1.0")
    if not (columns := stated.get("COLUMNS", "").replace(",", "") or _TRC_COLUMNS.get(version)):
        raise ValueError(f"version {version} does not name its columns")
    days = float(stated.get("STARTTIME", "0").replace(",", "."))  # As a spreadsheet counts them.
    start = round((days - 25569) * 86400, 6) if days else 0.0

    def parse(line: str) -> Frame | None:
        cells = dict(zip(columns, line.split(None, len(columns) - 1), strict=False))
        kind, text = cells.get("T", "DT"), cells.get("D", "")
        if line[0] == ";" or kind in _TRC_OTHER or text.startswith(("RTR", "ERROR", "--")):
            return None
        length = int(cells.get("l") or cells["L"])
        if kind in _TRC_FD and "l" not in cells:
            length = _FD_LENGTHS[length]
        is_error = int(cells["I"], 16) & _ERROR_FLAG
        data = b"" if is_error else bytes.fromhex(text)
        if kind not in _TRC_CLASSIC + _TRC_FD or not (is_error or _fits(data, length, kind)):
            raise ValueError
        time = start + float(cells["O"].replace(",", ".")) / 1000
        return time, f"CAN{cells.get('B', 1)}", *_content(cells["I"], len(cells["I"]) > 4, data)

    return Syntax(parse, 0.0 if days else None)


def _fits(data: bytes, length: int, kind: str) -> bool:
    """A classic frame has 8 bytes for a DLC of 9 to 15, but J1939's long messages have them all."""
    return len(data) == length or (kind in _TRC_CLASSIC and len(data) == 8 < length < 16)


def canedge(head: str) -> Syntax:
    header = re.findall(r"(?im)^.*Timestamp.?Epoch.*", head)[0]
    separator = max(";,\t|", key=header.count)
    names = [re.sub(r"[\W_]", "", name).lower() for name in header.split(separator)]

    def parse(line: str) -> Frame | None:
        if line.strip() == header.strip():
            return None
        cells = dict(
            zip(names, (cell.strip('" \n') for cell in line.split(separator)), strict=True)
        )
        data = b"" if cells.get("rtr") == "1" else bytes.fromhex(cells["databytes"])
        if data and len(data) != int(cells["datalength"]):
            raise ValueError
        time, bus = float(cells["timestampepoch"].replace(",", ".")), f"CAN{cells['buschannel']}"
        return time, bus, *_content(cells["id"], int(cells["ide"]) > 0, data)

    return Syntax(parse, 0.0)


def _content(digits: str, extended: bool, data: bytes) -> tuple[int, bytes]:
    number = int(digits, 16)
    return identifier_of(number, extended), b"" if number & _ERROR_FLAG else data
