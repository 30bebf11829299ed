"""What a monitor in float32 takes of a Cortex-M4F, without a compiler.

The tables are counted. The code and the instructions are priced, so that no build that
`benchmarks/cost.py` tries takes more. That script sets the prices, and `verify` checks any export.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from renfdi_codegen.bank import Bank, Decision, Filter
from renfdi_codegen.bank.declaration import Part
from renfdi_codegen.c.calibration import Calibration
from renfdi_codegen.c.constants import Rows
from renfdi_codegen.c.layout import layouts, n_weights

CODE_BYTES = {
    "always": 3539.4,
    "signals from 6 to 12": 13.4,
    "signals from 13 to 32": 2.8,
    "activations": 300.6,
    "abreast": 368.0,
    "activations abreast": 0.0,
    "twins": 48.0,
    "cross": 303.1,
    "weather": 90.6,
    "youth": 80.1,
    "slopes": 232.0,
    "places": 116.0,
    "past": 200.0,
    "witnesses": 260.0,
    "input_scores": 308.0,
    "conditions": 31.9,
}
INSTRUCTIONS = {
    "multiply-adds": 2.0,
    "neurons": 12.0,
    "weights of the start": 6.4,
    "always": 148.2,
    "signals": 464.9,
    "sensors": 920.2,
    "tested inputs": 227.5,
    "witnessed signals": 798.8,
    "shaped sensors": 168.6,
    "signals with allowances": 100.1,
    "witness links": 8.0,
    "other links": 14.1,
    "coordinates of prototypes": 11.5,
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
    calibration, n = Calibration(bank, bank.decision), len(bank.channels)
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
    abreast = layouts([Rows.of(f) for f in bank.filters])[0] > 1
    return {
        "always": 1,
        "signals from 6 to 12": np.clip(n - 5, 0, 7),
        "signals from 13 to 32": np.clip(n - 12, 0, 20),
        "activations": len(activations),
        "abreast": abreast,
        "activations abreast": len(activations) * abreast,
        **{str(part.name).lower(): part in parts for part in Part},
    }


def work(bank: Bank) -> dict[str, float]:
    """What a step does, at the most."""
    d, n, m = bank.decision, len(bank.channels), len(bank.sensors)
    assert isinstance(d, Decision)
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
