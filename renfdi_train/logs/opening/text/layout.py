"""What the first rows of a table say about all of it: its columns, and how numbers are written."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from renfdi_codegen.errors import InputError
from renfdi_train.logs.cells import Notation, decimal_marks, is_empty
from renfdi_train.logs.limits import check_channels
from renfdi_train.logs.naming.names import heading, unnamed
from renfdi_train.logs.naming.units import is_unit
from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.text.dialects import DIALECTS
from renfdi_train.logs.opening.text.header import find_header, is_comment, is_text, is_value
from renfdi_train.logs.opening.text.separator import Row
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Heading
from renfdi_train.logs.timing.dates import is_date

HEAD_LINES = 2000
_SAMPLE_ROWS = 40
_SAMPLE_CELLS = 2000


@dataclass(frozen=True)
class Layout:
    headings: tuple[Heading, ...]
    first_row: int
    filled: frozenset[int]
    """The columns in which most rows have a number or a date."""
    above: frozenset[tuple[str, ...]]
    """The rows above the data. They come again where logs have been joined."""


def find_layout(
    source: str, head: Sequence[Row], options: LogOptions, separator: str | None
) -> Layout:
    check_channels(source, max((len(cells) for _, cells in head), default=0))
    rows = [(number, [cell.strip() for cell in cells]) for number, cells in head]
    rows = [(number, cells) for number, cells in rows if any(cells)]
    if not (sample := _sample(rows)):
        raise InputError(
            f"{source} has no rows of numbers. Check that it was saved whole; if it was, give "
            "--separator or --encoding."
        )
    columns = list(zip_longest(*sample, fillvalue=""))
    given = [[cell for cell in column if not is_empty(cell)] for column in columns]
    numeric = {at for at, cells in enumerate(given) if _most(cells, is_value)}
    numeric = numeric or {at for at, cells in enumerate(given) if any(map(is_value, cells))}
    filled = {at for at in numeric if _most(columns[at], is_value)} or {min(numeric)}
    header = find_header(source, rows, numeric, filled, separator)

    width = len(header.names) or max(at + 1 for at, cells in enumerate(columns) if any(cells))
    body = [cells for _, cells in rows[header.start :]]
    if any(header.names[(widest := max(map(len, body))) :]):
        logger.warning(
            "%s has more names than its rows have cells, so %r and all after it are taken as "
            "empty. If another column is the missing one, correct the header.",
            source,
            next(filter(None, header.names[widest:])),
        )
    spread = body[:: len(body) // max(10, _SAMPLE_CELLS // width) + 1]
    notations = _notations(spread, width, numeric, options, separator)
    names, units = ([*cells, *[""] * width] for cells in (header.names, header.units))
    endings = [_ending(cells) for cells in given] + [""] * width
    notations = [replace(n, ending=e) for n, e in zip(notations, endings, strict=False)]
    headings = [
        replace(
            heading(names[at] or unnamed(at), units[at] or endings[at]),
            notation=notations[at],
            holds_dates=at in numeric and _most(given[at], is_date),
        )
        for at in range(width)
    ]
    for dialect in DIALECTS:
        headings = dialect(source, rows[: header.start], headings)
    above = frozenset(tuple(cells) for _, cells in rows[: header.start] if any(map(is_text, cells)))
    return Layout(tuple(headings), rows[header.start][0], frozenset(filled), above)


def _ending(cells: Sequence[str]) -> str:
    """The unit after most of these numbers, as in "20.5 °C"."""
    found = (re.fullmatch(r"[-+]?[\d.,]*\d ?([^\d\s.,:-]\S{0,7})", cell) for cell in cells)
    units = Counter(match[1] for match in found if match and not is_value(match[0]))
    known = [unit for unit in units if is_unit(unit) or unit.startswith("°")]
    is_most = 2 * sum(units[unit] for unit in known) > len(cells)
    return max(known, key=units.__getitem__) if is_most else ""


def _sample(rows: Sequence[Row]) -> list[list[str]]:
    """The last rows of the head that have values, back to a header if there is one among them."""
    sample: list[list[str]] = []
    for _, cells in reversed(rows):
        if any(map(is_value, cells)) and not is_comment(cells):
            sample.append(cells)
        elif len(sample) > 1 and sum(map(is_text, cells)) > 1:
            break
        if len(sample) >= min(_SAMPLE_ROWS, 8 + _SAMPLE_CELLS // len(cells)):
            break
    # A first column of text may well start with a comment mark.
    return sample or [cells for _, cells in rows[1:][-_SAMPLE_ROWS:] if any(map(is_value, cells))]


def _notations(
    rows: Sequence[list[str]],
    width: int,
    numeric: set[int],
    options: LogOptions,
    separator: str | None,
) -> list[Notation]:
    """A column's own numbers show its decimal mark best, and those of the others next best."""
    if options.decimal:
        return [Notation(options.decimal, certain=True)] * width
    columns = [[row[at] for row in rows if at < len(row)] for at in range(width)]
    marks = [decimal_marks(cells) for cells in columns]
    of_all = set().union(*(marks[at] for at in numeric if at < width))
    if not of_all and separator != ";":  # Semicolons suggest decimal commas, but do not prove them.
        of_all = {"."}
    # Between commas, one quoted column with decimal commas says nothing about the others.
    shared = "." if separator == "," and "." in of_all else _only(of_all)
    return [
        Notation(_only(own), certain=True) if own else Notation(None if _groups(cells) else shared)
        for own, cells in zip(marks, columns, strict=True)
    ]


def _groups(cells: list[str]) -> bool:
    """900 beside 1,050 hints at thousands: whoever writes 900 for 900,000 writes 1,05."""
    forms = r"-?[1-9]\d\d", r"-?[1-9]\d?[.,]\d\d0"
    return all(any(re.fullmatch(form, cell) for cell in cells) for form in forms)


def _only(marks: set[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None


def _most(cells: Sequence[str], test: Callable[[str], bool]) -> bool:
    return 2 * sum(map(test, cells)) > len(cells)
