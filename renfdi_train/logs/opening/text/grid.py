"""A table whose cells are all in memory: a worksheet, or text that must be turned round."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest

from renfdi_train.logs.naming.names import heading
from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.text.body import Body
from renfdi_train.logs.opening.text.header import is_comment, is_header, is_value
from renfdi_train.logs.opening.text.layout import HEAD_LINES, find_layout
from renfdi_train.logs.opening.text.separator import Row
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import BLOCK_ROWS, Block, Table
from renfdi_train.logs.timing.time_column import is_time_name

_MIN_SAMPLES = 32
_MIN_ROWS = 3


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


def stacked(rows: Sequence[Row]) -> list[Sequence[Row]]:
    """The rows of each table, where several with channels of their own lie one below the other."""
    starts: list[int] = []
    names: set[str] = set()
    below = 0
    for at, (_, cells) in enumerate(rows):
        if any(map(is_value, cells)):
            below += 1
        elif is_header(cells) and (not names or below >= _MIN_ROWS):
            own = {c.strip() for c in cells if c.strip() and not is_time_name(heading(c))}
            starts += [at] * bool(names and names.isdisjoint(own))
            names, below = names | own, 0
    parts = [rows[start:end] for start, end in pairwise([0, *starts, len(rows)])]
    return [part for part in parts if any(any(map(is_value, cells)) for _, cells in part)] or [rows]


def grid_tables(
    source: str,
    rows: Sequence[Row],
    options: LogOptions,
    row_word: str,
    separator: str | None = None,
) -> list[Table]:
    if options.transposed is None and lies_on_its_side(rows):
        logger.warning(
            "%s has far more columns than rows, so each row is read as a channel. "
            "If that is wrong, give --no-transposed.",
            source,
        )
    elif not options.transposed:
        return [_table(source, part, options, row_word, separator) for part in stacked(rows)]
    channels = [cells for _, cells in rows if any(map(is_value, cells)) and not is_comment(cells)]
    samples = enumerate(map(list, zip_longest(*channels, fillvalue="")), start=1)
    return [_table(source, list(samples), options, "column", None)]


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
