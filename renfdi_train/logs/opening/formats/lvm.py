"""LabVIEW measurement files: a file header, then segments that may each have a header."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from renfdi_codegen.errors import InputError
from renfdi_train.logs.cells import CellError, Notation, is_number, number
from renfdi_train.logs.log import Floats
from renfdi_train.logs.naming.names import heading
from renfdi_train.logs.opening.text.encoding import find_encoding, line_batches, open_text
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Heading, Table, table_of
from renfdi_train.logs.timing.dates import Calendar, is_date

_DECIMAL = Notation(".", certain=True)


@dataclass
class _Part:
    """A segment. Each tag has a value in the column of each channel."""

    tags: dict[str, list[str]] = field(default_factory=dict)
    rows: list[list[str]] = field(default_factory=list)

    def tag(self, name: str, column: int) -> str:
        return "".join(self.tags.get(name, [])[column : column + 1]).strip()


def tables(path: Path, options: LogOptions) -> list[Table]:
    with open_text(path, find_encoding(path, options.encoding)) as text:
        separator = "," if text.readline().startswith("LabVIEW Measurement,") else "\t"
        parts = _parts(
            row.split(separator) for rows in line_batches(str(path), text) for row in rows
        )
    cells: dict[tuple[int, Heading], list[str]] = defaultdict(list)
    times: dict[tuple[int, Heading], list[Floats]] = defaultdict(list)
    calendar = Calendar(None)
    for part in parts:
        clock = 0
        for column, label in enumerate(map(str.strip, part.tags["X_Value"])):
            if label == "X_Value":
                clock = column
            elif label not in ("", "Comment"):
                channel = column, heading(label, part.tag("Y_Unit_Label", column))
                rows = [row + [""] * (column + 1 - len(row)) for row in part.rows]
                try:
                    time = _time(part, rows, column, clock, calendar, times[channel])
                except CellError as error:
                    raise InputError(f"{path}, the time of {label!r}: {error}") from None
                times[channel].append(time)
                cells[channel] += [row[column].replace(",", ".") for row in rows]

    groups = defaultdict(list)
    for channel, stamps in times.items():
        groups[np.concatenate(stamps).tobytes()].append(channel)
    found = (
        table_of(
            [Heading("X_Value", "X_Value", "s"), *(each for _, each in channels)],
            [np.frombuffer(time), *(np.array(cells[each], object) for each in channels)],
            clock=0,
        )
        for time, channels in groups.items()
    )
    return [replace(each, start=next(iter(calendar.starts), None)) for each in found]


def _parts(rows: Iterable[list[str]]) -> list[_Part]:
    parts, is_special = [_Part()], False
    for row in rows:
        tag = row[0].strip()
        if re.fullmatch(r"\*\*\*(Start|End)_Special\*\*\*", tag):
            is_special = "Start" in tag
        elif is_special or not "".join(row).strip():
            continue
        elif not tag or is_number(tag):
            if "X_Value" in parts[-1].tags:
                parts[-1].rows.append(row)
        else:
            if parts[-1].rows:
                parts.append(_Part(dict(parts[-1].tags)))
            parts[-1].tags[tag] = row
    return [part for part in parts if part.rows]


def _time(
    part: _Part,
    rows: list[list[str]],
    column: int,
    clock: int,
    calendar: Calendar,
    earlier: list[Floats],
) -> Floats:
    """From the X column, or else from the segment's start and step."""
    stamp = f"{part.tag('Date', column)} {part.tag('Time', column)}"
    since_first = float(np.nan_to_num(calendar.from_texts([stamp * is_date(stamp)])[0]))
    if any(row[clock].strip() for row in rows):
        return np.array([_number(row[clock]) for row in rows])
    start, step = _number(part.tag("X0", column) or "0"), _number(part.tag("Delta_X", column))
    if earlier and start <= earlier[-1][-1]:  # X0 counts from this segment's own stamp.
        start = max(start + since_first, earlier[-1][-1] + step)
    return start + step * np.arange(len(rows), dtype=np.float64)


def _number(cell: str) -> float:
    value = number(cell.replace(",", "."), _DECIMAL)  # LabVIEW never groups thousands.
    return np.nan if value is None else value
