"""A GRU beside each of our filters: python -m benchmarks.gru --data DIR

It has as many multiply-adds, the same form, faults and optimiser, and the steps and attempts of the
second round that stated faults get. It starts from a state of zero and may read every signal, and
nothing bounds its gains. Gains are in standard deviations for one.
"""

import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor

from benchmarks.accuracy import Residuals, race_car_ratios, residuals_of, roll_plane_errors
from benchmarks.attack import Response, attack, explicit_response
from benchmarks.cases import Cases, command_line, print_training, spread
from benchmarks.gru_filter import GruFilter
from renfdi_codegen.bank import Bank
from renfdi_train.data.dataset import Dataset, standardised
from renfdi_train.fitting.descent import Batch, batches, descend, doubt_on, log_error
from renfdi_train.fitting.windows import Windows
from renfdi_train.ren.parameterization import whitening
from renfdi_train.ren.recipes import BY_FORM
from renfdi_train.search.estimators import attempts_of
from renfdi_train.search.screening import screen
from renfdi_train.settings import Settings

LEARNING_RATE = 0.015
WHITENING_GAIN = 30.0


def own_last(bank: Bank, sensor: int) -> list[int]:
    return sorted(range(len(bank.channels)), key=lambda j: j == len(bank.inputs) + sensor)


def loss(model: GruFilter, some: Sequence[Batch]) -> Tensor:
    return log_error(lambda x, _: model.fused(x), some)


def trained_gru(
    bank: Bank, data: Dataset, settings: Settings, sensor: int, memory: float
) -> GruFilter:
    """The best attempt on held-out data."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    threadpool_limits(1)
    torch.manual_seed(settings.seed)
    rng = np.random.default_rng(settings.seed)
    ours, n = bank.filters[sensor], len(bank.channels)
    recipe = BY_FORM[ours.form]
    windows = Windows(data, settings, own_last(bank, sensor), memory, recipe)
    held_out = [Batch.of(part, n) for part in windows.judging(256, rng)]

    work = ours.weights.multiply_adds
    units = min(range(1, 99), key=lambda units: abs(GruFilter.multiply_adds(units, n) - work))
    correlation = windows.correlation() if recipe.whitened else np.eye(n)
    white = torch.tensor(whitening(correlation, np.full(n, WHITENING_GAIN))[:n, :n]).float()
    attempts, usual = attempts_of(recipe, data.ampleness, settings.effort)
    steps = round(usual * settings.effort)
    models = [
        descend(
            GruFilter(ours.form, units, white),
            loss,
            batches(windows, n, steps, rng),
            held_out,
            steps=steps,
            peak_rate=LEARNING_RATE,
            doubt=doubt_on(data),
        )[0]
        for _ in attempts
    ]
    return min(models, key=lambda model: loss(model, held_out))


def worst_cross_gain(response: Response, data: Dataset, sensor: int, dtype: torch.dtype) -> float:
    x = np.concatenate([stretch.x for stretch in data.stretches])
    start = torch.tensor(
        x[: len(x) // 81 * 81].reshape(-1, 81, x.shape[1])[:: len(x) // 648], dtype=dtype
    )
    others = set(range(data.n_inputs, x.shape[1])) - {data.n_inputs + sensor}
    return max(attack(response, start, signal)[0] for signal in others)


def gru_response(bank: Bank, sensor: int, model: GruFilter) -> Response:
    return lambda x: model.fused(x[..., own_last(bank, sensor)])


def gru_residuals(bank: Bank, models: list[GruFilter]) -> Residuals:
    def residuals(signals: np.ndarray) -> np.ndarray:
        x = torch.tensor(standardised(signals, bank.channels))
        found = [model(x[..., own_last(bank, i)]) for i, model in enumerate(models)]
        return torch.stack(found, dim=-1).numpy() * [sensor.scale for sensor in bank.sensors]

    return residuals


def compare(cases: Cases, name: str) -> None:
    def errors(bank: Bank, residuals: Residuals) -> np.ndarray:
        if name == "race_car":
            return race_car_ratios(cases, bank, residuals)
        return roll_plane_errors(cases, residuals).max(axis=0)

    banks, figures, times = [cases.bank(name, seed) for seed in cases.seeds], [], []
    for seed, bank in zip(cases.seeds, banks, strict=True):
        data, settings = cases.dataset(name, seed)
        start = time.perf_counter()
        sensors, prospects = range(len(bank.sensors)), screen(data, settings)
        with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
            jobs = [
                pool.submit(trained_gru, bank, data, settings, i, prospects[i].memory)
                for i in sensors
            ]
            models = [job.result() for job in jobs]
        times.append(time.perf_counter() - start)
        scales = np.array([sensor.scale for sensor in bank.sensors])
        gains = np.array([f.certificate.gains[data.n_inputs :] for f in bank.filters])
        figures.append(
            {
                "REN error": errors(bank, residuals_of(bank)),
                "GRU error": errors(bank, gru_residuals(bank, models)),
                "REN cross gain, certified": (
                    gains * scales / scales[:, None] * (1 - np.eye(len(scales)))
                ).max(axis=1),
                "REN cross gain, attacked": [
                    worst_cross_gain(explicit_response(bank, i), data, i, torch.float64)
                    for i in sensors
                ],
                "GRU cross gain, attacked": [
                    worst_cross_gain(gru_response(bank, i, models[i]), data, i, torch.float32)
                    for i in sensors
                ],
            }
        )
    print(f"{'':26}" + "".join(f"{sensor.name:>22}" for sensor in bank.sensors))
    for label in figures[0]:
        columns = np.array([f[label] for f in figures]).T
        print(f"{label:26}" + "".join(f"{spread(column, '.3g'):>22}" for column in columns))
    print(f"GRU training time {spread(times, '.0f')} s")
    print_training(banks)


if __name__ == "__main__":
    command_line(
        __doc__,
        {
            name: lambda cases, name=name: compare(cases, name)
            for name in ("roll_plane", "race_car")
        },
    )
