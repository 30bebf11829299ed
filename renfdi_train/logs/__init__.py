"""Logs in any format, brought onto one time grid.

`opening` gives tables of cells, `naming` finds the chosen channels in them, `timing` makes seconds
of their stamps, and `resampling` puts them on the grid. `read` takes a log through these steps, and
`survey` tells what is in one.
"""

from renfdi_train.logs.log import Log, Segment
from renfdi_train.logs.opening.sources import LogSource
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.read import expand_channels, read_for, read_logs, stream_for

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
