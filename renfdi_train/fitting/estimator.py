"""Fits one candidate filter, and judges it on data with injected faults."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor

from renfdi_codegen.bank import Form
from renfdi_codegen.bank.weights import Array
from renfdi_train.data.dataset import Dataset
from renfdi_train.fitting.descent import (
    BATCH_SAMPLES,
    LANES,
    Batch,
    batches,
    descend,
    doubt_on,
    log_error,
)
from renfdi_train.fitting.windows import Windows
from renfdi_train.ren.conversion import without_signals
from renfdi_train.ren.fault_filter import FaultFilter
from renfdi_train.search.candidates import Candidate, Trial
from renfdi_train.settings import Settings

LEARNING_RATE: dict[Form, float] = {"observer": 0.015, "direct": 0.025}
IDLE = 1.01  # Signals whose loss raises the error by less than this factor are of no use,
IDLE_AT_EXTREMES = 1.2  # unless it is by more than this where they are furthest out.

# A direct filter must learn to tell which of several like sensors is wrong. It finds that far more
# surely from whitened signals, and with its first gains this many times as large.
DIRECT_ROOM = 3.0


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


def fit(data: Dataset, settings: Settings, candidate: Candidate) -> Trial:
    """The result depends on the arguments alone, so that any process may compute it."""
    seed = [settings.seed, candidate.own]
    judging = np.random.default_rng(seed)
    fitting, start = np.random.default_rng([*seed, 1 + candidate.attempt]).spawn(2)
    others, n_read = [j for j in candidate.limits if j != candidate.own], len(candidate.limits)
    bounds = {j: _INPUT if j < data.n_inputs else _CROSS for j in others}
    bounds |= {j: _OWN for j in candidate.limits if j == candidate.own}
    with _one_thread():
        windows = Windows(
            data, settings, [*others, candidate.own], candidate.memory, candidate.form
        )
        count = LANES * max(4 * BATCH_SAMPLES // (LANES * windows.length), 4)
        held_out, fitted = (
            [Batch.of(part, n_read) for part in windows.judging(count, judging, held_out=side)]
            for side in (True, False)
        )
        first = _model(data, settings, candidate, bounds, windows, start)
        model, best_step = descend(
            first,
            _priced([*bounds.values(), _SETTLING]),
            batches(windows, n_read, candidate.steps, fitting),
            held_out,
            steps=candidate.steps,
            learning_rate=LEARNING_RATE[candidate.form],
            doubt=doubt_on(data),
            late=first.ren.logits,  # Or the bounds would close on a blind filter.
        )
        residual = partial(model.residual, W=model.ren.weights())

        # A few held-out stretches may happen to be easy, and new data will be no easier than
        # those that were fitted.
        def errors(frozen: Sequence[int]) -> Array:
            sides = [
                [b.frozen(frozen).error(residual) for b in side] for side in (held_out, fitted)
            ]
            worse: Array = np.max(sides, axis=0)
            return worse

        # A signal that can be frozen for next to nothing is left out. It then costs the ECU
        # nothing, and cannot take the monitor out of range. It may act only rarely, so look there.
        idle: list[int] = []
        tolerated = IDLE * errors([]).sum()
        for column in range(len(others)):
            rare = Batch.of(windows.extremes(column, LANES, judging), n_read)
            acts = rare.frozen([column]).error(residual) > IDLE_AT_EXTREMES * rare.error(residual)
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
    windows: Windows,
    rng: np.random.Generator,
) -> FaultFilter:
    channels, sensor = data.channels, data.channels[candidate.own]
    room = DIRECT_ROOM if candidate.form == "direct" else 1.0
    starts = {
        channels[j].name: room * b.start * sensor.scale / channels[j].scale
        for j, b in bounds.items()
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
        correlation=windows.correlation() if candidate.form == "direct" else None,
        generator=torch.Generator().manual_seed(int(rng.integers(2**63))),
    )


def _priced(bounds: Sequence[_Bound]) -> Callable[[FaultFilter, Sequence[Batch]], Tensor]:
    """The loss, with the price of each bound added."""
    _, prices, knees = torch.tensor(bounds, dtype=torch.float64).T

    def loss(model: FaultFilter, some: Sequence[Batch]) -> Tensor:
        now = model.ren.bounds()
        price: Tensor = prices @ (now / knees).log1p()
        return log_error(partial(model.residual, W=model.ren.weights(now)), some) + price

    return loss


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
