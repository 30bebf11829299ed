"""Runs filters over healthy data, and over the same data disturbed, to see how they behave."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import Filter
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.guarantees import settling_samples
from renfdi_codegen.reference.rollout import Filters
from renfdi_train.data.dataset import Dataset

PIECE = 4096  # Long stretches run as pieces side by side, each after a lead-in.
MAX_LEAD = 16_384
BATCH_VALUES = 4_000_000


@dataclass(frozen=True, eq=False)
class Replay:
    """All stretches end to end, in physical units."""

    x: Array  # (T, n): the signals, from their offsets
    residual: Array  # (T, m)
    held_out: NDArray[np.bool_]  # (T,)
    age: NDArray[np.intp]  # (T,): samples since the start of the stretch
    left: NDArray[np.intp]  # (T,): samples until its end, this one included

    def windows(self, count: int, length: int) -> NDArray[np.intp]:
        """Rows (count, T) of evenly spread windows, as long as the data allow, up to `length`."""
        length = min(length, int(np.median(self.left + self.age)) * 3 // 4)
        starts = np.flatnonzero(self.left >= length)
        return starts[np.linspace(0, len(starts) - 1, count).astype(int), None] + np.arange(length)


def replay(filters: Sequence[Filter], data: Dataset) -> Replay:
    x = np.concatenate([stretch.x for stretch in data.stretches]) * [c.scale for c in data.channels]
    age = np.concatenate([np.arange(len(stretch.x)) for stretch in data.stretches])
    left = np.concatenate([np.arange(len(stretch.x), 0, -1) for stretch in data.stretches])
    lead = min(max(2 * settling_samples(f.certificate.contraction) for f in filters), MAX_LEAD)
    piece, stepper = max(PIECE, 2 * lead), Filters(filters)

    starts = np.flatnonzero(age % piece == 0)
    leads, lengths = np.minimum(age[starts], lead), np.minimum(left[starts], piece)
    residual, order = (
        np.empty((len(x), len(filters))),
        np.argsort(-(leads + lengths), kind="stable"),
    )
    while len(order):
        span = leads[order[0]] + lengths[order[0]]
        batch, order = np.split(order, [max(BATCH_VALUES // (span * x.shape[1]), 1)])
        steps = np.arange(span) - leads[batch, None]
        rows, kept = starts[batch, None] + steps, (steps >= 0) & (steps < lengths[batch, None])
        residual[rows[kept]] = stepper.run(x[np.minimum(rows, len(x) - 1)])[kept]
    return Replay(x, residual, np.concatenate([s.held_out for s in data.stretches]), age, left)
