"""What wiring and age do to a reading. Each fault takes the healthy readings (trials, window),
and returns what the sensor gives in their place, from the first sample on."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from renfdi_codegen.bank import Channel
from renfdi_codegen.bank.weights import Array, Flags

HEADROOM = 0.5  # Of the span in use: how far a sensor's measuring range goes beyond it.
OPEN, CLOSED = 4, 16  # Samples for which a loose contact stays so, on average.
SPIKE_RATE = 0.04  # Of the samples.
SPIKE_SIZES = 3.0, 6.0  # Standard deviations, as are the next two.
HUM_SIZE = 0.5
CLIP_LEVEL = 0.5
COUNTS = 2**10  # Of the converter, over the span in use.
LAG = 25  # Samples. A signal is logged some ten times as fast as it moves, so this is too slow.


def rail(reading: Array, sensor: Channel, rng: Generator) -> Array:
    """A short to the supply or to ground holds the reading at an end of the measuring range."""
    reach = (0.5 + HEADROOM) * (sensor.high - sensor.low)
    return np.zeros_like(reading) + (sensor.low + sensor.high) / 2 + _signs(reading) * reach


def loose_to_rail(reading: Array, sensor: Channel, rng: Generator) -> Array:
    """While an analogue line is open, its pull-up or pull-down resistor takes it to a rail."""
    return np.where(_open(reading, rng), rail(reading, sensor, rng), reading)


def loose_to_no_signal(reading: Array, sensor: Channel, rng: Generator) -> Array:
    """While a digital line is open, nothing arrives."""
    return np.where(_open(reading, rng), np.nan, reading)


def spikes(reading: Array, sensor: Channel, rng: Generator) -> Array:
    """Switched loads couple through a broken shield. A pulse is shorter than a sample."""
    hit = rng.random(reading.shape) < SPIKE_RATE
    hit[:, 0] = True
    sizes = rng.uniform(*SPIKE_SIZES, reading.shape) * rng.choice([-1, 1], reading.shape)
    return np.where(hit, reading + sensor.scale * sizes, reading)


def hum(reading: Array, sensor: Channel, rng: Generator) -> Array:
    """A ground loop picks up the mains or an alternator, which aliases to any frequency. Those
    near 0 and half of the sample rate are left out, as they would beat slowly."""
    frequency, phase = rng.uniform(0.05, 0.45, (len(reading), 1)), rng.random((len(reading), 1))
    cycles = frequency * np.arange(reading.shape[1]) + phase
    return np.asarray(reading + HUM_SIZE * sensor.scale * np.sin(2 * np.pi * cycles))


def frozen_with_dither(reading: Array, sensor: Channel, rng: Generator) -> Array:
    """The element has seized, but the converter's last bit still toggles."""
    count = (sensor.high - sensor.low) / COUNTS
    return np.asarray(reading[:, :1] + count * rng.integers(-1, 2, reading.shape))


def slow(reading: Array, sensor: Channel, rng: Generator) -> Array:
    """A fouled probe or a clogged line is a first-order lag."""
    pole, start = np.exp(-1 / LAG), reading[:, :1]
    return np.asarray(start + lfilter([1 - pole], [1, -pole], reading - start))


def stale(reading: Array, sensor: Channel, rng: Generator) -> Array:
    """A sender that seldom updates repeats its last value in between."""
    return reading[:, np.arange(reading.shape[1]) // LAG * LAG]


def clipped(reading: Array, sensor: Channel, rng: Generator) -> Array:
    """A worn track or a sagging supply cuts off one end of the range."""
    signs = _signs(reading)
    limit = sensor.offset + signs * CLIP_LEVEL * sensor.scale
    return np.where(signs * (reading - limit) > 0, limit, reading)


FIELD_FAULTS: dict[str, Callable[[Array, Channel, Generator], Array]] = {
    fault.__name__: fault
    for fault in (
        *(rail, loose_to_rail, loose_to_no_signal, spikes, hum),
        *(frozen_with_dither, slow, stale, clipped),
    )
}


def _signs(reading: Array) -> Array:
    return np.resize([1.0, -1.0], (len(reading), 1))


def _open(reading: Array, rng: Generator) -> Flags:
    """Gilbert's model of bursts: a Markov chain of two states, which here starts open."""
    length = reading.shape[1]
    states, means = np.resize([True, False], length), np.resize([OPEN, CLOSED], length)
    return np.array([states.repeat(rng.geometric(1 / means))[:length] for _ in reading])
