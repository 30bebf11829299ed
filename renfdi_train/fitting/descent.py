"""Gradient descent on a network: its batches, its loss and its schedule."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from renfdi_train.data.dataset import Dataset
from renfdi_train.fitting.soap import Soap
from renfdi_train.fitting.windows import Examples, Windows
from renfdi_train.ren.kernel import LANES

BATCH_SAMPLES = 6000
POOL_SAMPLES = 1_000_000  # Faults are drawn for this many samples, which are then cycled through.
POWER = 0.7  # Of a window's mean square error: below 1, one rare stretch cannot rule the fit.
AVERAGING = 0.05  # The weight of a step in the running average of the parameters.
CHECK_EVERY = 50
DOUBT = 0.05  # A difference of losses, and so a share of the error.

# Shares of the steps:
LATE = 0.2  # A parameter that is to start late waits this long.
EASING = 0.5  # Exaggerated faults take this long to shrink to their true size.
PATIENCE = 0.4  # Give up after this long without a gain on held-out data, once it has got worse.

Model = TypeVar("Model", bound=nn.Module)
Residual = Callable[[Tensor, Tensor], Tensor]  # Of the signals that are read, and the own reading.


@dataclass(frozen=True, eq=False)
class Batch:
    x: Tensor
    reading: Tensor
    fault: Tensor
    weight: Tensor  # Zero where a sample is not scored. On average, a window's sum to 1.
    exaggerated: bool = False

    @staticmethod
    def of(
        examples: Examples, n_read: int, rows: slice = slice(None), exaggerated: bool = False
    ) -> "Batch":
        def tensor(array: np.ndarray) -> Tensor:
            """With the batch innermost in memory, which is how the kernel wants it."""
            inner = np.ascontiguousarray(np.moveaxis(array[rows], 0, -1), dtype=np.float32)
            return torch.from_numpy(inner).movedim(-1, 0)

        scored = tensor(examples.scored)
        weight = scored * len(scored) / scored.sum().clamp(min=1)
        x, reading = tensor(examples.x[..., :n_read]), tensor(examples.x[..., -1])
        return Batch(x, reading, tensor(examples.fault), weight, exaggerated)

    def errors(self, residual: Residual) -> Tensor:
        """The mean square error of each window."""
        miss = residual(self.x, self.reading) - self.fault
        return (miss * miss * self.weight).sum(dim=1)

    def error(self, residual: Residual) -> float:
        return float(self.errors(residual).mean().sqrt())

    def frozen(self, columns: Sequence[int]) -> "Batch":
        """With these signals at their means."""
        if not columns:
            return self
        return replace(self, x=self.x.index_fill(-1, torch.tensor(columns, dtype=torch.long), 0))


def batches(windows: Windows, n_read: int, steps: int, rng: np.random.Generator) -> Iterator[Batch]:
    """One for each step. Faults that are exaggerated at first shrink in three stages."""
    size = LANES * max(round(BATCH_SAMPLES / (LANES * windows.length)), 1)
    easy = [windows.exaggeration ** (k / 3) for k in (3, 2, 1) if windows.exaggeration > 1]
    each = max(round(EASING * steps / 3), 1)
    for factor, length in *((factor, each) for factor in easy), (1.0, steps - len(easy) * each):
        count = min(max(POOL_SAMPLES // (size * windows.length), 16), length)
        pool = windows.fitting(count * size, rng, factor)
        parts = (slice(k * size, (k + 1) * size) for k in range(count))
        yield from islice(cycle(Batch.of(pool, n_read, part, factor > 1) for part in parts), length)


def log_error(residual: Residual, some: Sequence[Batch]) -> Tensor:
    """The loss: the logarithm of the windows' typical RMS error."""
    errors = torch.cat([batch.errors(residual) for batch in some])
    loss: Tensor = ((errors + 1e-12) ** POWER).mean().log() / (2 * POWER)
    return loss


def doubt_on(data: Dataset) -> float:
    """Few held-out samples cannot tell close losses apart, and the later filter is then surer."""
    return DOUBT if data.ampleness < 1 else 0.0


def learning_rate(peak: float, step: int, steps: int) -> float:
    """It rises briefly, stays at its peak, and falls to zero. Steps count from 1."""
    return peak * min(step / 30, 1, (1 - (step - 1) / steps) / 0.7)


def descend(
    model: Model,
    loss: Callable[[Model, Sequence[Batch]], Tensor],
    fitted: Iterator[Batch],
    held_out: Sequence[Batch],
    *,
    steps: int,
    peak_rate: float,
    doubt: float,
    late: Tensor | None = None,
) -> tuple[Model, int]:
    """The running average of the parameters, as late as its held-out loss was within `doubt` of
    the least, and the step of that least. The parameter `late` is held still at first."""
    parameters, average = list(model.parameters()), copy.deepcopy(model).requires_grad_(False)
    means, values = ([p.detach().numpy() for p in m.parameters()] for m in (average, model))
    optimiser, best, best_loss, best_step = Soap(values), copy.deepcopy(average), np.inf, 0
    eased = 0  # Patience counts from where the faults have their true size.
    for step, batch in enumerate(fitted, start=1):
        eased += batch.exaggerated
        gradients = torch.autograd.grad(loss(model, [batch]), parameters)
        for parameter, gradient in zip(parameters, gradients, strict=True):
            if parameter is late and step < LATE * steps:
                gradient.zero_()
        rate = learning_rate(peak_rate, step, steps)
        optimiser.step((gradient.numpy() for gradient in gradients), rate)
        for mean, value in zip(means, values, strict=True):
            mean += max(AVERAGING, 1 / step) * (value - mean)
        if step % CHECK_EVERY == 0 or step == steps:
            if (now := float(loss(average, held_out))) < best_loss:
                best_loss, best_step = now, step
            if now <= best_loss + doubt:
                best = copy.deepcopy(average)
            elif step - max(best_step, eased) > PATIENCE * steps:
                break
    return best, best_step
