"""From lines to cells."""

import csv
import re
import statistics
from collections.abc import Iterator, Sequence

from renfdi_train.logs.cells import is_number

Row = tuple[int, list[str]]
"""A line number, and the cells that start on that line."""

COMMENT_MARKS = ("#", "%", "//", "```")
BLANKS = " "
"""As a separator: any run of spaces and tabs."""
_MAX_LINES_OF_A_CELL = 20


def find_separator(lines: Sequence[str]) -> str:
    """The separator that sets the most numbers free in the last of these lines."""
    if declared := re.fullmatch(r'"?sep=(.)"?[\s,;]*', "".join(lines[:1]), re.IGNORECASE):
        return declared[1]
    sample = [line[:4000] for line in lines if re.search(r"\d", line)]
    sample = ([line for line in sample if not line.startswith(COMMENT_MARKS)] or sample)[-9:]
    if not sample:
        return ","

    def score(separator: str) -> tuple[float, float]:
        rows = [_cells(line, separator) for line in sample]
        found = [sum(map(is_number, row)) if len(row) > 1 else 0 for row in rows]
        others = [sum(map(bool, row)) - count for row, count in zip(rows, found, strict=True)]
        return statistics.median_high(found), -statistics.median_low(others)

    scores = {separator: score(separator) for separator in "\t;|,"}
    # Decimal commas between other separators also set numbers free, but leave scraps as well.
    best = max(
        scores, key=lambda each: (scores[each][0] > 0 and scores[each][1] == 0, scores[each])
    )
    numbers, others = score(BLANKS)
    if numbers and (not scores[best][0] or (best == "," and others == 0 > scores[best][1])):
        return BLANKS
    if scores[best][0]:
        return best
    return max(",\t;|", key=lambda separator: "".join(sample).count(separator))


def split_rows(lines: Sequence[str], start: int, separator: str) -> Iterator[Row]:
    """The cells of lines numbered from `start`."""
    taken = 0
    for at, line in enumerate(lines):
        if '"' not in line and at >= taken:
            yield start + at, line.split(None if separator == BLANKS else separator)
        elif at >= taken:
            taken = _end_of_row(lines, at, separator)
            yield start + at, _cells("\n".join(lines[at:taken]), separator)


def head_rows(lines: Sequence[str], separator: str) -> list[Row]:
    """The first rows. In aligned columns, a name may have single spaces in it."""
    rows = list(split_rows(lines, 1, separator))
    if separator != BLANKS or not rows:
        return rows
    width = statistics.median_high(len(cells) for _, cells in rows[-9:])
    for at, (number, cells) in enumerate(rows):
        spaced = re.split(r"\s{2,}|\t", lines[number - 1].strip())
        if len(spaced) == width < len(cells) and not is_number(cells[0]):
            rows[at] = number, spaced
    return rows


def _end_of_row(lines: Sequence[str], at: int, separator: str) -> int:
    """A quoted cell may hold line breaks, but a stray quote must not swallow whole rows."""
    if lines[at].count('"') % 2:
        width = lines[at].count(separator)
        for end, line in enumerate(lines[at + 1 : at + _MAX_LINES_OF_A_CELL], start=at + 2):
            if line.count(separator) >= width and _numbers_in(line, separator, lines[at]):
                break
            if line.count('"') % 2:
                return end
    return at + 1


def _numbers_in(line: str, separator: str, opener: str) -> bool:
    """Whether both lines have numbers in the same columns, and so are rows of their own."""
    first, second = (
        {at for at, cell in enumerate(each.split(separator)) if is_number(cell)}
        for each in (opener, line)
    )
    return bool(first) and first == second


def _cells(text: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', text)]
    if re.fullmatch('"[^"]*"', text) and text.count(separator) > 1:
        return text[1:-1].split(separator)  # A spreadsheet that missed the separator saved it so.
    if text.count('"') % 2 == 0:
        try:
            return next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            pass
    return [cell.strip('"') for cell in text.split(separator)]
