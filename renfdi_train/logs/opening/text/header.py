"""Finds the names and the units among the titles and comments above the data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from renfdi_train.logs.cells import is_empty, is_number
from renfdi_train.logs.naming.names import heading
from renfdi_train.logs.naming.units import SECONDS_PER_UNIT, canonical_unit, is_unit
from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.text.dialects import has_names_above
from renfdi_train.logs.opening.text.separator import BLANKS, COMMENT_MARKS, Row
from renfdi_train.logs.timing.dates import is_date
from renfdi_train.logs.timing.time_column import is_time_name


@dataclass(frozen=True)
class Header:
    names: list[str]
    """Empty if there are none; so are the units."""
    units: list[str]
    start: int
    """The index of the first row of data."""


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def is_text(cell: str) -> bool:
    return not (is_empty(cell) or is_value(cell))


def is_comment(cells: Sequence[str]) -> bool:
    return cells[0].lstrip().startswith(COMMENT_MARKS) and is_text(cells[0])


def find_header(
    source: str, rows: Sequence[Row], numeric: set[int], filled: set[int], separator: str | None
) -> Header:
    """Names are text in the `numeric` columns. The `filled` ones have a value in most rows."""
    start = _steady_from(rows, numeric, filled)
    width = len(first := rows[start][1])
    above = [_uncommented(cells, width, separator) for _, cells in rows[:start]]
    if separator == BLANKS and width > 2 and is_date(first[0]) and is_date(first[1]):
        # A date and a time of day may stand under one name.
        above = [["", *cells] if len(cells) == width - 1 else cells for cells in above]
    wordy = [at for at, cells in enumerate(above) if _is_wordy(cells, numeric)]
    fitting = [
        at
        for at in wordy
        if (len(above[at]) == width if separator == BLANKS else len(above[at]) > max(filled))
    ]
    if not fitting:
        return _without_names(source, rows, start, numeric, filled)

    def merit(at: int) -> tuple[bool, ...]:
        cells = above[at]
        return (
            sum(map(is_text, _at(cells, numeric))) >= max(len(numeric) - 1, min(len(numeric), 2)),
            any(_times(cells, cells)),
            not (_is_units(cells, []) or _labelled_units(cells)),
            not is_comment(rows[at][1]),
        )

    # Of rows that are as good, the lowest has the names, and those above it name groups.
    names = above[max(reversed(fitting), key=merit)]
    at = above.index(names)
    if any(_is_data(cells, numeric, filled) and not is_comment(cells) for _, cells in rows[:at]):
        logger.warning("%s: left out the numbers above the names in line %d.", source, rows[at][0])
    units: list[str] = []
    for below, cells in enumerate(above[at + 1 :], start=at + 1):
        number, written = rows[below]
        if _is_data(written, numeric, filled):
            return Header(names, units, below)
        if labelled := _labelled_units(cells):
            units = labelled
        elif not units and _is_units(cells, names):
            units = cells if separator != BLANKS or len(cells) == width else []
        elif any(map(is_number, _at(cells, numeric))) and not is_comment(written):
            # A row such as "Gain,1,1" is no data, but one with a mistyped number is.
            if not (words := list(filter(is_text, _times(cells, names)))):
                return Header(names, units, below)
            logger.warning("%s: left out line %d, whose time is %r.", source, number, words[0])
    return Header(names, units, start)


def _steady_from(rows: Sequence[Row], numeric: set[int], filled: set[int]) -> int:
    """Where three rows of data first follow each other, or else as many as ever do."""
    best, longest, length = len(rows) - 1, 0, 0
    for at, (_, cells) in enumerate(rows):
        length = length + 1 if _is_data(cells, numeric, filled) else 0
        if length > longest:
            best, longest = at + 1 - length, length
        if length == 3:
            break
    return best


def _without_names(
    source: str, rows: Sequence[Row], start: int, numeric: set[int], filled: set[int]
) -> Header:
    cells = rows[start][1]
    counts = cells == [str(at) for at in range(len(cells))] and len(cells) > 1
    if counts and any(re.search(r"[.,]", "".join(row)) for _, row in rows[start + 1 : start + 2]):
        return Header([""] * len(cells), [], start + 1)  # As pandas numbers unnamed columns.
    for at, (_, row) in enumerate(rows[:start]):
        if 2 * sum(map(is_value, _at(row, filled))) > len(filled) and not is_comment(row):
            start = at
            break
    if start and not is_comment(rows[start - 1][1]) and not has_names_above(rows):
        logger.warning(
            "%s: line %d does not have a name for each of the %d columns, so they are called "
            "c1, c2 and so on. If it should, check --separator and --decimal.",
            *(source, rows[start - 1][0], max(numeric) + 1),
        )
    return Header([], [], start)


def _uncommented(cells: list[str], width: int, separator: str | None) -> list[str]:
    """A row above the data as it would be a header: "# time [s]" has the one name "time [s]"."""
    first = re.sub(r"^(#+|%+|//)\s*", "", cells[0])
    if separator != BLANKS:
        return [first or cells[0], *cells[1:]]
    words = [first, *cells[1:]] if first else cells[1:]
    if len(words) <= width:
        return words
    return re.findall(r"\S+(?: \[[^\]]*\]| \([^)]*\))?", " ".join(words))


def _is_data(cells: list[str], numeric: set[int], filled: set[int]) -> bool:
    values = sum(map(is_value, _at(cells, numeric)))
    is_whole = len(cells) > max(filled) or 2 * values > len(filled)
    return values > 0 and is_whole and not any(map(is_text, _at(cells, numeric)))


def _is_wordy(cells: list[str], numeric: set[int]) -> bool:
    own = _at(cells, numeric)
    if 2 * sum(map(is_text, own)) > len(numeric):
        return True
    others = [cell for cell in own if not is_text(cell)]
    if len(others) == len(own):
        return False
    if any(_times(cells, cells)):  # Channels may be numbered: "time,1,2,3".
        return all(cell.isdigit() or not cell for cell in others)
    return others == [""] == cells[:1]  # The index of a data frame has no name: ",speed".


def _labelled_units(cells: list[str]) -> list[str]:
    """Of a row that says what it is: "Unit,m/s,bar", or ",Unit: m/s,Unit: bar"."""
    found = [re.fullmatch(r"(?:units?|einheit|uom)\s*[:=]\s*(.*)", cell, re.I) for cell in cells]
    if any(found[1:]):
        return [each[1] if each else "" for each in found]
    return ["", *cells[1:]] if re.fullmatch(r"(units?|einheit|uom):?", cells[0], re.I) else []


def is_header(cells: Sequence[str]) -> bool:
    """Whether a row is plainly one of names, with that of a time column among them."""
    given = [cell.strip() for cell in cells if cell.strip()]
    return len(given) > 1 and all(map(is_text, given)) and bool(_times(given, given))


def _is_units(cells: list[str], names: list[str]) -> bool:
    bare = [cell.strip("[]() ") for cell in cells]
    if any(canonical_unit(unit) in SECONDS_PER_UNIT for unit in _times(bare, names)):
        return True
    stated = [(cell, unit) for cell, unit in zip(cells, bare, strict=True) if unit not in ("", "1")]
    known = sum(is_unit(unit) or cell[0] in "[(" for cell, unit in stated)
    return 2 * known >= len(stated) and not any(is_value(unit) for _, unit in stated)


def _times(cells: list[str], names: list[str]) -> list[str]:
    """The cells under a name for time."""
    return [cell for cell, name in zip(cells, names, strict=False) if is_time_name(heading(name))]


def _at(cells: list[str], columns: set[int]) -> list[str]:
    return [cells[at] for at in columns if at < len(cells)]
