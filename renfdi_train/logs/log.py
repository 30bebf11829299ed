"""A log as the rest of renfdi sees it: chosen channels on an even time grid."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch without a long gap. NaN and infinite values are bad or missing samples."""

    time: Floats
    """(T,), in seconds."""
    values: Floats
    """(T, n), one column a channel."""


@dataclass(frozen=True, eq=False)
class Log:
    """The channels that were asked for, in that order and spelling."""

    source: str
    sha256: str
    names: tuple[str, ...]
    units: tuple[str, ...]
    """An empty string where the log states none."""
    sample_time: float
    segments: tuple[Segment, ...]
    origins: Mapping[str, str] = field(default_factory=dict)
    """By name, which signal that was, where it could be another in the next log."""
    steps: tuple[float, ...] = ()
    """Seconds between each channel's samples as they were recorded. NaN where that is not known."""
