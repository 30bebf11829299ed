"""The example plant: the roll plane of a vehicle with a nonlinear suspension, as in the paper.

A state is the positions of the body's two ends and of the two wheels, then their velocities.
The inputs `u1`, `u2` are the road's height under each wheel. The sensors `y1`, `y2` read each
suspension's stroke, and `y3`, `y4` its speed.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import InputError
from renfdi_codegen.toolchain.atomic import write_files
from renfdi_train.faults import Multisines

INPUTS, SENSORS = ("u1", "u2"), ("y1", "y2", "y3", "y4")
STEP = 0.01  # seconds, of the integrator
SAMPLE_TIME = 0.25  # seconds, of the logs
DURATION = 20.0  # seconds, of a run
ROAD_BAND = (0.3, 1.5)  # Hz
ROAD_PEAK = 0.1  # m
MAX_RUNS = 100_000

Road = Callable[[float], Array]  # From a time to the two heights (..., 2).


@dataclass(frozen=True)
class RollPlane:
    """In SI units. States are arrays (..., 8), so that many runs can go at once."""

    body_mass: float = 580.0
    wheel_mass: float = 36.26
    inertia: float = 63.3316
    track: float = 1.524
    damping: float = 710.70
    friction: float = 0.71
    stiffness: float = 19357.2
    cubic_stiffness: float = 15000.0
    tyre_stiffness: float = 96319.76

    def sensors(self, state: Array) -> Array:
        return state[..., [0, 1, 4, 5]] - state[..., [2, 3, 6, 7]]

    def derivative(self, state: Array, road: Array) -> Array:
        stroke, speed = np.split(self.sensors(state), 2, axis=-1)
        force = self.stiffness * stroke + self.cubic_stiffness * stroke**3
        force += self.damping * speed + self.friction * 0.2 * np.tanh(10 * speed)
        heave = -force.sum(axis=-1, keepdims=True) / self.body_mass
        roll = -np.diff(force) * self.track**2 / (4 * self.inertia)
        wheels = (force + self.tyre_stiffness * (road - state[..., 2:4])) / self.wheel_mass
        return np.concatenate([state[..., 4:], heave - roll, heave + roll, wheels], axis=-1)

    def advance(self, state: Array, road: Road, time: float) -> Array:
        """The state one sample time later, by the classical Runge-Kutta method."""
        for t in time + STEP * np.arange(round(SAMPLE_TIME / STEP)):
            midway = road(t + STEP / 2)
            k1 = self.derivative(state, road(t))
            k2 = self.derivative(state + STEP / 2 * k1, midway)
            k3 = self.derivative(state + STEP / 2 * k2, midway)
            k4 = self.derivative(state + STEP * k3, road(t + STEP))
            state = state + STEP / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        return state


def random_road(rng: np.random.Generator, *shape: int) -> Road:
    """The paper's inputs: a multisine under each wheel, for runs of the given shape."""
    sines = Multisines.random(rng, (*shape, 2), ROAD_BAND)
    return lambda time: ROAD_PEAK * sines.at(np.array([time]))[..., 0]


def simulate(
    runs: int = 20, seed: int = 0, plant: RollPlane | None = None, *, seconds: float = DURATION
) -> list[dict[str, Array]]:
    """Healthy runs from rest, each as a mapping of `time` and the channels' names to arrays."""
    if not 1 <= runs <= MAX_RUNS or seed < 0:
        raise InputError(
            f"give 1 to {MAX_RUNS} runs and a seed of 0 or more, not {runs} and {seed}."
        )
    if not 0 < seconds < np.inf:
        raise InputError(f"a run cannot last {seconds} s. Give a time above 0.")
    plant, road = plant or RollPlane(), random_road(np.random.default_rng(seed), runs)
    steps = round(seconds / SAMPLE_TIME)
    times = np.linspace(0, steps * SAMPLE_TIME, steps + 1)
    state, samples = np.zeros((runs, 8)), []
    for time in times:
        samples.append(np.hstack([road(time), plant.sensors(state)]))
        state = plant.advance(state, road, time)
    return [
        {"time": times, **dict(zip(INPUTS + SENSORS, run, strict=True))}
        for run in np.stack(samples, axis=-1)
    ]


def write_runs(runs: list[dict[str, Array]], folder: str | os.PathLike[str]) -> list[Path]:
    """Save runs as CSV logs. Other files of the same names are refused, not overwritten."""
    header, paths = ",".join(runs[0]) + "\n", []
    for number in range(1, len(runs) + 1):
        paths.append(path := Path(folder, f"run_{number:0{max(len(str(len(runs))), 2)}}.csv"))
        if path.is_file() and not path.read_bytes().startswith(header.encode()):
            raise InputError(
                f"{path} is not a simulated run, so it is kept. Choose another folder."
            )
    for path, run in zip(paths, runs, strict=True):
        rows = (",".join(f"{x:.9g}" for x in row) for row in zip(*run.values(), strict=True))
        write_files({path: (header + "\n".join(rows) + "\n").encode()})
    return paths
