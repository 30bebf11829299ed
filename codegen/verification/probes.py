"""Seeded signals that take a monitor through all that it can do."""

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array, as_float32
from renfdi_codegen.reference.rates import Rates
from renfdi_codegen.reference.rollout import Filters
from renfdi_codegen.versions import format_of

MAX_PHASE = 5000  # Samples. A slower detector is followed only this far.
FAULT_GROUPS = 3
MOST_CONDITIONS = 25
BAD_SAMPLES = np.nan, np.inf, -np.inf, 3e38, -3e38


def probes(bank: Bank) -> dict[str, Array]:
    """Stretches (count, T, n) of one length, by what they hold."""
    n, m, first = len(bank.channels), len(bank.sensors), len(bank.inputs)
    warm_up, fail, heal = np.minimum(_phases(bank), MAX_PHASE).astype(int).tolist()
    length = max(warm_up + fail + heal, warm_up + 10 * n, 400)
    quiet = _quiet(bank, length)

    # Each sensor fails and heals with a few others at most, and then all do at once.
    groups = [np.arange(k, m, FAULT_GROUPS) for k in range(min(m, FAULT_GROUPS))] + [np.arange(m)]
    sizes = _fault_sizes(bank)
    faults = np.array([quiet] * len(groups))
    for stretch, group in zip(faults, groups, strict=True):
        stretch[warm_up : warm_up + fail, first + group] += sizes[group]

    found = {
        "excitation": _excitation(bank, length),
        "faults": np.concatenate([faults, _stirred(bank, quiet, warm_up, fail)]),
        "bad samples": _bad_samples(bank, quiet, warm_up, fail),
        "extremes": _extremes(bank, quiet, warm_up),
    }
    readings_for = Rates.of(bank).readings_for
    return {kind: np.array(list(map(readings_for, some))) for kind, some in found.items()}


def _phases(bank: Bank) -> tuple[float, float, float]:
    """Ample samples to warm up, to raise an alarm, and to clear it or to recover."""
    d = bank.decision
    fail, heal = (
        (d.fail_limit / d.fail_step).max(),
        ((d.fail_limit + d.heal_limit) / d.heal_step).max(),
    )
    fail, heal = format_of(bank).probing.delays(bank, fail, heal)
    return d.warm_up.max() + 20, fail + 20, heal + 100


def _fault_sizes(bank: Bank) -> Array:
    """For each sensor, a fault that shows clearly, of either sign."""
    sizes = format_of(bank).probing.clear_faults(bank) + [0.5 * s.scale for s in bank.sensors]
    signed: Array = sizes * np.resize([1, -1], len(sizes))
    return signed


def _stirred(bank: Bank, quiet: Array, start: int, fail: int) -> Array:
    """A plant that moves a little: while its sensors stand, with noise on them, and as the filters
    expect but for a fault on each of a few inputs."""
    first, rng, faulty = len(bank.inputs), np.random.default_rng(0), slice(start, start + fail)
    (scale,) = _limits(bank, "scale")
    moving = quiet + 0.02 * scale * np.sin(0.1 * np.arange(len(quiet))[:, None] + range(len(scale)))
    stuck, noisy, *others = stretches = np.array([moving] * (2 + min(first, FAULT_GROUPS)))
    stuck[faulty, 1::2] = stuck[start, 1::2]
    noisy[faulty, first:] += scale[first:] * rng.standard_normal((fail, len(bank.sensors)))
    for j, stretch in enumerate(others):
        stretch[faulty, j] += 0.8 * (bank.inputs[j].high - bank.inputs[j].offset)
    rounded: Array = as_float32(stretches)
    return rounded


def _limits(bank: Bank, *members: str) -> Array:
    return np.array([[getattr(channel, member) for channel in bank.channels] for member in members])


def _quiet(bank: Bank, length: int) -> Array:
    """A healthy plant at rest, as the filters see it: the sensors follow their own estimates."""
    offset, low, high = _limits(bank, "offset", "low", "high")
    filters, sensors = Filters(bank.filters), slice(len(bank.inputs), None)
    z, x = filters.z0, np.zeros((length + 1, len(offset)))
    for t in range(length):
        z, residual = filters.step(z, x[t])
        x[t + 1, sensors] = x[t, sensors] - 0.25 * residual
        x[t + 1] = x[t + 1].clip(low - offset, high - offset)
    signals: Array = as_float32(x[:-1] + offset)
    return signals


def _excitation(bank: Bank, length: int) -> Array:
    """Fast and slow signals in range. The small ones keep saturating neurons on their slopes."""
    offset, low, high = _limits(bank, "offset", "low", "high")
    rng, stretches = np.random.default_rng(0), []
    for hold, size in (1, 0.03), (4, 0.3), (32, 1.0):
        levels = rng.uniform(-1, 1, (length // hold + 1, len(offset))).repeat(hold, axis=0)[:length]
        x = size * levels * np.where(levels > 0, high - offset, offset - low)
        stretches.append(as_float32(offset + x))
    return np.array(stretches)


def _bad_samples(bank: Bank, quiet: Array, start: int, fail: int) -> Array:
    """Bad samples of each kind; dead signals; and inputs at and beyond the ends of their ranges."""
    first = len(bank.inputs)
    low, high, floor, ceiling = _limits(bank, "low", "high", "floor", "ceiling")
    stray, dead, departure, starved = stretches = np.array([quiet] * 4)
    absurd = _next(floor, -np.inf), _next(ceiling, np.inf)
    for j in range(len(bank.channels)):
        bad = *BAD_SAMPLES, absurd[0][j], absurd[1][j]
        stray[start + 10 * j + np.arange(len(bad)), j] = bad
    dead[start : start + fail, first:] = np.nan
    starved[start : start + fail, :first] = np.nan

    margin = (high - low) / 1000
    outside = _next(low - margin, -np.inf), _next(high + margin, np.inf)
    for j in range(first):
        departure[start + 4 * j + np.arange(4), j] = low[j], high[j], outside[0][j], outside[1][j]
    conditions = format_of(bank).probing.conditions(bank)
    for k, (j, *ends) in enumerate(conditions[:MOST_CONDITIONS]):
        near = np.clip(ends, low[j], high[j])[:, None] + [-margin[j], margin[j]]
        departure[-1 - 4 * k - np.arange(4), j] = as_float32(near.ravel())
    return stretches


def _extremes(bank: Bank, quiet: Array, start: int) -> Array:
    """The most absurd samples that still count as usable."""
    stretch = quiet.copy()
    for j, channel in enumerate(bank.channels):
        stretch[start + 6 * j + np.arange(4), j] = np.repeat([channel.floor, channel.ceiling], 2)
    return stretch[None]


def _next(values: Array, toward: float) -> Array:
    return np.nextafter(values.astype(np.float32), np.float32(toward)).astype(np.float64)
