"""What is in a log: the figures that `renfdi inspect` shows, found in one pass."""

import hashlib
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from renfdi_codegen.errors import InputError
from renfdi_train.logs.cells import as_texts, is_number, numbers
from renfdi_train.logs.log import Flags, Floats
from renfdi_train.logs.naming.names import Catalogue
from renfdi_train.logs.naming.states import MOST_STATES, are_states, numbered, words_in
from renfdi_train.logs.opening import open_log
from renfdi_train.logs.opening.sources import LogSource
from renfdi_train.logs.options import NO_OPTIONS, LogOptions
from renfdi_train.logs.resampling.rate import default_gap, runs, typical_step
from renfdi_train.logs.survey.traits import Traits, traits_of
from renfdi_train.logs.table import BLOCK_ROWS, Heading
from renfdi_train.logs.timing.clock import Epoch
from renfdi_train.logs.timing.rows import (
    located,
    rising_column,
    time_column,
    timed_blocks,
    usable_stamps,
)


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
    span: tuple[float, float] = (np.nan, np.nan)
    """Its earliest and its latest time, on the clock of the whole log."""
    restarts: int = 0


@dataclass(frozen=True)
class Survey:
    source: str
    groups: tuple[GroupSurvey, ...]
    left_out: Mapping[str, str] = field(default_factory=dict)
    """What else the log has, each with why it is no channel."""


def survey(source: LogSource, options: LogOptions = NO_OPTIONS) -> Survey:
    """The channels of a log, with their units, rates and ranges, and its gaps."""
    epoch, digests = Epoch(), dict[bytes, str]()
    with open_log(source, options, epoch=epoch) as catalogue:
        groups, left_out = [], dict(catalogue.left_out)
        for index, table in enumerate(catalogue.tables):
            if group := _group(catalogue, index, options, epoch, digests):
                groups.append(group)
            elif not table.empty:
                own = (h for at, h in enumerate(table.headings) if at != table.clock)
                left_out |= {each.label: "it has no samples" for each in own}
    if not groups:
        raise InputError(f"{catalogue.source} has no rows of data. Check that it was saved whole.")
    return Survey(catalogue.source, tuple(groups), left_out)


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
    catalogue: Catalogue, index: int, options: LogOptions, epoch: Epoch, digests: dict[bytes, str]
) -> GroupSurvey | None:
    source, table = catalogue.source, catalogue.tables[index]
    names = [catalogue.headings[index, column] for column in range(len(table.headings))]
    clock = time_column(catalogue, index, table, (), options)
    channels = {at: _Channel(each) for at, each in enumerate(table.headings) if at != clock}
    times: list[Floats] = []
    rows = opening = 0
    for time, block in timed_blocks(source, table, list(channels), clock, options, epoch):
        scale = (options.sample_time or np.nan) if clock is None else 1.0
        times.append(np.where(usable_stamps(time), time * scale, np.nan))
        for (column, channel), cells in zip(channels.items(), block.columns, strict=True):
            try:
                with located(source, table, column, block):
                    if channel.problem is None:
                        channel.add(*numbers(cells, channel.heading.notation), rows < BLOCK_ROWS)
            except InputError as error:
                is_numeric = channel.samples or any(map(is_number, as_texts(cells[:99])))
                cause = str(error).removeprefix(f"{source}, ")
                channel.problem = cause if is_numeric else "not numbers"
            if channel.problem and len(channel.words) <= MOST_STATES and cells.dtype.kind in "OSUT":
                channel.words += words_in(as_texts(cells))
        opening += len(time) * (rows < BLOCK_ROWS)
        rows += len(time)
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
        restarts=len(runs(time[np.isfinite(time)])) - 1,
        span=(float(np.fmin.reduce(time)), float(np.fmax.reduce(time))),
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
