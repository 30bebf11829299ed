"""Short windows that follow on from each other, so that a filter can carry its state through them.

A step then costs the same however slow the plant is, and no sample is spent on a warm-up.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from renfdi_train.data.dataset import Dataset
from renfdi_train.ren.kernel import LANES
from renfdi_train.settings import Settings

SAMPLES = 4096  # In the windows of one step.
SHORTEST, LONGEST = 32, 256  # samples
LIFE = 24  # After this many windows, on average, a lane starts afresh somewhere else.


@dataclass(frozen=True, eq=False)
class Lanes:
    x: Tensor  # (lanes, T, signals)
    fold: Tensor  # (lanes, T): -1 past the end of a stretch, and where the sensor is disabled
    fresh: Tensor  # (lanes,): this window does not follow on from the last


def lanes(
    data: Dataset,
    settings: Settings,
    signals: Sequence[int],
    memory: float,
    rng: np.random.Generator,
) -> Iterator[Lanes]:
    """Without end. Many short windows see more of the plant, and long ones more of its slowness."""
    length = 2 ** round(np.log2(np.clip(memory, SHORTEST, LONGEST)))
    count = max(SAMPLES // length, 2 * LANES)
    x, steps = data.x[:, signals], np.arange(length)[:, None]
    folds = np.where(data.enabled[:, signals[-1]], data.fold, -1)
    lengths = [len(stretch.x) for stretch in data.stretches]
    stops = np.repeat(np.cumsum(lengths), lengths)
    shifts = data.shifts(settings)[:, signals].T.astype(np.float32)

    place, fresh = rng.integers(len(x), size=count), np.ones(count, dtype=bool)
    moves = np.zeros((len(settings.shifts), count), np.float32)
    while True:
        moves[:, fresh] = rng.uniform(-1, 1, (len(moves), fresh.sum()))
        stop, rows = stops[place], place + steps
        inside = np.minimum(rows, stop - 1)
        # With the lanes innermost in memory, which is how the kernel wants them.
        windows = np.add(x.take(inside, axis=0).mT, shifts @ moves, order="C")
        fold = np.where(rows < stop, folds[inside], -1)
        yield Lanes(
            torch.from_numpy(windows).permute(2, 0, 1),
            torch.from_numpy(fold).T,
            torch.tensor(fresh),
        )
        ended, jumps = place + length >= stop, rng.random(count) < 1 / LIFE
        place = np.where(ended, stop % len(x), place + length)
        place, fresh = np.where(jumps, rng.integers(len(x), size=count), place), ended | jumps
