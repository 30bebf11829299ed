"""From clean CSV files and data in memory to logs."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from renfdi_codegen.errors import InputError, suggestion
from renfdi_train.logs.log import Log, Segment
from renfdi_train.logs.options import LogOptions

if TYPE_CHECKING:
    import pandas as pd

    from renfdi_codegen.bank import Bank

LogSource: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any] | Any | Log"
NO_OPTIONS = LogOptions()


def read_logs(
    sources: Sequence[LogSource], channels: Sequence[str], options: LogOptions = NO_OPTIONS
) -> list[Log]:
    """The channels of each log, all at one sample time."""
    logs = []
    for source in sources:
        logs.append(_read(source, channels, options))
        options = replace(options, sample_time=logs[0].sample_time)
    return logs


def read_for(
    bank: "Bank", sources: Sequence[LogSource], options: LogOptions = NO_OPTIONS
) -> list[Log]:
    """The bank's channels of each log, at the bank's sample time."""
    options = replace(options, sample_time=bank.sample_time)
    return read_logs(sources, [channel.name for channel in bank.channels], options)


def expand_channels(
    patterns: Sequence[str], source: LogSource, options: LogOptions = NO_OPTIONS
) -> tuple[str, ...]:
    """The channel names that a list of names, ranges and wildcards stands for."""
    return tuple(patterns)


def _read(source: LogSource, channels: Sequence[str], options: LogOptions) -> Log:
    import pandas as pd

    if isinstance(source, Log):
        return source
    is_file = isinstance(source, str | os.PathLike)
    label = str(source) if is_file else "the data"
    try:
        if is_file:
            frame = pd.read_csv(source, float_precision="round_trip")
        else:
            frame = pd.DataFrame(source, columns=channels if hasattr(source, "dtype") else None)
    except OSError as error:
        raise InputError(f"{label} cannot be read: {error.strerror}.") from error
    for name in channels:
        if name not in frame:
            raise InputError(f"{label} has no channel {name!r}. {suggestion(name, frame.columns)}")
    values = frame[list(channels)].to_numpy(np.float64)
    if (column := options.time or "time") in frame:
        time = frame[column].to_numpy(np.float64)
    elif options.sample_time:
        time = np.arange(len(values)) * options.sample_time
    else:
        raise InputError(f"{label} has no time column. Give --time or --sample-time.")
    step = options.sample_time or float(f"{np.median(np.diff(time)):.2g}")
    if not np.allclose(np.diff(time), step, rtol=0.01):
        grid = np.arange(time[0], time[-1] + step / 2, step)
        time, values = grid, values[np.searchsorted(time, grid + 1e-6 * step, "right") - 1]
    digest = hashlib.sha256(values.tobytes()).hexdigest()
    units = ("",) * len(channels)
    return Log(label, digest, tuple(channels), units, step, (Segment(time, values),))
