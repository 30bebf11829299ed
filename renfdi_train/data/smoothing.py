"""The exponential mean over whole logs at once.

Time is the first axis, and `age` counts the samples since the monitor would have started.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Array

Ages = NDArray[np.intp]


def smooth(values: Numbers, weight: float, age: Ages, *, from_first: bool = False) -> Array:
    """The exponential mean, which starts from 0 or from the first value."""
    mean: Array = lfilter([weight], [1, weight - 1], np.asarray(values, float), axis=0)
    # That ran on through each start, so take off what it carried in.
    starts = np.flatnonzero(age == 0)
    carried = mean[starts - 1] * column(starts > 0, values) - from_first * values[starts]
    memory = np.flatnonzero(age < 20 / weight)
    left = column((1 - weight) ** (age[memory] + 1.0), values)
    mean[memory] -= left * carried[np.searchsorted(starts, memory, side="right") - 1]
    return mean


def column(along_time: Numbers, like: Numbers) -> Numbers:
    """Shaped to broadcast with `like`."""
    return along_time.reshape(-1, *[1] * (like.ndim - 1))
