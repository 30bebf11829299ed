"""What every format gives: tables of channels that share their rows, read block by block."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_train.logs.cells import POINT, Notation

BLOCK_ROWS = 2**16


@dataclass(frozen=True)
class Heading:
    """What a log says about one column."""

    label: str
    """As written, such as "Speed [km/h]" or "run.speed"."""
    name: str
    unit: str = ""
    notation: Notation = POINT
    holds_dates: bool = False
    """Or clock times."""


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive rows of some columns."""

    rows: NDArray[np.int64]
    """The line or row numbers that a user would look for, from 1."""
    columns: Sequence[NDArray[Any]]
    """Numbers, dates or text. A masked element is an empty cell."""


@dataclass(frozen=True, eq=False)
class Table:
    headings: tuple[Heading, ...]
    read: Callable[[Sequence[int]], Iterator[Block]]
    """Reads the columns with these indices, and judges no others."""
    clock: int | None = None
    """The time column, where the format itself marks one."""
    row_word: str = "row"


def table_of(
    headings: Sequence[Heading], columns: Sequence[NDArray[Any]], clock: int | None = None
) -> Table:
    """A table over equally long columns that are in memory."""
    return Table(tuple(headings), lambda wanted: blocks_of([columns[i] for i in wanted]), clock)


def blocks_of(columns: Sequence[NDArray[Any]]) -> Iterator[Block]:
    for start in range(0, len(columns[0]), BLOCK_ROWS):
        parts = [column[start : start + BLOCK_ROWS] for column in columns]
        yield Block(start + 1 + np.arange(len(parts[0])), parts)
