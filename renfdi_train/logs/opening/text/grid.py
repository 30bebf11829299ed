"""A table whose cells are all in memory: a worksheet, or text that must be turned round."""

import logging
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from renfdi_train.logs.opening.text.body import Body
from renfdi_train.logs.opening.text.header import is_comment, is_value
from renfdi_train.logs.opening.text.layout import HEAD_LINES, find_layout
from renfdi_train.logs.opening.text.separator import Row
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import BLOCK_ROWS, Block, Table

logger = logging.getLogger("renfdi")

_MIN_SAMPLES = 32


def lies_on_its_side(rows: Sequence[Row]) -> bool:
    """Whether there are far more columns than rows, and no row of names."""
    width = max((len(cells) for _, cells in rows), default=0)
    wide = [cells for _, cells in rows if 2 * len(cells) > width]
    if width < max(_MIN_SAMPLES, 2 * len(wide)):
        return False
    return all(
        2 * sum(map(is_value, cells[:_MIN_SAMPLES])) > _MIN_SAMPLES
        for cells in wide
        if any(cells[2:])
    )


def grid_table(
    source: str,
    rows: Sequence[Row],
    options: LogOptions,
    row_word: str,
    separator: str | None = None,
) -> Table:
    if options.transposed is None and lies_on_its_side(rows):
        logger.warning(
            "%s has far more columns than rows, so each row is read as a channel. "
            "If that is wrong, give --no-transposed.",
            source,
        )
    elif not options.transposed:
        return _table(source, rows, options, row_word, separator)
    channels = [cells for _, cells in rows if any(map(is_value, cells)) and not is_comment(cells)]
    samples = enumerate(map(list, zip_longest(*channels, fillvalue="")), start=1)
    return _table(source, list(samples), options, "column", None)


def _table(
    source: str, rows: Sequence[Row], options: LogOptions, row_word: str, separator: str | None
) -> Table:
    layout = find_layout(source, rows[:HEAD_LINES], options, separator)
    rows = [row for row in rows if row[0] >= layout.first_row]

    def read(columns: Sequence[int]) -> Iterator[Block]:
        body = Body(source, layout, columns, separator)
        for start in range(0, len(rows), BLOCK_ROWS):
            yield body.block(rows[start : start + BLOCK_ROWS])
        body.report()

    return Table(layout.headings, read, row_word=row_word)
