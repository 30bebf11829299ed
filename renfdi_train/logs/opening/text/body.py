"""The rows below the header, among which are comments, repeated headers and damaged lines."""

from collections.abc import Sequence

import numpy as np

from renfdi_codegen.errors import InputError
from renfdi_train.logs.cells import is_number
from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.text.header import is_comment, is_header, is_text, is_value
from renfdi_train.logs.opening.text.layout import Layout
from renfdi_train.logs.opening.text.separator import BLANKS, Row
from renfdi_train.logs.table import Block

_MAX_DAMAGED_SHARE = 0.02


class Body:
    """Picks some columns out of the rows of one table, block by block."""

    def __init__(
        self, source: str, layout: Layout, columns: Sequence[int], separator: str | None
    ) -> None:
        self._source, self._layout, self._columns = source, layout, columns
        self._separator = separator
        self._width, self._least = len(layout.headings), max(layout.filled) + 1
        self._left_out, self._first_left_out = 0, 0

    def block(self, rows: Sequence[Row]) -> Block:
        rows = [row for row in rows if self._is_data(*row)]
        # A lost or extra separator moves values to other channels, so such a row cannot be used.
        long = [number for number, cells in rows if self._is_long(cells)]
        short = [number for number, cells in rows if len(cells) < self._least]
        tolerated = max(2, _MAX_DAMAGED_SHARE * len(rows))
        if len(short) > tolerated and self._separator != BLANKS:
            short = []  # No accident: this writer leaves off empty cells at the end of a row.
        if len(damaged := sorted(long + short)) > tolerated:
            count = len(dict(rows)[damaged[0]])
            raise InputError(
                f"{self._source}, line {damaged[0]}: this row has {count} cells in place of "
                f"{self._width}, and more rows are like it. Check --separator and --decimal."
            )
        for number in damaged:
            self._leave_out(number)
        unusable = set(damaged)
        rows = [row for row in rows if row[0] not in unusable]
        columns = [
            np.array([cells[at] if at < len(cells) else "" for _, cells in rows], object)
            for at in self._columns
        ]
        return Block(np.array([number for number, _ in rows], np.int64), columns)

    def report(self) -> None:
        if self._left_out:
            logger.warning(
                "%s: left out line %d%s, with too few or too many cells for a row of data.",
                self._source,
                self._first_left_out,
                f" and {self._left_out - 1:,} more" if self._left_out > 1 else "",
            )

    def _is_data(self, number: int, cells: list[str]) -> bool:
        if cells and cells[0][:1].isdigit() and 0 in self._layout.filled:
            return True
        given = [cell for cell in cells if cell.strip()]
        if not given or tuple(map(str.strip, cells)) in self._layout.above:
            return False
        if is_comment(cells) and (0 in self._layout.filled or not any(map(is_value, cells))):
            self._check_order(number, cells)
            return False
        if is_header(cells):
            raise InputError(
                f"{self._source}, line {number}: another table begins here, with the columns "
                f"{', '.join(given)[:200]}. Split the file there, and give it as a.csv+b.csv."
            )
        if len(given) == 1 < len(self._layout.filled) and is_text(cells[0]):
            self._leave_out(number)  # A remark, such as "End of log".
            return False
        return True

    def _check_order(self, number: int, comment: list[str]) -> None:
        """Logs that are joined may each have their names in a comment."""
        labels = [heading.label for heading in self._layout.headings]
        names = [name for cell in comment if (name := cell.lstrip("#%/").strip())]
        if names != labels and sorted(names) == sorted(labels):
            raise InputError(
                f"{self._source}, line {number}: the columns change their order. "
                "Split the file there."
            )

    def _is_long(self, cells: list[str]) -> bool:
        if len(cells) <= self._width or not "".join(cells[self._width :]).strip():
            return False
        # A closing remark may hold separators of its own.
        rest = cells[min(self._least, self._width) :]
        return is_number(next(cell for cell in rest if cell.strip()))

    def _leave_out(self, number: int) -> None:
        self._left_out += 1
        self._first_left_out = min(self._first_left_out or number, number)
