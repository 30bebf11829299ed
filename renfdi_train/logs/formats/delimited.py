"""Delimited text, read block by block."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

import numpy as np

from renfdi_train.logs.limits import MAX_LOADED_BYTES, check_bytes
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Block, Table
from renfdi_train.logs.text.body import Body
from renfdi_train.logs.text.encoding import find_encoding, line_batches, open_text
from renfdi_train.logs.text.grid import grid_table, lies_on_its_side
from renfdi_train.logs.text.header import COMMENT_MARKS
from renfdi_train.logs.text.layout import HEAD_LINES, Layout, find_layout
from renfdi_train.logs.text.separator import BLANKS, find_separator, head_rows, split_rows


@contextmanager
def tables(path: Path, options: LogOptions) -> Iterator[list[Table]]:
    source, encoding = str(path), find_encoding(path, options.encoding)

    def batches() -> Iterator[list[str]]:
        with open_text(path, encoding) as text:
            yield from line_batches(source, text)

    head = list(islice(chain.from_iterable(islice(batches(), 2)), HEAD_LINES))
    separator = options.separator_mark or find_separator(head)
    rows = head_rows(head, separator)
    if options.transposed or (options.transposed is None and lies_on_its_side(rows)):
        check_bytes(path, path.stat().st_size, MAX_LOADED_BYTES)
        rows = list(split_rows(list(chain.from_iterable(batches())), 1, separator))
        yield [grid_table(source, rows, options, "line", separator)]
        return
    layout = find_layout(source, rows, options, separator)

    def read(columns: Sequence[int]) -> Iterator[Block]:
        body, end = Body(source, layout, columns, separator), 1
        for lines in batches():
            start, end = max(end, layout.first_row), end + len(lines)
            if start >= end:
                continue
            lines = lines[start - end :]
            block = (
                None if options.time_format else _plain(lines, start, separator, layout, columns)
            )
            yield block or body.block(list(split_rows(lines, start, separator)))
        body.report()

    yield [Table(layout.headings, read, row_word="line")]


def _plain(
    lines: list[str], start: int, separator: str, layout: Layout, columns: Sequence[int]
) -> Block | None:
    """The quick way, for whole rows with a plain number in each cell that is asked for."""
    text = "\n" + "\n".join(lines)
    if '"' in text or any(f"\n{mark}" in text for mark in COMMENT_MARKS):
        return None
    if separator == BLANKS:
        widths = {len(line.split()) for line in lines}
    else:
        widths = {line.count(separator) + 1 for line in lines}
    if widths == {len(layout.headings) + 1}:
        if not all(line.rstrip(" ").endswith(separator) for line in lines):
            return None
    elif widths != {len(layout.headings)} or not all(map(str.strip, lines)):
        return None
    marks = {layout.headings[column].notation.decimal for column in columns}
    if marks == {","} and separator != "," and "." not in text:
        lines = text[1:].replace(",", ".").split("\n")
    elif marks != {"."}:
        return None
    delimiter = None if separator == BLANKS else separator
    try:
        values = np.loadtxt(lines, delimiter=delimiter, usecols=columns, comments=None, ndmin=2)
    except ValueError:
        return None
    return Block(start + np.arange(len(lines)), list(values.T))
