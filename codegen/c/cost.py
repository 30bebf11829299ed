"""What a monitor in float32 takes of a Cortex-M4F, without a compiler.

The tables are counted. The code and the instructions are priced, so that no build that
`benchmarks/cost.py` tries takes more. That script sets the prices, and `verify` checks any export.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from renfdi_codegen.bank import Bank, Decision, Filter
from renfdi_codegen.bank.decision import Part
from renfdi_codegen.c.constants import Rows
from renfdi_codegen.c.layout import Layout
from renfdi_codegen.versions import format_of

CODE_BYTES = {
    "always": 3970.0,
    "any input": 567.0,
    "signals from 6 to 12": 50.0,
    "activations": 107.0,
    "novelty": 163.0,
    "inputs": 400.0,
    "activity": 405.0,
    "cross": 173.0,
    "conditions": 65.0,
    "rates": 250.0,
}
INSTRUCTIONS = {
    "multiply-adds": 2.5,
    "neurons": 30.1,
    "weights of the start": 3.9,
    "always": 100.0,
    "signals": 369.3,
    "sensors": 400.8,
    "signals beside rates": 6.0,
    "rates": 138.8,
    "suspect inputs": 92.6,
    "signals with activity": 66.7,
    "signals with allowances": 58.0,
    "parity links": 16.7,
    "other links": 8.4,
    "coordinates of prototypes": 4.0,
}


class Cost(NamedTuple):
    flash: int  # Bytes, as built for size.
    instructions: int  # In the longest step, as built for speed.


def cost(bank: Bank) -> Cost:
    """For a bank of the current format."""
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
        "any input": bool(bank.inputs),
        "signals from 6 to 12": np.clip(n - 5, 0, 7),
        "activations": len(activations),
        **{name.lower(): parts[name] for name in (*Part.__members__, "RATES")},
    }


def work(bank: Bank) -> dict[str, float]:
    """What a step does, at the most."""
    d, n, m = bank.decision, len(bank.channels), len(bank.sensors)
    assert isinstance(d, Decision)
    links = d.cross, d.motion, d.whitening, bank.reads
    return _filter_work(bank.filters) | {
        "always": 1,
        "signals": n,
        "sensors": m,
        "signals beside rates": n * bool(bank.rates),
        "rates": len(bank.rates),
        "suspect inputs": (n - m) * (Part.INPUTS in d.parts),
        "signals with activity": n * (Part.ACTIVITY in d.parts),
        "signals with allowances": n * (Part.CROSS in d.parts),
        "parity links": int(np.count_nonzero(d.parity)),
        "other links": int(sum(map(np.count_nonzero, links))) + len(d.condition_input),
        "coordinates of prototypes": d.prototypes.size * (Part.NOVELTY in d.parts),
    }


def _filter_bytes(filters: Sequence[Filter]) -> int:
    laid_out = [Layout.of(Rows.of(f)) for f in filters]
    sources = [int(f.weights.Z0.any(axis=0).sum()) for f in filters]
    start = sum(f.weights.n_states * (1 + k) for f, k in zip(filters, sources, strict=True))
    places = sum(7 + len(each.signals) + len(each.rows) for each in laid_out) + sum(sources)
    weights = sum(len(row.weights) for each in laid_out for row in each.rows)
    return 4 * (weights + start) + places


def _filter_work(filters: Sequence[Filter]) -> dict[str, float]:
    weights = [f.weights for f in filters]
    return {
        "multiply-adds": sum(w.multiply_adds for w in weights),
        "neurons": sum(w.n_neurons for w in weights),
        "weights of the start": sum(w.n_states + int(np.count_nonzero(w.Z0)) for w in weights),
    }


def _priced(amounts: Mapping[str, float], prices: Mapping[str, float]) -> int:
    return math.ceil(sum(amount * prices[name] for name, amount in amounts.items()))
