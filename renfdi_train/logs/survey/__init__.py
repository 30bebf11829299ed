"""What is in a log: the figures that `renfdi inspect` shows, found in one pass."""

import hashlib
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from renfdi_codegen.errors import InputError
from renfdi_train.logs.cells import as_texts, is_number, numbers
from renfdi_train.logs.log import Flags, Floats
from renfdi_train.logs.naming.names import Catalogue
from renfdi_train.logs.naming.states import MOST_STATES, are_states, numbered, words_in
from renfdi_train.logs.opening import open_tables
from renfdi_train.logs.opening.sources import LogSource, source_name
from renfdi_train.logs.options import NO_OPTIONS, LogOptions
from renfdi_train.logs.resampling.rate import default_gap, typical_step
from renfdi_train.logs.survey.traits import Traits, traits_of
from renfdi_train.logs.table import BLOCK_ROWS, Heading, Table
from renfdi_train.logs.timing.clock import Clock, Epoch
from renfdi_train.logs.timing.rows import located, rising_column, time_column


@dataclass(frozen=True)
class ChannelSurvey:
    name: str
    unit: str
    step: float
    """Seconds between its samples. NaN, like `low` and `high`, if the log does not tell."""
    low: float
    high: float
    samples: int
    bad_samples: int
    same_as: str | None
    """An earlier channel with the very same samples."""
    problem: str | None
    """Why a cell cannot be read."""
    traits: Traits = field(default_factory=Traits)
    states: tuple[str, ...] = ()
    """Its words, if they are few. Its `problem` is then that they are not numbers."""

    @property
    def varies(self) -> bool:
        return self.problem is None and self.low < self.high


@dataclass(frozen=True)
class GroupSurvey:
    """Channels that share their rows. Most logs have one such group."""

    time: str | None
    rising: str | None
    """Where there is no time column, a first column that may be one."""
    rows: int
    duration: float
    step: float
    shortest_step: float
    longest_step: float
    max_gap: float
    gaps: int
    repeated_stamps: int
    backward_steps: int
    channels: tuple[ChannelSurvey, ...]


@dataclass(frozen=True)
class Survey:
    source: str
    groups: tuple[GroupSurvey, ...]


def survey(source: LogSource, options: LogOptions = NO_OPTIONS) -> Survey:
    """The channels of a log, with their units, rates and ranges, and its gaps."""
    name = source_name(source)
    with open_tables(source, options) as tables:
        catalogue, digests = Catalogue(name, tables), dict[bytes, str]()
        groups = (_group(catalogue, *each, options, digests) for each in enumerate(tables))
        if not (filled := tuple(filter(None, groups))):
            raise InputError(f"{name} has no rows of data. Check that it was saved whole.")
        return Survey(name, filled)


class _Channel:
    """The running figures of one column."""

    def __init__(self, heading: Heading) -> None:
        self.heading, self.words = heading, Counter[str]()
        self.traits: Traits | None = None
        self.low = self.high = np.nan
        self.samples = self.bad_samples = 0
        self.problem = f"left out, as {heading.left_out}" if heading.left_out else None
        self.opening: list[Flags] = []
        self.digest = hashlib.sha256()

    def add(self, values: Floats, present: Flags, is_opening: bool) -> None:
        given = values[present]
        found = traits_of(given, self.heading.name, self.heading.unit)
        self.traits = self.traits.and_then(found) if self.traits else found
        good = given[np.isfinite(given) & ~np.isin(given, self.traits.codes)]
        self.bad_samples += int(np.count_nonzero(~np.isfinite(given)))
        self.low = np.fmin.reduce(good, initial=self.low)
        self.high = np.fmax.reduce(good, initial=self.high)
        self.samples += len(given)
        self.digest.update(given.data)
        if is_opening:
            self.opening.append(present)

    def result(
        self, heading: Heading, time: Floats, step: float, digests: dict[bytes, str]
    ) -> ChannelSurvey:
        same_as = None
        if self.problem is None and self.samples:
            present = np.concatenate(self.opening)
            step = step if present.all() else typical_step(time[present & np.isfinite(time)])
            if self.low < self.high:
                same_as = digests.get(self.digest.digest())
                digests.setdefault(self.digest.digest(), heading.name)
        figures = step, float(self.low) + 0, float(self.high) + 0, self.samples, self.bad_samples
        states = tuple(numbered(self.words)) if self.problem and are_states(self.words) else ()
        traits = self.traits or Traits()
        return ChannelSurvey(
            heading.name, heading.unit, *figures, same_as, self.problem, traits, states
        )


def _group(
    catalogue: Catalogue, index: int, table: Table, options: LogOptions, digests: dict[bytes, str]
) -> GroupSurvey | None:
    source, columns = catalogue.source, range(len(table.headings))
    names = [catalogue.headings[index, column] for column in columns]
    clock = time_column(catalogue, index, table, (), options)
    timer = None if clock is None else Clock(source, table, clock, options, Epoch())
    channels = {column: _Channel(table.headings[column]) for column in columns if column != clock}
    times: list[Floats] = []
    rows = opening = 0
    for block in table.read(columns):
        count = len(block.rows)
        if timer is None or clock is None:
            times.append(
                np.arange(rows, rows + count, dtype=np.float64) * (options.sample_time or np.nan)
            )
        else:
            with located(source, table, clock, block):
                times.append(timer.seconds(block.columns[clock]))
        for column, channel in channels.items():
            try:
                with located(source, table, column, block):
                    if channel.problem is None:
                        found = numbers(block.columns[column], table.headings[column].notation)
                        channel.add(*found, is_opening=rows < BLOCK_ROWS)
            except InputError as error:
                is_numeric = channel.samples or any(
                    map(is_number, as_texts(block.columns[column][:99]))
                )
                channel.problem = (
                    str(error).removeprefix(f"{source}, ") if is_numeric else "not numbers"
                )
            cells = block.columns[column]
            if channel.problem and len(channel.words) <= MOST_STATES and cells.dtype.kind in "OSUT":
                channel.words += words_in(as_texts(cells))
        opening += count * (rows < BLOCK_ROWS)
        rows += count
    if not rows:
        return None

    time = np.concatenate(times)
    first = time[:opening]
    step, steps = typical_step(first[np.isfinite(first)]), np.diff(time[np.isfinite(time)])
    max_gap = options.max_gap or (default_gap(step) if step > 0 else np.nan)
    forward = steps[steps > 0] if (steps > 0).any() else np.array([np.nan])
    rising = rising_column(table) if clock is None and options.time is None else None
    return GroupSurvey(
        time=None if clock is None else table.headings[clock].name,
        rising=None if rising is None else names[rising].name,
        rows=rows,
        duration=float(forward.sum()),
        step=step,
        shortest_step=float(forward.min()),
        longest_step=float(forward.max()),
        max_gap=max_gap,
        gaps=int((forward > max_gap + 1e-6 * step).sum()),
        repeated_stamps=int((steps == 0).sum()),
        backward_steps=int((steps < 0).sum()),
        channels=tuple(
            each.result(names[column], first, step, digests)
            for column, each in channels.items()
            if each.samples
            or each.problem
            or not re.fullmatch(r"c\d+", table.headings[column].label)
        ),
    )
