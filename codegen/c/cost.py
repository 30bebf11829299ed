"""What a monitor in float32 takes of a Cortex-M4F, without a compiler.

The tables are counted. The code and the instructions are priced, so that no build that
`benchmarks/cost.py` tries takes more. That script sets the prices, and `verify` checks any export.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from renfdi_codegen.bank import Bank, Filter
from renfdi_codegen.c.constants import Rows
from renfdi_codegen.c.layout import layouts, n_weights
from renfdi_codegen.legacy.decision_v2 import DecisionV2, Part
from renfdi_codegen.versions import format_of

CODE_BYTES = {
    "always": 3595.6,
    "signals from 6 to 12": 19.8,
    "signals from 13 to 32": 12.6,
    "activations": 106.4,
    "abreast": 383.3,
    "twins": 40.0,
    "cross": 80.0,
    "weather": 178.6,
    "youth": 61.0,
    "slopes": 163.0,
    "places": 123.0,
    "past": 200.0,
    "witnesses": 341.1,
    "input_scores": 283.0,
    "conditions": 158.2,
    "recall": 344.0,
    "rates": 251.5,
}
INSTRUCTIONS = {
    "multiply-adds": 2.0,
    "neurons": 12.0,
    "weights of the start": 8.4,
    "always": 227.7,
    "signals": 335.9,
    "sensors": 903.6,
    "signals beside rates": 6.0,
    "rates": 50.0,
    "tested inputs": 434.5,
    "witnessed signals": 658.9,
    "shaped sensors": 224.8,
    "signals with allowances": 92.3,
    "witness links": 29.8,
    "other links": 14.4,
    "coordinates of prototypes": 10.3,
}


class Cost(NamedTuple):
    flash: int  # Bytes, as built for size.
    instructions: int  # In the longest step, as built for speed.


def cost(bank: Bank) -> Cost:
    """For a bank of version 2 or later."""
    flash = table_bytes(bank) + _priced(code(bank), CODE_BYTES)
    return Cost(flash, _priced(work(bank), INSTRUCTIONS))


def filter_cost(f: Filter) -> Cost:
    """About one filter's share of that."""
    return Cost(_filter_bytes([f]), _priced(_filter_work([f]), INSTRUCTIONS))


def table_bytes(bank: Bank) -> int:
    calibration, n = format_of(bank).c.struct(bank, bank.decision), len(bank.channels)
    constants = sum(1 for _ in calibration.entries())
    constants += sum(not member.entries for member in calibration.shared)  # C has no empty arrays.
    maps = calibration.index_bytes * sum(map(len, calibration.maps.values()))
    return (
        _filter_bytes(bank.filters) + 4 * constants + maps + (5 * 4 + 1) * n + 16 * len(bank.rates)
    )


def code(bank: Bank) -> dict[str, float]:
    """What the code's size depends on. With many signals, addresses take longer instructions."""
    n, parts = len(bank.channels), bank.parts
    activations = {f.activation for f in bank.filters if f.weights.n_neurons}
    return {
        "always": 1,
        "signals from 6 to 12": np.clip(n - 5, 0, 7),
        "signals from 13 to 32": np.clip(n - 12, 0, 20),
        "activations": len(activations),
        "abreast": layouts([Rows.of(f) for f in bank.filters])[0] > 1,
        **{str(part.name).lower(): parts[str(part.name)] for part in Part},
    }


def work(bank: Bank) -> dict[str, float]:
    """What a step does, at the most."""
    d, n, m = bank.decision, len(bank.channels), len(bank.sensors)
    assert isinstance(d, DecisionV2)
    parts, links = d.parts, (d.twins, d.cross, d.rise, d.fall, d.motion, d.whitening, bank.reads)
    return _filter_work(bank.filters) | {
        "always": 1,
        "signals": n,
        "sensors": m,
        "signals beside rates": n * bool(bank.rates),
        "rates": len(bank.rates),
        "tested inputs": (n - m) * (Part.INPUT_SCORES in parts),
        "witnessed signals": n * (Part.WITNESSES in parts),
        "shaped sensors": m * (Part.SLOPES in parts),
        "signals with allowances": n * bool((Part.CROSS | Part.WEATHER) & parts),
        "witness links": int(np.count_nonzero(d.witness)),
        "other links": int(sum(map(np.count_nonzero, links))),
        "coordinates of prototypes": d.prototypes.size * (Part.PLACES in parts),
    }


def _filter_bytes(filters: Sequence[Filter]) -> int:
    laid_out = layouts([Rows.of(f) for f in filters])[1]
    sources = [int(f.weights.Z0.any(axis=0).sum()) for f in filters]
    start = sum(f.weights.n_states * (1 + k) for f, k in zip(filters, sources, strict=True))
    places = sum(7 + len(each.signals) + len(each.blocks) for each in laid_out) + sum(sources)
    return 4 * (n_weights(laid_out) + start) + places


def _filter_work(filters: Sequence[Filter]) -> dict[str, float]:
    weights = [f.weights for f in filters]
    return {
        "multiply-adds": sum(w.multiply_adds for w in weights),
        "neurons": sum(w.n_neurons for w in weights),
        "weights of the start": sum(w.n_states + int(np.count_nonzero(w.Z0)) for w in weights),
    }


def _priced(amounts: Mapping[str, float], prices: Mapping[str, float]) -> int:
    return math.ceil(sum(amount * prices[name] for name, amount in amounts.items()))
