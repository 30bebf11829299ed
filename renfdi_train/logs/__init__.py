"""Logs in any format, brought onto one time grid.

formats/ gives tables of cells; `rows` makes numbers and seconds of the chosen columns; `timing`
finds their rate; `stretches` and `resample` put them on the grid; `read` ties these together.
"""

from renfdi_train.logs.log import Log, Segment
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.read import expand_channels, read_for, read_logs, stream_for
from renfdi_train.logs.sources import LogSource

__all__ = [
    "Log",
    "LogOptions",
    "LogSource",
    "Segment",
    "expand_channels",
    "read_for",
    "read_logs",
    "stream_for",
]
