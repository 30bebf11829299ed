"""LabVIEW's TDMS, through npTDMS. The channels of a group that share their times are a table."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile

from renfdi_train.logs.naming.names import heading, qualified
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import BLOCK_ROWS, TIME, Block, Heading, Table
from renfdi_train.logs.timing.time_column import is_time_name

_NEVER = np.datetime64("1905-01-01", "s")  # A start time that nobody set is in 1904.

Waveform = tuple[float, float]  # Its start and its step.


@contextmanager
def tables(path: Path, options: LogOptions) -> Iterator[list[Table]]:
    with path.open("rb") as stream, TdmsFile.open(stream) as file:
        if file.file_status.incomplete_final_segment:
            logging.getLogger("renfdi").warning("%s is cut short, and is read that far.", path)
        channels = [each for group in file.groups() for each in group.channels() if len(each)]
        starts = [each.properties.get("wf_start_time", _NEVER) for each in channels]
        first = min((start for start in starts if start > _NEVER), default=_NEVER)
        alike: dict[tuple[str, int, Waveform | None], list[Any]] = defaultdict(list)
        for channel, start in zip(channels, starts, strict=True):
            late = float(max((start - first) / np.timedelta64(1, "s"), 0))
            late += channel.properties.get("wf_start_offset", 0.0)
            step = channel.properties.get("wf_increment")
            alike[channel.group_name, len(channel), (late, step) if step else None].append(channel)
        yield [_table(some, length, waveform) for (_, length, waveform), some in alike.items()]


def _table(channels: Sequence[Any], length: int, waveform: Waveform | None) -> Table:
    def read(columns: Sequence[int]) -> Iterator[Block]:
        start, step = waveform or (0.0, 0.0)
        for first in range(0, length, BLOCK_ROWS):
            rows = np.arange(first, min(first + BLOCK_ROWS, length))
            arrays = [
                channels[at].read_data(first, len(rows))
                if at < len(channels)
                else start + step * rows
                for at in columns
            ]
            yield Block(rows + 1, arrays)

    headings = tuple(map(_heading, channels))
    # LabVIEW gives plain arrays a step of 1 too, and then a channel may have the true times.
    if waveform is None or (waveform[1] == 1 and any(map(_is_time, headings))):
        return Table(headings, read, may_move=True)
    return Table((*headings, TIME), read, clock=len(headings), may_move=True)


def _heading(channel: Any) -> Heading:
    found = heading(channel.name, str(channel.properties.get("unit_string", "")))
    return qualified(replace(found, holds_dates=channel.dtype.kind == "M"), channel.group_name)


def _is_time(heading: Heading) -> bool:
    return heading.holds_dates or is_time_name(heading)
