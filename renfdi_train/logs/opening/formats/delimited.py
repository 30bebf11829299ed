"""Delimited text, read block by block."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice, takewhile
from pathlib import Path

import numpy as np

from renfdi_train.logs.limits import MAX_LOADED_BYTES, check_bytes
from renfdi_train.logs.opening.ros_topics import echo_tables, is_echo
from renfdi_train.logs.opening.text.body import Body
from renfdi_train.logs.opening.text.encoding import find_encoding, line_batches, open_text
from renfdi_train.logs.opening.text.grid import grid_tables, lies_on_its_side, stacked
from renfdi_train.logs.opening.text.layout import HEAD_LINES, find_layout
from renfdi_train.logs.opening.text.regular import regular_columns
from renfdi_train.logs.opening.text.separator import (
    COMMENT_MARKS,
    find_separator,
    head_rows,
    split_rows,
)
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Block, Table


def tables(path: Path, options: LogOptions) -> list[Table]:
    source, encoding = str(path), find_encoding(path, options.encoding)

    def batches() -> Iterator[list[str]]:
        with open_text(path, encoding) as text:
            yield from line_batches(source, text)

    head = list(chain.from_iterable(islice(batches(), 2)))
    comments = takewhile(lambda line: line.startswith(COMMENT_MARKS), head)
    head = head[: len(list(comments)) + HEAD_LINES]
    separator = options.separator_mark or find_separator(head)
    rows = head_rows(head, separator)
    is_turned = lies_on_its_side(rows) if options.transposed is None else options.transposed
    if is_turned or len(stacked(rows)) > 1:
        check_bytes(path, path.stat().st_size, MAX_LOADED_BYTES)
        rows = list(split_rows(list(chain.from_iterable(batches())), 1, separator))
        return grid_tables(source, rows, options, "line", separator)
    layout = find_layout(source, rows, options, separator)

    def read(columns: Sequence[int]) -> Iterator[Block]:
        body, end = Body(source, layout, columns, separator), 1
        for lines in batches():
            start, end = max(end, layout.first_row), end + len(lines)
            if start >= end:
                continue
            lines = lines[start - end :]
            quick = regular_columns(lines, separator, layout, columns, bool(options.time_format))
            if quick is None:
                yield body.block(list(split_rows(lines, start, separator)))
            else:
                yield Block(start + np.arange(len(lines)), quick)
        body.report()

    table = Table(layout.headings, read, row_word="line")
    return echo_tables(source, table) if options.time is None and is_echo(table) else [table]
