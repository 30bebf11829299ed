"""How large a filter's values get while its signals stay in the range of training.

The certificate bounds them too, but so loosely that fixed point would be left few digits. These
peaks are observed instead, and whatever exceeds their headroom saturates.
"""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank import Bank, Filter
from renfdi_codegen.bank.activations import ACTIVATIONS
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.guarantees import settling_samples
from renfdi_codegen.reference.rollout import Filters

RUNS = 16
SNAPSHOTS = 128


@dataclass(frozen=True, eq=False)
class Peaks:
    states: Array
    neurons: Array
    residual: float


def filter_peaks(bank: Bank) -> list[Peaks]:
    """Under signals that jump between the ends of their ranges, at rates from fast to slow."""
    settling = max(settling_samples(f.certificate.contraction) for f in bank.filters)
    stride = min(max(settling // SNAPSHOTS, 3), 31) | 1  # Odd, to see both halves of a flutter.
    length, rng = stride * SNAPSHOTS, np.random.default_rng(0)
    low, high = np.array([(c.low - c.offset, c.high - c.offset) for c in bank.channels]).T
    rates = np.geomspace(1 / length, 0.9, RUNS)[:, None]

    filters = Filters(bank.filters)
    up = rng.random((RUNS, len(low))) < 0.5
    z = filters.start(low + up * (high - low))
    states, signals = [], []
    for t in range(length):
        up ^= rng.random(up.shape) < rates
        x = low + up * (high - low)
        if t % stride == 0:
            states.append(z)
            signals.append(x)
        z, _ = filters.step(z, x)
    z, x = np.concatenate(states), np.concatenate(signals)
    return [_peaks(f, z[:, i, : f.weights.n_states], x) for i, f in enumerate(bank.filters)]


def _peaks(f: Filter, z: Array, x: Array) -> Peaks:
    weights = f.weights
    w = z @ weights.C1.T + x @ weights.D12.T + weights.bv
    for k, row in enumerate(weights.D11):
        w[:, k] = ACTIVATIONS[f.activation](w[:, k] + w @ row)
    residual = np.hstack([z, w, x]) @ weights.O.T + weights.br
    return Peaks(np.abs(z).max(axis=0), np.abs(w).max(axis=0), float(np.abs(residual).max()))
