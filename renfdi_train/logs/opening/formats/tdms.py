"""LabVIEW's TDMS, through npTDMS. The channels of a group that share their times are a table."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager
from nptdms.reader import TdmsReader

from renfdi_train.logs.naming.names import heading, qualified
from renfdi_train.logs.naming.units import SECONDS_PER_UNIT, canonical_unit
from renfdi_train.logs.notes import logger
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import BLOCK_ROWS, TIME, Block, Heading, Table, left_out
from renfdi_train.logs.timing.time_column import is_time_name, stated_unit

_TIMING = {"wf_start_time", "wf_start_offset", "wf_increment"}
_UNIX_EPOCH = 2_082_844_800  # In seconds since 1904.
_JITTER = 0.05  # Seconds by which a segment's start may be off, and still be no restart.


class _Stretch(NamedTuple):
    """Evenly spaced samples, from this row on."""

    row: int
    time: float
    step: float


class _Waveform(NamedTuple):
    start: float | None
    """The Unix time from which the times of its stretches count."""
    stretches: tuple[_Stretch, ...]


class _History(TdmsReader):  # type: ignore[misc]
    """Each channel's timing from each row on at which it is set. npTDMS keeps only the last."""

    def __init__(self, stream: Any) -> None:
        super().__init__(stream)
        self.timings: dict[str, dict[int, dict[str, Any]]] = {}
        self.read_metadata()

    def _read_segment_metadata(self, *arguments: Any) -> Any:
        segment, properties = super()._read_segment_metadata(*arguments)
        for path, own in (properties or {}).items():
            if not _TIMING.isdisjoint(dict(own)):
                known = self.object_metadata.get(path)
                row, before = (known.num_values, known.properties) if known else (0, {})
                self.timings.setdefault(path, {})[row] = {**before, **dict(own)}
        return segment, properties


@contextmanager
def tables(path: Path, options: LogOptions) -> Iterator[list[Table]]:
    with path.open("rb") as stream:
        with _complaints() as complaints:
            timings = _History(stream).timings
            stream.seek(0)
            file = TdmsFile.open(stream)
        if complaints or file.file_status.incomplete_final_segment:
            logger.warning("%s is damaged or cut short, and is read as far as it is whole.", path)
        cut, unread = file.file_status.channel_statuses or {}, {}
        together: dict[tuple[str, int], list[Any]] = defaultdict(list)
        for channel in (each for group in file.groups() for each in group.channels()):
            if reason := _why_unread(channel):
                unread[_heading(channel).label] = reason
            else:
                status = cut.get(channel.path)
                lost = status.expected_length - status.read_length if status else 0
                together[channel.group_name, len(channel) + lost].append(channel)
        found = []
        for channels in together.values():
            alike: dict[_Waveform | None, list[Any]] = defaultdict(list)
            has_time = any(map(_is_time, channels))  # A waveform may have a step that nobody set.
            for each in channels:
                alike[None if has_time else _waveform(each, timings)].append(each)
            found += [_table(some, waveform) for waveform, some in alike.items()]
        yield [*found, left_out(unread)]


@contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
    """What npTDMS would print where it makes do, bar a name that is not UTF-8."""
    heard: list[logging.LogRecord] = []

    def hear(record: logging.LogRecord) -> bool:
        if record.name != "nptdms.types":
            heard.append(record)
        return False

    with ExitStack() as filters:
        for each in log_manager.loggers.values():
            each.addFilter(hear)
            filters.callback(each.removeFilter, hear)
        yield heard


def _why_unread(channel: Any) -> str:
    with _complaints() as complaints:
        _heading(channel)  # Its type depends on its scale, without which npTDMS gives raw values.
    if complaints:
        return "its kind of scale is not supported. Save it scaled"
    if (unit := _x_unit(channel)) not in ("", *SECONDS_PER_UNIT):
        return f"it runs over {unit}, and not over time"
    return "" if len(channel) else "it has no samples"


def _x_unit(channel: Any) -> str:
    """Some write the axis' whole label there: "Time (ms)"."""
    axis = heading(str(channel.properties.get("wf_xunit_string", "")))
    return stated_unit(axis) if is_time_name(axis) else canonical_unit(axis.unit or axis.name)


def _waveform(channel: Any, timings: dict[str, Any]) -> _Waveform | None:
    """None for a plain array, which LabVIEW gives a step of 1 and no start."""
    if not (last_step := channel.properties.get("wf_increment")):
        return None
    scale = float(SECONDS_PER_UNIT[_x_unit(channel) or "s"])
    start = next(filter(None, map(_start, timings[channel.path].values())), None)
    found: list[_Stretch] = []
    written = None
    for row, own in timings[channel.path].items():
        step, before = scale * (own.get("wf_increment") or last_step), written
        late = round(stamp - start, 6) if start and (stamp := _start(own)) else 0.0
        written = late + scale * own.get("wf_start_offset", 0.0)
        if not found:
            found.append(_Stretch(0, written, step))
            continue
        due = found[-1].time + found[-1].step * (row - found[-1].row)
        restarts = written != before and abs(written - due) > max(step / 2, _JITTER)
        if restarts or step != found[-1].step:
            found.append(_Stretch(row, written if restarts else due, step))
    is_plain = found == [(0, 0, 1)] and not (start or _x_unit(channel))
    return None if is_plain else _Waveform(start, tuple(found))


def _start(properties: dict[str, Any]) -> float | None:
    """A start time that nobody set is in 1904."""
    stamp = properties.get("wf_start_time")
    since_1904 = getattr(stamp, "seconds", 0)
    if stamp is None or since_1904 <= _UNIX_EPOCH:
        return None
    return float(since_1904 - _UNIX_EPOCH + stamp.second_fractions / 2**64)


def _table(channels: Sequence[Any], waveform: _Waveform | None) -> Table:
    length, headings = min(map(len, channels)), tuple(map(_heading, channels))

    def time(rows: Any) -> Any:
        first, since, step = np.array(waveform.stretches if waveform else ()).T
        at = np.searchsorted(first, rows, side="right") - 1
        return since[at] + step[at] * (rows - first[at])

    def read(columns: Sequence[int]) -> Iterator[Block]:
        for first in range(0, length, BLOCK_ROWS):
            rows = np.arange(first, min(first + BLOCK_ROWS, length))
            arrays = [
                channels[at].read_data(first, len(rows)) if at < len(channels) else time(rows)
                for at in columns
            ]
            yield Block(rows + 1, arrays)

    if waveform is None:
        return Table(headings, read, may_move=True)
    return Table((*headings, TIME), read, len(headings), may_move=True, start=waveform.start)


def _heading(channel: Any) -> Heading:
    found = heading(channel.name, str(channel.properties.get("unit_string", "")))
    return qualified(replace(found, holds_dates=channel.dtype.kind == "M"), channel.group_name)


def _is_time(channel: Any) -> bool:
    own = _heading(channel)
    return own.holds_dates or (is_time_name(own) and (stated_unit(own) or "s") in SECONDS_PER_UNIT)
