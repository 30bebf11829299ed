"""The `renfdi train` command that suits some logs, as a start for the user to edit."""

import csv
import io
import math
import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import groupby

from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.survey import GroupSurvey, Survey

_MAX_CHANNELS = 64
# Names of what a driver or a controller sets, which is known rather than measured.
_COMMAND = re.compile(
    r"^u_?\d*$|input|command|cmd|demand|request|set_?point|target|pedal|throttle|steer|duty|inject",
    re.IGNORECASE,
)


def train_command(surveys: Sequence[Survey], options: LogOptions) -> str | None:
    """A command for a POSIX shell, or None if the logs share no channel that varies."""
    options = _with_time(surveys, options)
    shared = set.intersection(*(_readable(each) for each in surveys)) - {options.time}
    groups = [group for each in surveys for group in each.groups]
    useful = {c.name for group in groups for c in group.channels if c.varies and not c.same_as}
    useful -= {c.name for group in groups for c in group.channels if c.traits.has_rate}
    names = list(_read_together(surveys[0].groups, shared & useful))
    if not (names := names[:_MAX_CHANNELS]):
        return None
    inputs = [name for name in names if _COMMAND.search(name)]
    inputs = inputs if len(inputs) < len(names) else []
    paths = [f"./{s.source}" if s.source.startswith("-") else s.source for s in surveys]
    words = ["renfdi", "train", *paths, "--out", "bank.json"]
    if inputs:
        words += ["--inputs", _listed(inputs)]
    words += ["--sensors", _listed([name for name in names if name not in inputs])]
    return shlex.join([*words, *_flags(options)])


def _read_together(groups: Sequence[GroupSurvey], useful: set[str]) -> Iterator[str]:
    """The useful channels of the group that has the most samples of them, and of those that can be
    lined up with it. Events, and channels that mostly lack a reading, would leave too few rows."""

    def samples(group: GroupSurvey) -> int:
        return sum(each.samples for each in group.channels if each.name in useful)

    main = max(groups, key=samples)
    (start, end), chosen = main.span, [main]
    least = (end - start) / 2
    for group in groups:
        overlap = max(start, group.span[0]), min(end, group.span[1])
        is_timed = all(each.time and not each.restarts for each in (group, main))
        is_near = overlap[1] - overlap[0] >= least and group.step < 11 * main.step
        if samples(group) and is_timed and is_near:
            start, end = overlap
            chosen.append(group)
    for group in (each for each in groups if each in chosen):
        for each in group.channels:
            held = each.step / group.step if each.step > group.step else 1
            if each.name in useful and (each.samples - each.bad_samples) * held > group.rows / 4:
                yield each.name


def _with_time(surveys: Sequence[Survey], options: LogOptions) -> LogOptions:
    """The options, with what a log without a time column needs."""
    if options.sample_time or all(any(g.step > 0 for g in each.groups) for each in surveys):
        return options
    rising = {each.groups[0].rising for each in surveys}
    if len(rising) == 1 and None not in rising:
        return replace(options, time=rising.pop())
    return replace(options, sample_time=1.0)


def _readable(survey: Survey) -> set[str]:
    channels = (channel for group in survey.groups for channel in group.channels)
    return {each.name for each in channels if not (each.problem or math.isnan(each.low))}


def _listed(names: Sequence[str]) -> str:
    """Names as one row of CSV, with ranges for the numbered ones."""

    def run_of(item: tuple[int, str]) -> object:
        at, name = item
        return int(name[1:]) - at if re.fullmatch(r"c[1-9]\d*", name) else name

    runs = [[name for _, name in run] for _, run in groupby(enumerate(names), run_of)]
    parts = (part for run in runs for part in ([f"{run[0]}..{run[-1]}"] if len(run) > 3 else run))
    csv.writer(text := io.StringIO(), lineterminator="").writerow(parts)
    return text.getvalue()


def _flags(options: LogOptions) -> Iterator[str]:
    for name, value in asdict(options).items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            yield f"--{flag}" if value else f"--no-{flag}"
        elif value is not None:
            for each in value if isinstance(value, tuple) else [value]:
                yield from (f"--{flag}", f"{each:.12g}" if isinstance(each, float) else each)
