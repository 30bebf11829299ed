"""A GRU beside each of our filters: python -m benchmarks.gru --data DIR

It has as many multiply-adds, the same form, and the same faults and optimiser. It may read
every signal, and nothing bounds its gains. Gains are in standard deviations for one.
"""

import copy
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import torch
from torch import Tensor, nn

from benchmarks.accuracy import Residuals, race_car_ratios, residuals_of, roll_plane_errors
from benchmarks.attack import Response, attack, explicit_response
from benchmarks.cases import Cases, command_line, spread
from renfdi_codegen.bank import Bank
from renfdi_train.dataset import Dataset, standardised
from renfdi_train.examples import Examples, Windows
from renfdi_train.screening import screen
from renfdi_train.soap import Soap

STEPS, BATCH_SAMPLES, LEARNING_RATE = 800, 6000, 0.01


class GruFilter(nn.Module):
    def __init__(self, bank: Bank, sensor: int) -> None:
        super().__init__()
        n, ours = len(bank.channels), bank.filters[sensor]
        size = min(
            range(1, 99), key=lambda h: abs(3 * h * (h + n) + h + n - ours.weights.multiply_adds)
        )
        self.gru, self.head = nn.GRU(n, size, batch_first=True), nn.Linear(size + n, 1)
        self.own, self.observer = len(bank.inputs) + sensor, ours.form == "observer"

    def forward(self, x: Tensor) -> Tensor:
        output = self.head(torch.cat([self.gru(x)[0], x], dim=-1))[..., 0]
        return x[..., self.own] - output if self.observer else output


def trained_gru(cases: Cases, name: str, seed: int, sensor: int) -> tuple[GruFilter, float, float]:
    """The GRU, its training time, and the worst cross gain that an attack on it finds."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    bank, (data, settings) = cases.bank(name, seed), cases.dataset(name, seed)
    start, model, rng = time.perf_counter(), GruFilter(bank, sensor), np.random.default_rng(seed)
    order = sorted(range(len(bank.channels)), key=lambda j: j == model.own)
    windows = Windows(data, settings, order, screen(data, settings)[sensor].memory)

    def loss(examples: Examples) -> Tensor:
        miss = model(torch.tensor(examples.x[..., np.argsort(order)])) - torch.tensor(
            examples.fault
        )
        return miss[torch.tensor(examples.scored)].square().mean()

    held_out, parameters = windows.judging(64, rng), list(model.parameters())
    optimiser, best = Soap(p.detach().numpy() for p in parameters), (np.inf, model)
    pool = [windows.fitting(BATCH_SAMPLES // windows.length, rng) for _ in range(160)]
    for step in range(1, STEPS + 1):
        gradients = torch.autograd.grad(loss(pool[step % len(pool)]).log(), parameters)
        rate = LEARNING_RATE * min(step / 30, 1, (1 - (step - 1) / STEPS) / 0.7)
        optimiser.step([gradient.numpy() for gradient in gradients], rate)
        if step % 50 == 0:
            with torch.no_grad():
                if (error := sum(map(loss, held_out)).item()) < best[0]:
                    best = error, copy.deepcopy(model)
    model, seconds = best[1].requires_grad_(False), time.perf_counter() - start
    return model, seconds, worst_cross_gain(model, data, sensor, torch.float32)


def worst_cross_gain(response: Response, data: Dataset, sensor: int, dtype: torch.dtype) -> float:
    x = np.concatenate([stretch.x for stretch in data.stretches])
    start = torch.tensor(
        x[: len(x) // 81 * 81].reshape(-1, 81, x.shape[1])[:: len(x) // 648], dtype=dtype
    )
    others = set(range(data.n_inputs, x.shape[1])) - {data.n_inputs + sensor}
    return max(attack(response, start, signal)[0] for signal in others)


def gru_residuals(bank: Bank, models: list[GruFilter]) -> Residuals:
    def residuals(signals: np.ndarray) -> np.ndarray:
        x = torch.tensor(standardised(signals, bank.channels))
        return np.stack(
            [m(x).numpy() * s.scale for m, s in zip(models, bank.sensors, strict=True)], -1
        )

    return residuals


def compare(cases: Cases, name: str) -> None:
    def errors(bank: Bank, residuals: Residuals) -> np.ndarray:
        if name == "race_car":
            return race_car_ratios(cases, bank, residuals)
        return roll_plane_errors(cases, residuals).max(axis=0)

    figures, times = [], []
    for seed in cases.seeds:
        bank, (data, _) = cases.bank(name, seed), cases.dataset(name, seed)
        sensors = range(len(bank.sensors))
        with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
            jobs = [pool.submit(trained_gru, cases, name, seed, i) for i in sensors]
            models, seconds, found = zip(*(job.result() for job in jobs), strict=True)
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
                "GRU cross gain, attacked": found,
            }
        )
        times.append(sum(seconds))
    print(f"{'':26}" + "".join(f"{sensor.name:>22}" for sensor in bank.sensors))
    for label in figures[0]:
        columns = np.array([f[label] for f in figures]).T
        print(f"{label:26}" + "".join(f"{spread(column, '.3g'):>22}" for column in columns))
    print(f"GRU training, summed over the sensors: {spread(times, '.0f')} s")


if __name__ == "__main__":
    command_line(
        __doc__,
        {
            name: lambda cases, name=name: compare(cases, name)
            for name in ("roll_plane", "race_car")
        },
    )
