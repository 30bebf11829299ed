"""Vector's ASC."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

from renfdi_train.logs.opening.can.messages import Frame, Message, identifier_of
from renfdi_train.logs.opening.can.text_logs import Syntax

_REMARK = re.compile(r"(?i)date|base|(no )?internal|//|(begin|end) +trigger")
_EVENT = re.compile(
    r"(?i)(-?\d+\.\d+)\s+(?:(\d+)\s+(\S+)\s+[RT]x\s+(?!r\b)(?:d\s+(\w+))?"
    r"|CAN(?:FD|XL)\s+(\d+)\s+[RT]x\s+(?!ErrorFrame)"
    r"(?:(\S+)\s+(?:\S+\s+)??[01]\s+[01]\s+\w\w?\s+(\d+)\b)?)?"
)
_DATE = r"\w+\.? +(\w+)\.? +(\d+) +(\d+):(\d+):([\d.]+) +(?:([ap])m +)?(\d{4})"
_MONTHS = "jan feb mar|mär|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez".split()  # noqa: SIM905


def syntax(head: str, messages: Sequence[Message]) -> Syntax:
    """A log may have the names of `messages` in place of their identifiers."""
    identifiers = {each.name: each.identifier for each in messages}
    base = 10 if re.search(r"(?im)^\s*base +dec", head) else 16
    may_step = bool(re.search(r"(?i)timestamps +relative", head))
    return Syntax(partial(_parse, base, identifiers), _start(head), may_step)


def _start(head: str) -> float | None:
    """A trigger block tells it if the measurement starts within it. Else the first line does."""
    block = re.search(rf"(?i)begin +triggerblock +{_DATE}\s+0\.0+ +start", head)
    with suppress(ValueError, StopIteration):
        if date := block or re.search(rf"(?i)date +{_DATE}", head):
            name, day, hour, minute, second, half, year = date.groups("")
            month = next(at for at, each in enumerate(_MONTHS, 1) if re.match(each, name, re.I))
            hours = int(hour) % 12 + 12 * (half in "pP") if half and int(hour) < 13 else int(hour)
            instant = datetime(int(year), month, int(day), hours, int(minute), tzinfo=UTC)
            return instant.timestamp() + float(second)
    return None


def _parse(base: int, identifiers: Mapping[str, int], line: str) -> Frame | None:
    if not (event := _EVENT.match(line)):
        if _REMARK.match(line):
            return None
        raise ValueError
    time, bus, name, code, fd_bus, fd_name, fd_length = event.groups("")
    if not (bus or fd_bus):  # Such as an error frame, a remote frame or a request to send.
        return float(time), "", 0, b""
    length = min(int(code, base if code.isdigit() else 16), 8) if bus else int(fd_length)
    *cells, rest = (line[event.end() :] + "|").split(None, length)
    data = bytes(map(int, cells)) if base == 10 else bytes.fromhex(" ".join(cells))
    if base == 16 and len(cells) < length:  # The line ends with its last byte.
        data += bytes.fromhex(rest[:-1])
    if len(data) != length:
        raise ValueError
    identifier = _identifier(name or fd_name, base, identifiers, rest)
    return float(time), f"CAN{bus or fd_bus}", identifier, data


def _identifier(name: str, base: int, identifiers: Mapping[str, int], rest: str) -> int:
    with suppress(ValueError):
        number = int(name.rstrip("xX"), base)
        if number <= 0x7FF or name not in identifiers:  # "ACC" is a name, and a number too.
            return identifier_of(number, name[-1] in "xX")
    stated = re.search(r"ID = (\d+)(x?)\s", rest)
    return identifier_of(int(stated[1]), stated[2]) if stated else identifiers[name]
