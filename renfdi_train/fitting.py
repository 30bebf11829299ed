"""Fits one candidate filter, and judges it on data with injected faults."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import cycle
from typing import NamedTuple

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor

from renfdi_codegen.weights import Array
from renfdi_train.candidates import Candidate, Trial
from renfdi_train.dataset import Dataset
from renfdi_train.examples import Examples, Windows
from renfdi_train.ren.conversion import without_signals
from renfdi_train.ren.fault_filter import FaultFilter
from renfdi_train.settings import Settings
from renfdi_train.soap import Soap

LEARNING_RATE = 0.015
BATCH_SAMPLES = 6000
POOL_SAMPLES = 1_000_000  # Faults are drawn for this many samples, which are then cycled through.
LANES = 16  # The kernel works on this many windows at once, so fewer would cost the same.
POWER = 0.7  # Of a window's mean square error: below 1, one rare stretch cannot rule the fit.
LOOSE = (
    0.2  # For this share of the steps the bounds stay put, or they would close on a blind filter.
)
AVERAGING = 0.05  # The weight of a step in the running average of the parameters.
CHECK_EVERY = 50
IDLE = 1.01  # Signals whose loss raises the error by less than this factor are of no use,
IDLE_AT_EXTREMES = 1.2  # unless it is by more than this where they are furthest out.
PATIENCE = 0.4  # Give up after this share of the steps without a gain on held-out data.


class _Bound(NamedTuple):
    """How a certified bound is learned. Its price tightens the certificate, and also keeps the
    filter from fitting what it has seen only once."""

    start: float
    price: float  # The share of the error that a factor of e in the bound is worth,
    knee: float  # as long as the bound is well above this.


_INPUT = _Bound(start=20.0, price=0.005, knee=1.0)
_CROSS = _Bound(start=10.0, price=0.015, knee=0.1)
_OWN = _Bound(start=10.0, price=0.015, knee=0.3)
_SETTLING = _Bound(start=0.0, price=0.01, knee=1.0)  # It starts from the plant's memory.


@dataclass(frozen=True, eq=False)
class _Batch:
    x: Tensor
    reading: Tensor
    fault: Tensor
    weight: Tensor  # Zero where a sample is not scored. On average, a window's sum to 1.

    @staticmethod
    def of(examples: Examples, n_read: int, rows: slice = slice(None)) -> "_Batch":
        def tensor(array: np.ndarray) -> Tensor:
            """With the batch innermost in memory, which is how the kernel wants it."""
            inner = np.ascontiguousarray(np.moveaxis(array[rows], 0, -1), dtype=np.float32)
            return torch.from_numpy(inner).movedim(-1, 0)

        scored = tensor(examples.scored)
        weight = scored * len(scored) / scored.sum().clamp(min=1)
        x, reading = tensor(examples.x[..., :n_read]), tensor(examples.x[..., -1])
        return _Batch(x, reading, tensor(examples.fault), weight)

    def errors(self, model: FaultFilter, W: Tensor | None = None) -> Tensor:
        """The mean square error of each window."""
        miss = model.residual(self.x, self.reading, W) - self.fault
        return (miss * miss * self.weight).sum(dim=1)

    def error(self, model: FaultFilter) -> float:
        return float(self.errors(model).mean().sqrt())

    def frozen(self, columns: Sequence[int]) -> "_Batch":
        """With these signals at their means."""
        return replace(self, x=self.x.index_fill(-1, torch.tensor(columns, dtype=torch.long), 0))


def fit(data: Dataset, settings: Settings, candidate: Candidate) -> Trial:
    """The result depends on the arguments alone, so that any process may compute it."""
    fitting, judging, start = np.random.default_rng([settings.seed, candidate.own]).spawn(3)
    others, n_read = [j for j in candidate.limits if j != candidate.own], len(candidate.limits)
    bounds = {j: _INPUT if j < data.n_inputs else _CROSS for j in others}
    bounds |= {j: _OWN for j in candidate.limits if j == candidate.own}
    with _one_thread():
        windows = Windows(data, settings, [*others, candidate.own], candidate.memory)
        count = LANES * max(4 * BATCH_SAMPLES // (LANES * windows.length), 4)
        held_out, fitted = (
            [_Batch.of(part, n_read) for part in windows.judging(count, judging, held_out=side)]
            for side in (True, False)
        )
        model, best_step = _descend(
            _model(data, settings, candidate, bounds, start),
            [*bounds.values(), _SETTLING],
            _batches(windows, n_read, candidate.steps, fitting),
            held_out,
            candidate.steps,
        )

        # A few held-out stretches may happen to be easy, and new data will be no easier than
        # those that were fitted.
        def errors(frozen: Sequence[int]) -> Array:
            sides = [[b.frozen(frozen).error(model) for b in side] for side in (held_out, fitted)]
            worse: Array = np.max(sides, axis=0)
            return worse

        # A signal that can be frozen for next to nothing is left out. It then costs the ECU
        # nothing, and cannot take the monitor out of range. It may act only rarely, so look there.
        idle: list[int] = []
        tolerated = IDLE * errors([]).sum()
        for column in range(len(others)):
            rare = _Batch.of(windows.extremes(column, LANES, judging), n_read)
            acts = rare.frozen([column]).error(model) > IDLE_AT_EXTREMES * rare.error(model)
            if not (candidate.fixed_gains or acts) and errors([*idle, column]).sum() < tolerated:
                idle.append(column)

        healthy_error, own_fault_error, other_fault_error = errors(idle).tolist()
        own = held_out[1]
        return Trial(
            candidate,
            without_signals(model.to_filter(), [others[column] for column in idle]),
            best_step,
            healthy_error,
            own_fault_error,
            other_fault_error,
            blind_error=float((own.fault**2 * own.weight).sum(dim=1).mean().sqrt()),
            error_alone=float(errors(range(len(others)))[0]),
        )


def _model(
    data: Dataset,
    settings: Settings,
    candidate: Candidate,
    bounds: dict[int, _Bound],
    rng: np.random.Generator,
) -> FaultFilter:
    channels, sensor = data.channels, data.channels[candidate.own]
    starts = {
        channels[j].name: b.start * sensor.scale / channels[j].scale for j, b in bounds.items()
    }
    return FaultFilter(
        channels,
        sensor.name,
        {channels[j].name: candidate.limits[j] for j in bounds},
        form=candidate.form,
        states=candidate.states,
        neurons=candidate.neurons,
        activation=settings.filters.activation,
        memory=candidate.memory,
        start_gains=None if candidate.fixed_gains else starts,
        generator=torch.Generator().manual_seed(int(rng.integers(2**63))),
    )


def _batches(
    windows: Windows, n_read: int, steps: int, rng: np.random.Generator
) -> Iterator[_Batch]:
    size = LANES * max(round(BATCH_SAMPLES / (LANES * windows.length)), 1)
    count = min(max(POOL_SAMPLES // (size * windows.length), 16), steps)
    pool = windows.fitting(count * size, rng)
    return cycle([_Batch.of(pool, n_read, slice(k * size, (k + 1) * size)) for k in range(count)])


def _descend(
    model: FaultFilter,
    bounds: Sequence[_Bound],
    batches: Iterator[_Batch],
    held_out: Sequence[_Batch],
    steps: int,
) -> tuple[FaultFilter, int]:
    """The running average of the parameters where it did best on held-out data, and that step."""
    _, prices, knees = torch.tensor(bounds, dtype=torch.float64).T

    def loss(network: FaultFilter, *some: _Batch) -> Tensor:
        now = network.ren.bounds()
        W = network.ren.weights(now)
        errors = torch.cat([batch.errors(network, W) for batch in some])
        log_error: Tensor = ((errors + 1e-12) ** POWER).mean().log() / (2 * POWER)
        penalty: Tensor = prices @ (now / knees).log1p()
        return log_error + penalty

    parameters, average = list(model.parameters()), copy.deepcopy(model).requires_grad_(False)
    means, values = ([p.detach().numpy() for p in m.parameters()] for m in (average, model))
    optimiser, best, best_loss, best_step = Soap(values), copy.deepcopy(average), np.inf, 0
    for step, batch in zip(range(1, steps + 1), batches, strict=False):
        gradients = torch.autograd.grad(loss(model, batch), parameters)
        for parameter, gradient in zip(parameters, gradients, strict=True):
            if parameter is model.ren.logits and step < LOOSE * steps:
                gradient.zero_()
        rate = LEARNING_RATE * min(step / 30, 1, (1 - (step - 1) / steps) / 0.7)
        optimiser.step((gradient.numpy() for gradient in gradients), rate)
        for mean, value in zip(means, values, strict=True):
            mean += max(AVERAGING, 1 / step) * (value - mean)
        if step % CHECK_EVERY == 0 or step == steps:
            if (now := float(loss(average, *held_out))) < best_loss:
                best, best_loss, best_step = copy.deepcopy(average), now, step
            elif step - best_step > PATIENCE * steps:
                break
    return best, best_step


@contextmanager
def _one_thread() -> Iterator[None]:
    """Threads only slow matrices this small, and their number would change the rounding."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1), torch.set_grad_enabled(True):
            yield
    finally:
        torch.set_num_threads(threads)
