"""The quick way through lines that are all whole rows of data, as nearly all lines are."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_train.logs.opening.text.layout import Layout
from renfdi_train.logs.opening.text.separator import BLANKS, COMMENT_MARKS


def regular_columns(
    lines: list[str], separator: str, layout: Layout, columns: Sequence[int], keep_text: bool
) -> list[NDArray[Any]] | None:
    """The columns as `Body` would give them, or None if some line needs a closer look."""
    text = "\n".join(["", *lines])
    if any(mark[0] in text and f"\n{mark}" in text for mark in COMMENT_MARKS):
        return None
    if (width := _width(lines, separator, len(layout.headings))) is None:
        return None
    if '"' in text:
        # Quotes around cells without a separator or a line break in them change nothing.
        inside = "".join(text.split('"')[1::2])
        if separator == BLANKS or separator in inside or "\n" in inside:
            return None
        lines = (text := text.replace('"', ""))[1:].split("\n")
    if not keep_text and (values := _numbers(text, lines, separator, layout, columns)) is not None:
        return list(values.T)
    cells = (
        text.split() if separator == BLANKS else text[1:].replace("\n", separator).split(separator)
    )
    # A header that comes again, or an empty row, has no number where the rows have their first.
    if re.search(r"\n(?! *-?\d)", "\n".join(["", *cells[min(layout.filled) :: width]])):
        return None
    return [np.array(cells[column::width], object) for column in columns]


def _width(lines: list[str], separator: str, expected: int) -> int | None:
    """The number of cells on each line, if that fits the header."""
    if separator == BLANKS:
        return expected if set(map(len, map(str.split, lines))) == {expected} else None
    counts = set(map(str.count, lines, repeat(separator)))
    if counts == {expected} and all(line.rstrip(" ").endswith(separator) for line in lines):
        return expected + 1
    return expected if counts == {expected - 1} and all(map(str.strip, lines)) else None


def _numbers(
    text: str, lines: list[str], separator: str, layout: Layout, columns: Sequence[int]
) -> NDArray[Any] | None:
    marks = {layout.headings[column].notation.decimal for column in columns}
    if marks == {","} and separator != "," and "." not in text:
        lines = text[1:].replace(",", ".").split("\n")
    elif marks != {"."}:
        return None
    delimiter = None if separator == BLANKS else separator
    with suppress(ValueError):
        values = np.loadtxt(lines, delimiter=delimiter, usecols=columns, comments=None, ndmin=2)
        return values if len(values) == len(lines) else None
    return None
