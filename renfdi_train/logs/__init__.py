"""Logs in any format, brought onto one time grid."""

from renfdi_train.logs.log import Log, Segment
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.read import LogSource, expand_channels, read_for, read_logs

__all__ = ["Log", "LogOptions", "LogSource", "Segment", "expand_channels", "read_for", "read_logs"]
