"""A monitor whose filters are exact, so that what its decision layer must do is known by hand.

Healthy sensors a, b and c read the input u, and d reads the input v. No filter reads w.
"""

import numpy as np

from renfdi_codegen.bank import MAX_COUNT, Bank, Certificate, Channel, Filter
from renfdi_codegen.bank.weights import Weights
from renfdi_codegen.legacy.decision_v2 import DecisionV2, View
from tests.codegen.legacy.decisions import filled

U, V, W, A, B, C, D = range(7)
SOURCES = {A: U, B: U, C: U, D: V}
NEVER = 1e4  # A threshold that nothing reaches.


def thresholds(**views):
    """Of the views that are named. The others never fail."""
    return np.array([views.get(view.name.lower(), NEVER) for view in View])[:, None]


def exact_bank(**changes):
    """Unless changed: one unsmoothed test with a threshold of 1 and a hold of 2, and an alarm at
    the third failed verdict, which heals at the tenth passed one."""
    constants = {
        **dict.fromkeys(("smoothing", "pooling", "tracking", "calming", "ageing", "caution"), 1),
        "reach": 50,
        "adaptation": 0.01,
        "hold": 2,
        "min_fault": 0.1,
        "sharpness": 3,
        "base": thresholds(quick=1),
        "prototypes": [[0]],
        "per_typical": 1,
        "recovery": 10,
        "still_limit": MAX_COUNT,
        "travel_limit": NEVER,
        "zigzag_reach": 10,
        "rest_a": 99,
        "rest_b": 99,
        "lowest": -99,
        "highest": 99,
        "max_faults": 1,
        "doubt_limit": 40,
        "fail_step": 2,
        "fail_limit": 6,
        "heal_step": 1,
        "heal_limit": 4,
    }
    channels = tuple(Channel(name, "", 0, 1, -10, 10, -1000, 1000) for name in "uvwabcd")
    filters, unit = [], np.eye(7)
    for own, source in SOURCES.items():
        nothing, D22 = np.zeros((1, 7)), [unit[own] - unit[source]]
        weights = Weights([[0]], [], nothing, [], [], [], [[0]], [], D22, [0], [], [0], [0])
        certificate = Certificate(0.5, 2 * unit[source], [[1]], [])
        filters.append(Filter("observer", "tanh", weights, certificate))
    decision = filled(DecisionV2, 7, 4, **constants | changes)
    return Bank(channels[:3], channels[3:], 0.1, tuple(filters), decision)


def healthy_signals(length):
    """The inputs swing slowly between 3 and 5, and never stand still."""
    inputs = 4 + np.sin(0.05 * np.arange(length)[:, None] + [0, 1, 2])
    return inputs[:, [U, V, W, *SOURCES.values()]]
