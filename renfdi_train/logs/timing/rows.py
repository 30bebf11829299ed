"""The chosen channels of a log as rows of numbers, with the time stamps that the log gave them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np

from renfdi_codegen.errors import InputError
from renfdi_train.logs.cells import CellError, WordError, numbers
from renfdi_train.logs.log import Flags, Floats
from renfdi_train.logs.naming.names import Catalogue
from renfdi_train.logs.notes import logger
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import BLOCK_ROWS, Block, Table
from renfdi_train.logs.timing.clock import Clock, Epoch
from renfdi_train.logs.timing.time_column import find_time

_WILD_STEPS = 5


class WordsError(InputError):
    """A channel has words in it, which may be states."""


@dataclass(frozen=True, eq=False)
class Rows:
    time: Floats
    """(T,), in seconds."""
    values: Floats
    """(T, n)."""
    present: Flags
    """(T, n): False where a channel has no new sample."""

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, index: "slice | np.ndarray") -> "Rows":
        return Rows(self.time[index], self.values[index], self.present[index])


def joined(parts: Sequence[Rows]) -> Rows:
    return Rows(
        np.concatenate([part.time for part in parts]),
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.present for part in parts]),
    )


def in_blocks(parts: Iterable[Rows]) -> Iterator[Rows]:
    """The same rows in blocks of one size, so that no result depends on the file's format."""
    waiting: list[Rows] = []
    for part in parts:
        waiting.append(part)
        if sum(map(len, waiting)) >= BLOCK_ROWS:
            rows = joined(waiting)
            while len(rows) >= BLOCK_ROWS:
                yield rows[:BLOCK_ROWS]
                rows = rows[BLOCK_ROWS:]
            waiting = [rows]
    if sum(map(len, waiting)):
        yield joined(waiting)


def time_column(
    catalogue: Catalogue, index: int, table: Table, taken: Sequence[int], options: LogOptions
) -> int | None:
    """The time column of table `index`, or None if its rows are to be numbered."""
    if options.time is None:
        return table.clock if table.clock is not None else find_time(table.headings, taken)
    places = catalogue.matches(options.time)
    if not places and options.time.lower() == "none":
        return None
    own = [column for each, column in places if each == index]
    if len(own) == 1:
        return own[0]
    if table.clock is not None:
        return table.clock
    catalogue.find(options.time)  # Refuses a name that is unknown or ambiguous.
    return find_time(table.headings, taken)


def own_clock(table: Table, options: LogOptions) -> int | None:
    """The time column of a table that is not yet among the others of its log."""
    with suppress(InputError):  # --time may name another table's. If not, reading says so.
        return time_column(Catalogue("", [table]), 0, table, (), options)
    return None


def timed_blocks(
    source: str,
    table: Table,
    columns: Sequence[int],
    clock: int | None,
    options: LogOptions,
    epoch: Epoch,
) -> Iterator[tuple[Floats, Block]]:
    """The blocks of some columns, each with its seconds, or else its rows' numbers from 0."""
    if clock is None:
        count = 0
        for block in table.read(columns):
            yield np.arange(count, count := count + len(block.rows), dtype=np.float64), block
        return
    timer = Clock(source, table, clock, options, epoch)
    for block in table.read([*columns, clock]):
        with located(source, table, clock, block):
            time = timer.seconds(block.columns[-1])
        yield time, replace(block, columns=block.columns[:-1])


def read_rows(
    source: str, table: Table, columns: Sequence[int], blocks: Iterable[tuple[Floats, Block]]
) -> Iterator[Rows]:
    """The numbers in the timed blocks of these columns."""
    unstamped, first_unstamped = 0, 0
    for time, block in blocks:
        shape = (len(block.rows), len(columns))
        values, present = np.empty(shape), np.empty(shape, bool)
        for at, column in enumerate(columns):
            with located(source, table, column, block):
                notation = table.headings[column].notation
                values[:, at], present[:, at] = numbers(block.columns[at], notation)
        rows, stamped = Rows(time, values, present), usable_stamps(time)
        if (lost := ~stamped & present.any(axis=1)).any():
            unstamped += int(lost.sum())
            first_unstamped = first_unstamped or int(block.rows[lost][0])
        yield rows if stamped.all() else rows[stamped]
    if unstamped:
        logger.warning(
            "%s: left out %s without a usable time stamp, from %s %d on.",
            *(source, counted(unstamped, "row"), table.row_word, first_unstamped),
        )


def usable_stamps(time: Floats) -> Flags:
    """Not those that lie far from both of their neighbours, while these follow each other."""
    usable = np.isfinite(time)
    steps = np.diff(time[usable])
    before, after = steps[:-1], steps[1:]
    if (turns := (before * after < 0) & (before + after >= 0)).any():
        usual = np.maximum(before + after, np.median(np.abs(steps)))
        wild = turns & (np.minimum(np.abs(before), np.abs(after)) > _WILD_STEPS * usual)
        usable[np.flatnonzero(usable)[1:-1][wild]] = False
    return usable


def rising_column(table: Table) -> int | None:
    """The first column, if it rises as a time column would that goes by no known name."""
    if (block := next(table.read([0]), None)) is not None:
        with suppress(CellError), np.errstate(invalid="ignore", over="ignore"):
            steps = np.diff(numbers(block.columns[0], table.headings[0].notation)[0])
            return 0 if len(steps) > 3 and (steps > 0).all() else None
    return None


@contextmanager
def located(source: str, table: Table, column: int, block: Block) -> Iterator[None]:
    """Tell the user where a cell that cannot be read is."""
    try:
        yield
    except CellError as error:
        place = f"{table.row_word} {block.rows[error.index]}"
        name = table.headings[column].name
        refusal = WordsError if isinstance(error, WordError) else InputError
        raise refusal(f"{block.file or source}, {place}, column {name!r}: {error}") from None


def require_samples(source: str, names: Sequence[str], seen: Flags) -> None:
    if not seen.all():
        name = names[int(seen.argmin())]
        raise InputError(f"{source} has no samples of {name!r}. Check that it was recorded.")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
