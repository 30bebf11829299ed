"""Fits one candidate filter, and judges it on held-out data with injected faults."""

import copy
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor

from renfdi_train.candidates import Candidate, Trial
from renfdi_train.dataset import Dataset
from renfdi_train.examples import Examples, Windows
from renfdi_train.ren.fault_filter import FaultFilter
from renfdi_train.settings import Settings
from renfdi_train.soap import Soap

K = eval(os.environ.get("K", "{}"))
LEARNING_RATE = K.get("lr", 0.01)
BATCH_SAMPLES = K.get("bs", 6000)
POOL_SAMPLES = 1_000_000  # Faults are drawn for this many samples, which are then cycled through.
LANES = 16  # The kernel works on this many windows at once, so fewer would cost the same.
CHECK_EVERY = 50
PATIENCE = 0.4  # Give up after this share of the steps without a gain on held-out data.
AVERAGING = 0.05  # The weight of a step in the running average of the parameters.

# What a gain bound costs, as a fraction of the error, for each factor of e that it grows. Besides
# tightening the certificate, this keeps the filter from fitting what it has seen only once.
PRICES = {
    "input": K.get("pi", 0.003),
    "cross": K.get("pc", 0.01),
    "own": K.get("po", 0.01),
    "settling": 0.01,
}
FREE_GAINS = {
    "input": 1.0,
    "cross": 0.1,
    "own": 0.3,
    "settling": 1.0,
}  # Well below these, the price is linear.


@dataclass(frozen=True, eq=False)
class _Batch:
    x: Tensor
    reading: Tensor
    fault: Tensor
    weight: Tensor  # Sums to 1 over each window that is scored at all.

    @staticmethod
    def of(examples: Examples, n_read: int, rows: slice = slice(None)) -> "_Batch":
        def tensor(array: np.ndarray) -> Tensor:
            """With the batch innermost in memory, which is how the kernel wants it."""
            inner = np.ascontiguousarray(np.moveaxis(array[rows], 0, -1), dtype=np.float32)
            return torch.from_numpy(inner).movedim(-1, 0)

        scored = tensor(examples.scored)
        weight = scored / scored.sum().clamp(min=1) * len(scored)
        x, reading = tensor(examples.x[..., :n_read]), tensor(examples.x[..., -1])
        return _Batch(x, reading, tensor(examples.fault), weight)

    def errors(self, model: FaultFilter, W: Tensor) -> Tensor:
        """The mean square error of each window."""
        miss = model.residual(self.x, self.reading, W) - self.fault
        return (miss * miss * self.weight).sum(dim=1)

    def error(self, model: FaultFilter, W: Tensor) -> float:
        return float(self.errors(model, W).mean().sqrt())


