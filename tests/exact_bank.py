"""A monitor whose filters are exact, so that what its decision layer must do is known by hand.

Healthy sensors a, b and c read the input u, and d reads the input v. No filter reads w. The
signals' range is +-10, and a sample takes 0.1 s.
"""

import numpy as np

from renfdi_codegen.bank import Bank, Certificate, Channel, Filter
from renfdi_codegen.bank.weights import Weights
from tests.decisions import filled

U, V, W, A, B, C, D = range(7)
SOURCES = {A: U, B: U, C: U, D: V}
IS_SENSOR = np.arange(7) >= A
NEVER = 1e3  # A threshold that nothing reaches.


def thresholds(parity=0.5, residual=1.0, noise=0.4):
    """For `base`, or any other constant that each shaped test has."""
    return np.array([[parity], [residual], [noise]])


def links(*entries):
    """Each entry is (signal, source, weight)."""
    matrix = np.zeros((7, 7))
    for signal, source, weight in entries:
        matrix[signal, source] = weight
    return matrix


# The errors of a, b and c have the inverse covariance K = 64 (1.25 I - 0.25), and that of d has 64.
# A fault along s is estimated as s'K r / s'K s, with the precision sqrt(s'K s) / 16.
PARITY = links(
    *((i, j, -0.25) for i in (A, B, C) for j in (A, B, C) if i != j),
    *((U, j, -1 / 3) for j in (A, B, C)),
    (V, D, -1),
)
PRECISION = 0.5 * np.sqrt([1.5, 1, 0, 1, 1, 1, 1])


def exact_bank(**changes):
    """Unless changed: a test fails after 16 samples over its threshold, the third failed verdict
    raises the alarm, and the 13th passed one clears it. There is no trim, and no warm-up."""
    constants = {
        "smoothing": 1 / 4,
        "averaging": 1 / 8,
        "adaptation": 1 / 128,
        "base": thresholds(),
        "min_fault": 0.1,
        "caution": 1,
        "reach": 20,
        "parity": PARITY,
        "slew": 3,
        "usual_step": 0.03 * IS_SENSOR,
        "activity_ratio": 4 * IS_SENSOR,
        "activity_slack": 0.004 * IS_SENSOR,
        "rest_low": -8,
        "rest_high": 8,
        "rest_width": 0.2,
        "deadband": 0.002,
        "still_limit": 12,
        "quorum": 1,
        "count_step": 32,
        "precision": PRECISION,
        "patience": 8,
        "doubt_limit": 30,
        "max_faults": 2,
        "recovery": 20,
        "pass_limit": 2,
        "usual_threshold": 1,
        "fail_step": 1,
        "fail_limit": 3,
        "heal_step": 1,
        "heal_limit": 10,
    }
    channels = tuple(Channel(name, "", 0, 1, -10, 10, -1000, 1000) for name in "uvwabcd")
    filters, unit = [], np.eye(7)
    for own, source in SOURCES.items():
        nothing, D22 = np.zeros((1, 7)), [unit[own] - unit[source]]
        weights = Weights([[0]], [], nothing, [], [], [], [[0]], [], D22, [0], [], [0], [0])
        certificate = Certificate(0.5, 2 * unit[source], [[1]], [])
        filters.append(Filter("observer", "tanh", weights, certificate))
    decision = filled(7, 4, **constants | changes)
    return Bank(channels[:3], channels[3:], 0.1, tuple(filters), decision)


def signals_for(inputs):
    """With healthy sensors, from the inputs (T, 3)."""
    return np.asarray(inputs, float)[:, [U, V, W, *SOURCES.values()]]


def healthy_signals(length):
    """The inputs swing slowly between 3 and 5, and never stand still."""
    return signals_for(4 + np.sin(0.05 * np.arange(length)[:, None] + [0, 1, 2]))
