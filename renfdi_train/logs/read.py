"""From sources to logs: settle the sample time, resample, and compare units."""

import hashlib
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from renfdi_codegen.errors import InputError
from renfdi_train.logs.agreement import compare_units, compare_with_bank
from renfdi_train.logs.cells import as_texts
from renfdi_train.logs.limits import check_values
from renfdi_train.logs.log import Log, Segment
from renfdi_train.logs.naming.states import (
    MOST_STATES,
    are_states,
    numbered,
    same_in_every_log,
    words_in,
)
from renfdi_train.logs.notes import each_note_once, logger, without_notes
from renfdi_train.logs.opening import open_log
from renfdi_train.logs.opening.sources import LogSource, files_of
from renfdi_train.logs.options import NO_OPTIONS, LogOptions
from renfdi_train.logs.resampling.rate import plan, same_rate
from renfdi_train.logs.resampling.recording import Recording, States, Wanted, loaded, recordings
from renfdi_train.logs.resampling.resample import Resampler
from renfdi_train.logs.timing.rows import WordsError, time_column

if TYPE_CHECKING:
    from renfdi_codegen.bank import Bank


def read_logs(
    sources: Sequence[LogSource],
    channels: Sequence[str],
    options: LogOptions = NO_OPTIONS,
    *,
    states: States | None = None,
) -> list[Log]:
    """The channels of each log, all at one sample time: the option's, or else the logs' own.

    `states` has, for each channel that holds words, the number for each. Gears need none.
    """
    if states is not None:
        return _read_logs(log_list(sources), Wanted(channels, states), options)
    logs, found = read_with_states(log_list(sources), channels, options, {})
    for name, words in found.items():
        if not same_in_every_log(words):
            raise InputError(
                f"{logs[0].source}: {name!r} holds words, not numbers. If these are states, give "
                f"their numbers: states={ {name: words} }."
            )
    return logs


def read_with_states(
    sources: Sequence[LogSource], channels: Sequence[str], options: LogOptions, given: States
) -> tuple[list[Log], dict[str, dict[str, float]]]:
    """The logs, and the numbers that were chosen for the words of channels that are not `given`."""
    with each_note_once():
        try:
            return _read_logs(sources, Wanted(channels, given), options), {}
        except WordsError:
            if not (found := _states(sources, [c for c in channels if c not in given], options)):
                raise
        return _read_logs(sources, Wanted(channels, {**given, **found}), options), found


def _states(
    sources: Sequence[LogSource], channels: Sequence[str], options: LogOptions
) -> dict[str, dict[str, float]]:
    """For those of the channels that hold states, over all logs."""
    words = {name: Counter[str]() for name in channels}
    for source in sources:
        with without_notes(), open_log(source, options) as catalogue:
            for name, found in words.items():
                for table, column in catalogue.matches(name)[:1]:
                    for block in catalogue.tables[table].read([column]):
                        if len(found) > MOST_STATES:
                            break
                        found += words_in(as_texts(block.columns[0]))
    return {name: numbered(found) for name, found in words.items() if are_states(found)}


def _read_logs(sources: Sequence[LogSource], wanted: Wanted, options: LogOptions) -> list[Log]:
    opened: Iterable[Recording] = recordings(sources, wanted, options)
    if (sample_time := options.sample_time) is None:
        opened = loaded(opened)
        sample_time = _common_step(opened)
    logs = _collect(opened, sample_time, options.max_gap)
    compare_units(logs)
    return logs


def read_for(
    bank: "Bank", sources: Sequence[LogSource], options: LogOptions = NO_OPTIONS
) -> list[Log]:
    """The bank's channels of each log, at the bank's sample time."""
    opened = _recordings_for(bank, log_list(sources), options)
    return _collect(opened, bank.sample_time, options.max_gap or bank.max_gap)


def stream_for(
    bank: "Bank", source: LogSource, options: LogOptions = NO_OPTIONS
) -> Iterator[tuple[bool, Segment]]:
    """What `read_for` gives, in pieces of bounded size, each with whether it starts a segment."""
    for recording in _recordings_for(bank, [source], options):
        yield from _pieces(recording, bank.sample_time, options.max_gap or bank.max_gap)


