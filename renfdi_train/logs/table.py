"""What every format gives: tables of channels that share their rows, read block by block."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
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
    likely_unit: str = ""
    """Of a time column, where its stamps bear that out."""
    aliases: tuple[str, ...] = ()
    """The name after those of its message, device, group or file."""
    origin: str = ""
    """Which signal this is, where its bare name could be another's in the next log."""
    by_label: bool = False
    """It is listed by its label, even where no other column has its name."""
    left_out: str = ""
    """Why it cannot be read, if so. `inspect` says that, and asking for it is refused."""


TIME = Heading("time", "time", "s")


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive rows of some columns."""

    rows: NDArray[np.int64]
    """The line or row numbers that a user would look for, from 1."""
    columns: Sequence[NDArray[Any]]
    """Numbers, dates or text. A masked element is an empty cell."""
    file: str = ""
    """That they are in."""


@dataclass(frozen=True, eq=False)
class Table:
    headings: tuple[Heading, ...]
    read: Callable[[Sequence[int]], Iterator[Block]]
    """Reads the columns with these indices, and judges no others."""
    clock: int | None = None
    """The time column, where the format itself marks one."""
    row_word: str = "row"
    may_move: bool = False
    """Whether other logs may have other tables before it."""
    empty: bool = False
    """It stands for a message that this log lacks."""
    start: float | None = None
    """The Unix time at which its clock reads 0, if the file tells. Local time counts as UTC."""
    left_out: Mapping[str, str] = field(default_factory=dict)
    """What else the file has, each with why it is no channel."""


def left_out(reasons: Mapping[str, str]) -> Table:
    """A table without columns, for what a file has besides its channels."""
    return Table((), lambda _: iter(()), left_out=reasons)


def table_of(
    headings: Sequence[Heading],
    columns: Sequence[NDArray[Any]],
    clock: int | None = None,
    may_move: bool = False,
) -> Table:
    """A table over equally long columns that are in memory."""

    def read(wanted: Sequence[int]) -> Iterator[Block]:
        return blocks_of([columns[at] for at in wanted])

    return Table(tuple(headings), read, clock, may_move=may_move)


def blocks_of(columns: Sequence[NDArray[Any]]) -> Iterator[Block]:
    if len(set(map(len, columns))) > 1:
        raise ValueError("channels that share their rows differ in length")
    for start in range(0, len(columns[0]), BLOCK_ROWS):
        parts = [column[start : start + BLOCK_ROWS] for column in columns]
        yield Block(start + 1 + np.arange(len(parts[0])), parts)
