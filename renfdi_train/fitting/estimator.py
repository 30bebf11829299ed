"""Fits a filter that reads sensors on synthetic faults, and judges it on held-out fold 0.

Where that fold is a machine, a second filter is fitted on all of them, and ships.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor

from renfdi_codegen.bank import Filter
from renfdi_codegen.bank.weights import Array
from renfdi_train.data.dataset import Dataset, Signals
from renfdi_train.fitting.bounds import (
    CROSS,
    IDLE,
    IDLE_AT_EXTREMES,
    INPUT,
    OWN,
    SETTLING,
    Bound,
    price_of,
)
from renfdi_train.fitting.candidates import Candidate, FaultErrors, Trial
from renfdi_train.fitting.descent import BATCH_SAMPLES, Batch, batches, descend, doubt_on, log_error
from renfdi_train.fitting.windows import Windows
from renfdi_train.ren.conversion import without_signals
from renfdi_train.ren.explicit import side_by_side
from renfdi_train.ren.fault_filter import FaultFilter
from renfdi_train.ren.kernel import LANES
from renfdi_train.ren.recipes import FaultRecipe
from renfdi_train.settings import Settings


def fit_estimator(
    data: Dataset, settings: Settings, candidate: Candidate, recipe: FaultRecipe
) -> Trial:
    seed = [settings.seed, candidate.own]
    judging = np.random.default_rng(seed)
    fitting, start = np.random.default_rng([*seed, 1 + candidate.attempt]).spawn(2)
    others, n_read = [j for j in candidate.limits if j != candidate.own], len(candidate.limits)
    bounds = {j: INPUT if j < data.n_inputs else CROSS for j in others}
    bounds |= {j: OWN for j in candidate.limits if j == candidate.own}
    windows = Windows(data, settings, [*others, candidate.own], candidate.memory, recipe)
    count = LANES * max(4 * BATCH_SAMPLES // (LANES * windows.length), 4)
    held_out, fitted = (
        [Batch.of(part, n_read) for part in windows.judging(count, judging, held_out=side)]
        for side in (True, False)
    )
    price = price_of([*bounds.values(), SETTLING])

    def loss(model: FaultFilter, some: Sequence[Batch]) -> Tensor:
        now = model.ren.bounds()
        return log_error(partial(model.residual, W=model.ren.weights(now)), some) + price(now)

    def fit(on: Windows, judged: Sequence[Batch], frozen: Sequence[int]) -> tuple[FaultFilter, int]:
        first = _model(data, settings, candidate, recipe, bounds, on, start)
        return descend(
            first,
            loss,
            (batch.frozen(frozen) for batch in batches(on, n_read, candidate.steps, fitting)),
            [batch.frozen(frozen) for batch in judged],
            steps=candidate.steps,
            peak_rate=recipe.learning_rate,
            doubt=doubt_on(data),
            late=first.ren.logits,  # Or the bounds would close on a blind filter.
        )

    model, best_step = fit(windows, held_out, [])
    residual = partial(model.residual, W=model.ren.weights())

    # A few held-out stretches may happen to be easy, and new data will be no easier than
    # those that were fitted.
    def errors(frozen: Sequence[int]) -> Array:
        sides = [[b.frozen(frozen).error(residual) for b in side] for side in (held_out, fitted)]
        worse: Array = np.max(sides, axis=0)
        return worse

    # A signal that can be frozen for next to nothing is left out. It then costs the ECU
    # nothing, and cannot take the monitor out of range. It may act only rarely, so look there.
    idle: list[int] = []
    tolerated = IDLE * errors([]).sum()
    for column in range(len(others)):
        rare = Batch.of(windows.extremes(column, LANES, judging), n_read)
        acts = rare.frozen([column]).error(residual) > IDLE_AT_EXTREMES * rare.error(residual)
        if not (recipe.fixed_gains or acts) and errors([*idle, column]).sum() < tolerated:
            idle.append(column)

    healthy, own_fault, other_fault = errors(idle).tolist()
    blind = float((held_out[1].fault ** 2 * held_out[1].weight).sum(dim=1).mean().sqrt())
    with_faults = FaultErrors(healthy, own_fault, other_fault, blind)
    final = model
    if data.machines > 1:
        signals = [*others, candidate.own]
        every = Windows(data, settings, signals, candidate.memory, recipe, hold_out=False)
        final, _ = fit(every, held_out + fitted, idle)
    shipped = without_signals(final.to_filter(), [others[column] for column in idle])
    explained = healthy / (float(errors(range(len(others)))[0]) + 1e-12)
    unseen = _as_if_unseen(model, shipped, data)
    return Trial(candidate, shipped, best_step, unseen, with_faults.overall, explained, with_faults)


@torch.no_grad()
def _as_if_unseen(model: FaultFilter, shipped: Filter, data: Dataset) -> Signals:
    """The healthy residual, with the fitted samples' raised to the size of the held-out ones'."""
    x, residual = data.x * shipped.weights.uses, np.empty(data.n_samples, np.float32)
    for rows, inside in side_by_side(data):
        windows = torch.from_numpy(x[rows])
        found = model.residual(windows[..., model.read], windows[..., model.own])
        residual[rows[inside]] = found.numpy()[inside]
    held_out = data.fold == 0
    unseen, fitted = (np.abs(residual[rows]).mean() + 1e-12 for rows in (held_out, ~held_out))
    residual[~held_out] *= max(unseen / fitted, 1)
    return residual


def _model(
    data: Dataset,
    settings: Settings,
    candidate: Candidate,
    recipe: FaultRecipe,
    bounds: dict[int, Bound],
    windows: Windows,
    rng: np.random.Generator,
) -> FaultFilter:
    channels, sensor = data.channels, data.channels[candidate.own]
    starts = {
        channels[j].name: recipe.room * b.start * sensor.scale / channels[j].scale
        for j, b in bounds.items()
    }
    return FaultFilter(
        channels,
        sensor.name,
        {channels[j].name: candidate.limits[j] for j in bounds},
        form=recipe.form,
        states=candidate.states,
        neurons=candidate.neurons,
        activation=settings.filters.activation,
        memory=candidate.memory,
        start_gains=None if recipe.fixed_gains else starts,
        correlation=windows.correlation() if recipe.whitened else None,
        generator=torch.Generator().manual_seed(int(rng.integers(2**63))),
    )
