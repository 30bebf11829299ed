"""A monitor so plain that what an evaluation must find can be worked out by hand.

The sensors read 2 u and -u, and the residuals are exact. The threshold is 1, nothing is
smoothed, and the third failed test in a row raises the alarm: 0.2 s after a fault's onset.
"""

import numpy as np
import pandas as pd

from renfdi_codegen.bank import Bank, Certificate, Channel, Filter
from renfdi_codegen.bank.weights import Weights
from renfdi_codegen.legacy.decision_v1 import DecisionV1
from tests.codegen.legacy.decisions import filled

WARM_UP = 5


def plain_bank(names=("u", "a", "b"), leak=0.0, predictable=True, provenance=None):
    """With `leak`, that much of a fault on the first sensor reaches the second's residual."""
    u, a, b = (Channel(name, "bar", 0, 1, -9, 9, -1e6, 1e6) for name in names)
    decision = filled(
        DecisionV1,
        3,
        2,
        **dict.fromkeys(
            ("min_fault", "base", "tracking", "smoothing", "level_weight", "caution"), 1
        ),
        **dict.fromkeys(("fail_limit", "heal_step", "heal_limit"), 3),
        **dict.fromkeys(("warm_up", "recovery"), WARM_UP),
        reach=4,
        fail_step=1,
        max_faults=2,
    )
    filters = _static([-2, 1, 0], True), _static([1 - 2 * leak, leak, 1], predictable)
    return Bank((u,), (a, b), 0.1, filters, decision, provenance=provenance or {})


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