def expand_channels(
    patterns: Sequence[str], source: LogSource, options: LogOptions = NO_OPTIONS
) -> tuple[str, ...]:
    """The channels that names, ranges (`c1..c41`) and wildcards (`wheel_*`) stand for."""
    if not any(mark in pattern for pattern in patterns for mark in ("..", "*", "?")):
        return tuple(patterns)
    with without_notes(), open_log(source, options) as catalogue:
        clocks = {
            (index, column)
            for index, table in enumerate(catalogue.tables)
            if (column := time_column(catalogue, index, table, (), options)) is not None
        }
        return tuple(name for each in patterns for name in catalogue.expand(each, clocks))


def log_list(sources: "LogSource | Sequence[LogSource]") -> list[LogSource]:
    """One log or several, as a list."""
    several = isinstance(sources, Sequence) and not isinstance(sources, str)
    listed: list[Any] = list(sources) if several else [sources]  # type: ignore[arg-type]
    if not listed:
        raise InputError("No log was given. Give at least one.")
    return listed


def _common_step(opened: Sequence[Recording]) -> float:
    timed = [each for each in opened if each.step > 0]
    if not timed:
        raise InputError(
            f"{opened[0].source} has only one time stamp, so its rate is unknown. "
            "Use a longer log, or give --time none and --sample-time."
        )
    usual = statistics.median_low(each.step for each in timed)
    if all(same_rate(each.step, usual) for each in timed):
        return usual
    slowest = max(timed, key=lambda each: each.step)
    logger.warning(
        "The logs differ in rate. All are read at the %g s of the slowest, %s. "
        "Give --sample-time for another.",
        slowest.step,
        slowest.source,
    )
    return slowest.step


def _recordings_for(
    bank: "Bank", sources: Sequence[LogSource], options: LogOptions
) -> Iterator[Recording]:
    row_time = options.sample_time or bank.sample_time
    names = [channel.name for channel in bank.channels]
    states: dict[str, dict[str, float]] = defaultdict(dict)
    for state in bank.states:
        states[state.signal][state.word] = state.number
    origins = bank.provenance.get("origins")
    wanted = Wanted(names, states, origins if isinstance(origins, dict) else {}, bank.sample_time)
    for recording in recordings(sources, wanted, options):
        # Here the option can say how far apart the rows of a log without stamps are, and no more.
        if recording.is_stamped and not same_rate(row_time, bank.sample_time):
            raise InputError(
                f"--sample-time is {row_time:g} s, but the bank runs at {bank.sample_time:g} s. "
                f"Leave it out, and {recording.source} is resampled."
            )
        if recording.step > 0 and not same_rate(recording.step, bank.sample_time):
            logger.warning(
                "%s has a time step of about %g s, but the bank's sample time is %g s.",
                recording.source,
                recording.step,
                bank.sample_time,
            )
        compare_with_bank(bank, recording)
        yield recording


def _pieces(
    recording: Recording, sample_time: float, max_gap: float | None
) -> Iterator[tuple[bool, Segment]]:
    origin = recording.origin
    if isinstance(origin, Log) and origin.sample_time == sample_time:
        segments = (each for each in origin.segments if len(each.time))
        return ((True, replace(s, values=s.values[:, recording.columns])) for s in segments)
    timing = plan(recording.source, recording.opening, recording.steps, sample_time, max_gap)
    return Resampler(recording.source, recording.names, timing).run(recording.blocks)


def _collect(opened: Iterable[Recording], sample_time: float, max_gap: float | None) -> list[Log]:
    logs, values = [], 0
    for recording in opened:
        groups: list[list[Segment]] = []
        for starts, piece in _pieces(recording, sample_time, max_gap):
            if starts:
                groups.append([])
            groups[-1].append(piece)
            values += piece.values.size
            check_values(recording.source, values)
        segments = tuple(
            Segment(np.concatenate([p.time for p in each]), np.vstack([p.values for p in each]))
            for each in groups
        )
        digest = _sha256(recording.origin, segments)
        logs.append(
            Log(
                recording.source,
                digest,
                recording.names,
                recording.units,
                sample_time,
                segments,
                recording.origins,
                tuple(recording.steps.tolist()),
            )
        )
    return logs


def _sha256(origin: LogSource, segments: Sequence[Segment]) -> str:
    """Of the one file, or else of the samples."""
    if isinstance(origin, Log):
        return origin.sha256
    if len(files := files_of(origin)) == 1 and files[0].is_file():
        with files[0].open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    digest = hashlib.sha256()
    for segment in segments:
        digest.update(segment.time.data)
        digest.update(np.ascontiguousarray(segment.values).data)
    return digest.hexdigest()