def fit(data: Dataset, settings: Settings, candidate: Candidate) -> Trial:
    """The result depends on the arguments alone, so that any process may compute it."""
    with _one_thread():
        fitting, judging, start = np.random.default_rng([settings.seed, candidate.own]).spawn(3)
        model = _model(data, settings, candidate, start.spawn(candidate.attempt + 1)[-1])
        others = [j for j in candidate.limits if j != candidate.own]
        windows = Windows(data, settings, [*others, candidate.own], candidate.memory)
        n_read = len(candidate.limits)
        count = LANES * max(4 * BATCH_SAMPLES // (LANES * windows.length), 4)
        healthy, own, other = (_Batch.of(e, n_read) for e in windows.judging(count, judging))
        batches = _batches(windows, n_read, candidate.steps, fitting)
        model, best_step = _descend(model, candidate, data.n_inputs, batches, (healthy, own, other))

        with torch.no_grad():
            W = model.ren.weights()

            def without(columns: list[int]) -> float:
                x = healthy.x.index_fill(-1, torch.tensor(columns, dtype=torch.long), 0)
                return _Batch(x, healthy.reading, healthy.fault, healthy.weight).error(model, W)

            return Trial(
                candidate=candidate,
                best_step=best_step,
                filter=model.to_filter(),
                healthy_error=healthy.error(model, W),
                own_fault_error=own.error(model, W),
                other_fault_error=other.error(model, W),
                blind_error=float((own.fault**2 * own.weight).sum(dim=1).mean().sqrt()),
                error_alone=without(list(range(len(others)))),
                error_without={j: without([k]) for k, j in enumerate(others)},
            )


def _model(
    data: Dataset, settings: Settings, candidate: Candidate, rng: np.random.Generator
) -> FaultFilter:
    channels, own = data.channels, candidate.own
    order = sorted(candidate.limits, key=lambda j: j == own)
    start = {"input": K.get("gi", 20.0), "cross": K.get("gc", 10.0), "own": 10.0}
    return FaultFilter(
        channels,
        channels[own].name,
        {channels[j].name: candidate.limits[j] for j in order},
        form=candidate.form,
        states=candidate.states,
        neurons=candidate.neurons,
        activation=settings.filters.activation,
        memory=candidate.memory,
        start_gains=None
        if candidate.fixed_gains
        else {
            channels[j].name: start[_role(j, own, data.n_inputs)]
            * channels[own].scale
            / channels[j].scale
            for j in order
        },
        generator=torch.Generator().manual_seed(int(rng.integers(2**63))),
    )


def _role(signal: int, own: int, n_inputs: int) -> str:
    return "own" if signal == own else "input" if signal < n_inputs else "cross"


def _batches(
    windows: Windows, n_read: int, steps: int, rng: np.random.Generator
) -> Iterator[_Batch]:
    size = LANES * max(round(BATCH_SAMPLES / (LANES * windows.length)), 1)
    count = min(max(POOL_SAMPLES // (size * windows.length), 16), steps)
    pool = windows.fitting(count * size, rng)
    return cycle([_Batch.of(pool, n_read, slice(k * size, (k + 1) * size)) for k in range(count)])


def _descend(
    model: FaultFilter,
    candidate: Candidate,
    n_inputs: int,
    batches: Iterator[_Batch],
    held_out: tuple[_Batch, ...],
) -> tuple[FaultFilter, int]:
    """The running average of the parameters at the point where it did best on held-out data."""
    roles = [_role(j, candidate.own, n_inputs) for j in model.read] + ["settling"]
    prices = torch.tensor([PRICES[role] for role in roles], dtype=torch.float64)
    free = torch.tensor([FREE_GAINS[role] for role in roles], dtype=torch.float64)
    parameters, average = list(model.parameters()), copy.deepcopy(model).requires_grad_(False)
    means, values = ([p.detach().numpy() for p in m.parameters()] for m in (average, model))
    optimiser, steps = Soap(values), candidate.steps
    best, best_score, best_step = copy.deepcopy(average), np.inf, 0

    def score(errors: Tensor, bounds: Tensor) -> Tensor:
        p = K.get("p", 1.0)
        return ((errors + 1e-12) ** p).mean().log() / (2 * p) + prices @ (bounds / free).log1p()

    for step, batch in zip(range(1, steps + 1), batches, strict=False):
        bounds = model.ren.bounds()
        loss = score(batch.errors(model, model.ren.weights(bounds)), bounds)
        gradients = [gradient.numpy() for gradient in torch.autograd.grad(loss, parameters)]
        if step < K.get("fz", 0.2) * steps:
            gradients[-1][:] = 0
        rate = LEARNING_RATE * min(step / 30, 1, (1 - (step - 1) / steps) / 0.7)
        optimiser.step(gradients, rate)
        for mean, value in zip(means, values, strict=True):
            mean += max(AVERAGING, 1 / step) * (value - mean)
        if step % CHECK_EVERY == 0 or step == steps:
            W = average.ren.weights()
            errors = torch.cat([batch.errors(average, W) for batch in held_out])
            if (now := float(score(errors, average.ren.bounds()))) < best_score:
                best, best_score, best_step = copy.deepcopy(average), now, step
            elif step - best_step > PATIENCE * steps:
                break
    if K.get("v"):
        print("best", best_step, np.round(best.ren.bounds().numpy(), 2), end=" ")
    return best, best_step


@contextmanager
def _one_thread() -> Iterator[None]:
    """Threads only slow matrices this small, and their number would change the rounding."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with threadpool_limits(1), torch.enable_grad():
            yield
    finally:
        torch.set_num_threads(threads)
