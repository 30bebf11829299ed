"""Short ways to ask what a log holds."""

import numpy as np

from renfdi_train.logs import LogOptions, read_logs
from renfdi_train.logs.survey import survey


def read(source, *channels, **options):
    (log,) = read_logs([source], channels, LogOptions(**options))
    return log


def values(source, *channels, **options):
    """A row for each channel, over all segments."""
    return np.vstack([each.values for each in read(source, *channels, **options).segments]).T


def names(source, **options):
    groups = survey(source, LogOptions(**options)).groups
    return [channel.name for group in groups for channel in group.channels]
