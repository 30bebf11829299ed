"""Synthetic sensor faults. Each is what it adds to a healthy reading, from its onset on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from renfdi_codegen.bank.weights import Array

FaultKind = Literal["bias", "drift", "gain", "stuck", "noise", "multisine"]


@dataclass(frozen=True, eq=False)
class Draw:
    """What a batch of faults is drawn from. Arrays are (batch, time), or broadcast to that."""

    reading: Array  # The healthy sensor, in its unit.
    age: Array  # Samples since the onset; negative before it.
    size: Array  # Signed, in the sensor's unit.
    magnitude: float  # The sensor's typical (root mean square) reading.
    band: tuple[float, float]  # Of multisines, in cycles a sample.
    rng: np.random.Generator


def bias(draw: Draw) -> Array:
    return draw.size


def drift(draw: Draw) -> Array:
    """A ramp that reaches the size at the end."""
    return draw.size * (draw.age + 1) / np.maximum(draw.age[:, -1:] + 1, 1)


def gain(draw: Draw) -> Array:
    """An error of scale, which has the size at a typical reading."""
    return draw.size * draw.reading / draw.magnitude


def stuck(draw: Draw) -> Array:
    """The reading freezes. This fault has no size of its own."""
    onset = np.argmax(draw.age >= 0, axis=1, keepdims=True)
    return np.take_along_axis(draw.reading, onset, axis=1) - draw.reading


def noise(draw: Draw) -> Array:
    """White noise, with the size as its standard deviation."""
    return draw.size * draw.rng.standard_normal(draw.reading.shape)


def multisine(draw: Draw) -> Array:
    """The paper's fault, with the size as the bound on its peak."""
    sines = Multisines.random(draw.rng, (len(draw.reading),), draw.band)
    return draw.size * sines.at(draw.age, np.float32)  # Its sines are ten times as fast.


FAULTS: dict[FaultKind, Callable[[Draw], Array]] = {
    "bias": bias,
    "drift": drift,
    "gain": gain,
    "stuck": stuck,
    "noise": noise,
    "multisine": multisine,
}


def fault(kind: FaultKind, draw: Draw) -> Array:
    """A batch of faults of one kind: zero before their onsets."""
    return np.where(draw.age >= 0, FAULTS[kind](draw), 0.0)


@dataclass(frozen=True, eq=False)
class Multisines:
    """The paper's random signals: 2 to 10 sines, with amplitudes drawn from [0.1, 1] and then
    scaled so that their sum is the largest of them. The last axis runs over the sines."""

    amplitude: Array
    frequency: Array
    phase: Array

    @staticmethod
    def random(
        rng: np.random.Generator, shape: tuple[int, ...], band: tuple[float, float]
    ) -> "Multisines":
        present = np.arange(10) < rng.integers(2, 11, (*shape, 1))
        amplitude = rng.uniform(0.1, 1.0, present.shape) * present
        amplitude *= amplitude.max(-1, keepdims=True) / amplitude.sum(-1, keepdims=True)
        frequency = rng.uniform(*band, present.shape)
        return Multisines(amplitude, frequency, rng.uniform(0, 0.94 * np.pi, present.shape))

    def at(self, time: Array, precision: type[np.floating] = np.float64) -> Array:
        """The signals (..., T) at the given times (T,) or (..., T)."""
        amplitude, frequency, phase, time = (
            each.astype(precision) for each in (self.amplitude, self.frequency, self.phase, time)
        )
        angle = 2 * np.pi * frequency[..., None] * time[..., None, :] + phase[..., None]
        total: Array = np.einsum("...k,...kt->...t", amplitude, np.sin(angle))
        return total
