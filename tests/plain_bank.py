"""A monitor so plain that what an evaluation must find can be worked out by hand.

The sensors read 2 u and -u, and the residuals are exact. The threshold is 1, nothing is
smoothed, and the third failed test in a row raises the alarm: 0.2 s after a fault's onset.
"""

import numpy as np
import pandas as pd

from renfdi_codegen.bank import Bank, Certificate, Channel, Debounce, Detector, Filter
from renfdi_codegen.bank.weights import Weights

WARM_UP = 5


def plain_bank(names=("u", "a", "b"), leak=0.0, predictable=True, provenance=None):
    """With `leak`, that much of a fault on the first sensor reaches the second's residual."""
    u, a, b = (Channel(name, "bar", 0, 1, -9, 9, -1e6, 1e6) for name in names)
    detector = Detector(
        **dict.fromkeys(("min_fault", "tracking", "smoothing", "level_weight"), 1.0),
        **dict.fromkeys(("pivot", "rise", "fall", "motion", "decay"), 0.0),
        base=1.0,
        reach=4.0,
        cross=(0.0, 0.0),
        caution=1.0,
        warm_up=WARM_UP,
        recovery=WARM_UP,
        debounce=Debounce(1, 3, 3, 3),
    )
    filters = _static([-2, 1, 0], True), _static([1 - 2 * leak, leak, 1], predictable)
    return Bank((u,), (a, b), 0.1, filters, (detector, detector), 2, provenance=provenance or {})


def plain_log(length=600, seed=0, names=("u", "a", "b"), noise=0.02):
    rng = np.random.default_rng(seed)
    u = rng.uniform(-2, 2, length)
    signals = np.column_stack([u, 2 * u, -u]) + noise * rng.uniform(-1, 1, (length, 3))
    return pd.DataFrame(signals, columns=list(names)).assign(time=np.arange(length) / 10)


def _static(row, predictable):
    zero, none = np.zeros((1, 1)), np.zeros(0)
    weights = Weights(
        zero, none, np.zeros((1, 3)), *[none] * 3, zero, none, [row], [0], none, [0], [0]
    )
    certificate = Certificate(0.5, 2 * np.abs(row), np.eye(1), none)
    return Filter("direct", "tanh", weights, certificate, predictable)
