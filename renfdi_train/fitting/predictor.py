"""Fits a filter that predicts its sensor from inputs alone, and cross-validates it.

One network is fitted on all healthy data, and ships. Beside it, one for each fold is fitted on the
other folds. Their errors on what they never saw stop the training, and later set the thresholds.
"""

import copy
from collections.abc import Iterator, Sequence

import numpy as np
import torch
from torch import Tensor

from renfdi_train.data.dataset import Dataset, Signals
from renfdi_train.fitting.bounds import IDLE, IDLE_AT_EXTREMES, INPUT, SETTLING, price_of
from renfdi_train.fitting.candidates import Candidate, Trial
from renfdi_train.fitting.descent import LATE, POWER, learning_rate
from renfdi_train.fitting.lanes import Lanes, lanes
from renfdi_train.fitting.soap import Soap
from renfdi_train.ren.conversion import without_signals
from renfdi_train.ren.explicit import side_by_side
from renfdi_train.ren.fault_filter import SLOWEST
from renfdi_train.ren.network import RobustREN
from renfdi_train.ren.team import Team
from renfdi_train.settings import Settings

MOMENTUM = 0.8
DRIVE = 8.0  # The neurons' first weights are this many times the usual, so that they bend at once.
CHECK_EVERY = 25  # steps
WORSE = 1.1  # Training stops where the error on unseen folds is this many times its least.
HEAT = 0.2  # After this share of the steps, a team is given up
HOPELESS = 0.98  # if that error is still this share of the signal.
EXTREME = 0.002  # The share of the samples that count as furthest out.


def fit_predictor(data: Dataset, settings: Settings, candidate: Candidate) -> Trial:
    rng = np.random.default_rng([settings.seed, candidate.own])
    signals = [*candidate.limits, candidate.own]
    team, best_step = _descend(
        Team(_network(data, settings, candidate, rng), data.n_folds + 1),
        lanes(data, settings, signals, candidate.memory, rng),
        candidate,
        data,
    )

    def unseen(frozen: Sequence[int]) -> Signals:
        return _honest_residual(team, data, signals, frozen)

    # An input that can be frozen for next to nothing is left out. It then costs the ECU nothing,
    # and cannot take the monitor out of range. The logs cannot show the use of a declared shift.
    idle: list[int] = []
    residual = full = unseen([])
    for column, j in enumerate(candidate.limits):
        size, without = np.abs(data.x[:, j]), unseen([*idle, column])
        rare = size >= np.quantile(size, 1 - EXTREME)
        acts = _rms(without[rare]) > IDLE_AT_EXTREMES * _rms(full[rare])
        if not (acts or data.shifts(settings)[:, j].any() or _rms(without) > IDLE * _rms(full)):
            idle, residual = [*idle, column], without

    shipped = without_signals(team.to_filter(-1, data.scales, signals), [signals[k] for k in idle])
    alone = _rms(unseen(range(len(candidate.limits))))
    return Trial(candidate, shipped, best_step, residual, _rms(residual), _rms(residual) / alone)


def _network(
    data: Dataset, settings: Settings, candidate: Candidate, rng: np.random.Generator
) -> RobustREN:
    scales, memory = data.scales, candidate.memory
    limits = [gain * scales[j] / scales[candidate.own] for j, gain in candidate.limits.items()]
    # The first reading must be forgotten within a run, or a fault in it would pass for good.
    slowest = min(SLOWEST * memory, max(data.age.max() / 3, 3 * memory))
    ren = RobustREN(
        [*limits, slowest],
        [INPUT.start] * len(limits) + [3 * memory],
        candidate.states,
        candidate.neurons,
        memory=memory,
        sharpness=candidate.recipe.sharpness,
        activation=settings.filters.activation,
        generator=torch.Generator().manual_seed(int(rng.integers(2**63))),
    )
    ren.inflow.data[: candidate.neurons] *= DRIVE
    return ren


def _descend(
    team: Team, windows: Iterator[Lanes], candidate: Candidate, data: Dataset
) -> tuple[Team, int]:
    """The team as it was last before its error on unseen folds rose, and the step of the least."""
    parameters, steps = list(team.parameters()), candidate.steps
    optimiser = Soap((p.detach().numpy() for p in parameters), momentum=MOMENTUM, team=True)
    price = price_of([INPUT] * len(candidate.limits) + [SETTLING])
    left_out = torch.arange(data.n_folds + 1)[:, None, None]
    # Ample data are not learned by heart so soon, and the noise of a few batches would mislead.
    careful = data.ampleness < 1

    best, least, best_step, z = team, np.inf, steps, torch.zeros(())
    for step, now in zip(range(1, steps + 1), windows, strict=False):
        bounds = team.ren.bounds()
        z = torch.where(now.fresh[:, None], team.start(now.x[:, 0]), z.detach())
        residual, z = team(now.x, z, team.ren.weights(bounds))
        errors = (residual.square() * ((now.fold >= 0) & (now.fold != left_out))).mean(dim=-1)
        loss = ((errors + 1e-12) ** POWER).mean(dim=-1).log() / (2 * POWER) + price(bounds)
        gradients = torch.autograd.grad(loss.sum(), parameters)
        for parameter, gradient in zip(parameters, gradients, strict=True):
            if parameter is team.ren.logits and step < LATE * steps:
                gradient.zero_()
        rate = learning_rate(candidate.recipe.learning_rate, step, steps)
        optimiser.step((gradient.numpy() for gradient in gradients), rate)
        heat = step == round(HEAT * steps)
        check = careful and (step % CHECK_EVERY == 0 or step == steps)
        if not (heat or check):
            continue
        error = _rms(_honest_residual(team, data, [*candidate.limits, candidate.own], []))
        if heat and error > HOPELESS * _rms(data.x[:, candidate.own]):
            break
        if check and error < least:
            best, least, best_step = copy.deepcopy(team), error, step
        elif check and error > WORSE * least and step > 2 * best_step:
            break
    return best, best_step


@torch.no_grad()
def _honest_residual(
    team: Team, data: Dataset, signals: Sequence[int], frozen: Sequence[int]
) -> Signals:
    """Each sample's residual from the member that was not fitted on it, or 0 if disabled.

    The member that ships has seen them all, but may have been caught in mid-stride. If it does
    worse, the residuals are its own.
    """
    W, x = team.ren.weights(), data.x[:, signals]
    x[:, list(frozen)] = 0
    unseen, shipped = np.empty((2, len(x)), np.float32)
    for rows, inside in side_by_side(data):
        windows: Tensor = torch.from_numpy(x[rows])
        members = team(windows, team.start(windows[:, 0]), W)[0].numpy()
        unseen[rows[inside]] = np.take_along_axis(members, data.fold[rows][None], 0)[0][inside]
        shipped[rows[inside]] = members[-1][inside]
    enabled = data.enabled[:, signals[-1]]
    return max(unseen * enabled, shipped * enabled, key=_rms)


def _rms(values: Signals) -> float:
    return float(np.sqrt(np.mean(np.square(values, dtype=np.float64)))) + 1e-12
