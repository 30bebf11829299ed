"""An open log: its chosen channels as they were recorded, before any resampling."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import numpy as np

from renfdi_codegen.errors import InputError
from renfdi_train.logs.limits import check_values
from renfdi_train.logs.log import Floats
from renfdi_train.logs.naming.names import AmbiguousChannelError, MissingChannelError, Place
from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening import open_log
from renfdi_train.logs.opening.sources import LogSource, OneRun, is_file, source_name
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.resampling.groups import merged
from renfdi_train.logs.resampling.rate import channel_steps
from renfdi_train.logs.table import BLOCK_ROWS, Table
from renfdi_train.logs.timing.clock import Epoch
from renfdi_train.logs.timing.rows import (
    Rows,
    WordsError,
    in_blocks,
    read_rows,
    require_samples,
    rising_column,
    time_column,
    timed_blocks,
)

States = Mapping[str, Mapping[str, float]]
"""By channel, the number for each word."""


@dataclass(frozen=True)
class Wanted:
    """The channels to read, and what is known of them from elsewhere."""

    names: Sequence[str]
    states: States = field(default_factory=dict)
    origins: Mapping[str, str] = field(default_factory=dict)
    assumed_step: float | None = None


@dataclass(frozen=True, eq=False)
class Recording:
    origin: LogSource
    source: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    origins: dict[str, str]
    columns: list[int]
    is_stamped: bool
    opening: Rows
    """The first block. All is settled from it, so that a stream is read as a whole log is."""
    steps: Floats
    """For each channel, the time between its samples. NaN where the opening does not tell."""
    blocks: Iterator[Rows]
    """All rows, the opening too. They can be read once."""

    @property
    def step(self) -> float:
        return float(np.fmin.reduce(self.steps))


def recordings(
    sources: Sequence[LogSource], wanted: Wanted, options: LogOptions
) -> Iterator[Recording]:
    """Open each source in turn. It stays open until the next is asked for."""
    if isinstance(wanted.names, str) or not wanted.names:
        raise InputError(f"{wanted.names!r} is not a list of channel names. Name at least one.")
    for source in sources:
        with ExitStack() as resources:
            try:
                found = _open(source, wanted, options, resources)
            except MissingChannelError as missing:
                if source is not sources[0] or len(sources) < 2 or not all(map(is_file, sources)):
                    raise
                yield _as_one_run(sources, wanted, options, resources, missing)
                return
            except AmbiguousChannelError as error:
                if not isinstance(source, OneRun) or len(source.files) < 2:
                    raise
                raise InputError(
                    f"{error} These files are read as one run: give separate runs one at a time."
                ) from None
            wanted = replace(wanted, origins=found.origins | dict(wanted.origins))
            yield found


def _as_one_run(
    sources: Sequence[LogSource],
    wanted: Wanted,
    options: LogOptions,
    resources: ExitStack,
    missing: InputError,
) -> Recording:
    """Where each channel is in just one of the files, they can only be parts of one run."""
    run = OneRun(tuple(Path(source_name(source)) for source in sources))
    try:
        found = _open(run, wanted, options, resources)
    except WordsError:
        raise
    except MissingChannelError:
        raise missing from None
    except InputError:
        raise InputError(
            f"{missing} If several files make up a run, give it as a.csv+b.csv."
        ) from None
    logger.warning("The channels are spread over the files, which are read as one run.")
    return found


def loaded(opened: Iterable[Recording]) -> list[Recording]:
    """The recordings in memory, which they give back block by block as they are read."""
    result, values = [], 0
    for recording in opened:
        blocks: deque[Rows] = deque()
        for block in recording.blocks:
            blocks.append(block)
            values += block.values.size
            check_values(recording.source, values)
        result.append(replace(recording, blocks=_drained(blocks)))
    return result


def _drained(blocks: deque[Rows]) -> Iterator[Rows]:
    while blocks:
        yield blocks.popleft()


def _open(
    origin: LogSource, wanted: Wanted, options: LogOptions, resources: ExitStack
) -> Recording:
    channels, epoch = wanted.names, Epoch()
    catalogue = resources.enter_context(open_log(origin, options, channels, epoch))
    source, tables = catalogue.source, catalogue.tables
    places = catalogue.find_all(channels, wanted.origins)
    named = dict(zip(places, channels, strict=True))
    groups, is_stamped = {}, True
    for index in (indices := dict.fromkeys(index for index, _ in places)):
        table = _with_states(tables[index], index, named, wanted.states)
        columns = [column for each, column in places if each == index]
        clock = time_column(catalogue, index, table, columns, options)
        timed = timed_blocks(source, table, columns, clock, options, epoch)
        groups[index] = read_rows(source, table, columns, timed)
        if clock is None and len(indices) > 1:
            raise InputError(
                f"{source}: {table.headings[columns[0]].name!r} has no time column, and not the "
                "length of the other channels. Give them one length, or each its time."
            )
        if clock is None:
            step = _row_time(origin, table, columns, options, wanted.assumed_step)
            groups[index], is_stamped = _numbered(groups[index], step), False
    blocks = in_blocks([merged(source, groups, places)] if len(groups) > 1 else groups[index])
    if (opening := next(blocks, None)) is None:
        raise InputError(f"{source} has no rows of data. Check that it was saved whole.")
    if len(opening) < BLOCK_ROWS:  # That is the whole log, so refuse it before any output.
        require_samples(source, channels, np.asarray(opening.present.any(axis=0)))
    if is_stamped:  # The first row of merged groups has samples from before its time.
        steps = channel_steps(source, opening[len(groups) > 1 and len(opening) > 4 :])
    else:
        steps = np.fmax(channel_steps(source, opening), step)
        steps[steps < 1.5 * step] = step
    return Recording(
        origin,
        source,
        tuple(channels),
        tuple(catalogue.headings[place].unit for place in places),
        {name: its for place, name in named.items() if (its := catalogue.origin(name, place))},
        [column for _, column in places],
        is_stamped,
        opening,
        steps,
        chain([opening], blocks),
    )


def _with_states(table: Table, index: int, named: Mapping[Place, str], states: States) -> Table:
    headings = list(table.headings)
    for (own, column), name in named.items():
        if own == index and name in states:
            notation = replace(headings[column].notation, states=tuple(states[name].items()))
            headings[column] = replace(headings[column], notation=notation)
    return replace(table, headings=tuple(headings))


def _row_time(
    origin: LogSource,
    table: Table,
    taken: Sequence[int],
    options: LogOptions,
    assumed_step: float | None,
) -> float:
    """The time between the rows of a table that has no time column."""
    source, step = source_name(origin), options.sample_time or assumed_step
    rising = rising_column(table) if options.time is None else None
    guess = None if rising is None or rising in taken else table.headings[rising].name
    if step is None:
        name = f"--time {guess!r} if that is it" if guess else "--time to name one"
        raise InputError(
            f"{source} has no time column. Give {name}, or --sample-time for the seconds "
            "between its rows."
        )
    if guess:
        logger.warning(
            "%s: rows are taken to be %g s apart. If %r is their time, give it as --time.",
            *(source, step, guess),
        )
    elif options.time is None and is_file(origin):
        logger.info("%s has no time column: rows are taken to be %g s apart.", source, step)
    return step


def _numbered(parts: Iterable[Rows], step: float) -> Iterator[Rows]:
    # Dividing by a whole rate gives 0.3 where multiplying by 0.1 gives 0.30000000000000004.
    rate = 1 / step
    for rows in parts:
        yield replace(rows, time=rows.time / rate if rate.is_integer() else rows.time * step)
