"""What the float64 reference says of some signals, and how far rounding may take an export.

Both are measured. The filters run again with their weights' last bits shaken, which gives the
tolerance on the residuals. The decision layer then runs again, several times, with the residuals
moved by that tolerance and its own state shaken. An export must stay among those runs.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from renfdi_codegen.bank import Bank, Filter
from renfdi_codegen.bank.weights import Array, Flags, as_float32
from renfdi_codegen.format.fixed_point import GAIN_BITS
from renfdi_codegen.guarantees import settling_samples
from renfdi_codegen.reference import Outputs
from renfdi_codegen.reference.outputs import FIELDS
from renfdi_codegen.reference.rates import Rates
from renfdi_codegen.reference.rollout import Filters
from renfdi_codegen.reference.steps import Sensed, Tensors
from renfdi_codegen.stepper import InRows, Reference, as_outputs
from renfdi_codegen.versions import format_of

EPSILON = float(np.finfo(np.float32).eps)
SHAKES = 3
SAFETY = 16
BATCH = 32

# Fixed point adds these counts to the tolerance on a residual, and one for each sample that the
# filter takes to settle, as rounding errors pile up for that long. Its gains are coarser too.
FIXED_COUNTS = 256
FIXED_EPSILON = 2.0**-17


@dataclass(frozen=True, eq=False)
class Expectation:
    """One stretch of signals (T, n), taken from the initial state."""

    kind: str
    signals: Array
    outputs: Outputs
    low: Outputs  # The least and the most that are right.
    high: Outputs
    close: Flags  # (T,): rounding has tipped a decision, so only the residuals are known.
    tolerance: Array  # (m,): on the residuals
    restarted: bool = False  # The filters started again after the first sample.

    def __getitem__(self, rows: slice) -> "Expectation":
        series = "signals", "outputs", "low", "high", "close"
        return replace(self, **{name: getattr(self, name)[rows] for name in series})


def expect(
    bank: Bank, stretches: Mapping[str, Sequence[Array] | Array], resolution: Array | None = None
) -> list[Expectation]:
    """Run the reference on stretches (T, n), listed by kind, many at a time. For fixed point,
    `resolution` is one count of each sensor."""
    listed = [(kind, as_float32(each)) for kind, several in stretches.items() for each in several]
    return [
        expectation
        for start in range(0, len(listed), BATCH)
        for expectation in _expect(bank, listed[start : start + BATCH], resolution)
    ]


def cut(bank: Bank, signals: Array) -> list[Array]:
    """A long log as stretches that the reference can take side by side. Each is long enough for
    rounding to reach its full effect, as a contracting filter forgets what came before."""
    settling = max(settling_samples(f.certificate.contraction) for f in bank.filters)
    length = max(2048, 2 * (settling + bank.decision.warm_up.max()))
    return np.array_split(signals, -(-len(signals) // length)) if len(signals) else []


def _expect(
    bank: Bank, listed: Sequence[tuple[str, Array]], resolution: Array | None
) -> list[Expectation]:
    lengths, rng = np.array([len(signals) for _, signals in listed]), np.random.default_rng(0)
    batch = np.full((lengths.max(), len(listed), 1, len(bank.channels)), np.nan)
    rates = Rates.of(bank)
    for k, (_, signals) in enumerate(listed):
        batch[: len(signals), k, 0] = rates.over(signals)

    series, tolerance = _sense(bank, batch, lengths, rng)
    if resolution is not None:
        memory = np.array([settling_samples(f.certificate.contraction) for f in bank.filters])
        tolerance = tolerance + (FIXED_COUNTS + memory) * resolution
    runs, close = _judge(bank, series, tolerance, resolution, rng)

    plain, low, high = runs[:, 0], {}, {}
    for name, values in vars(runs).items():
        low[name], high[name] = values.min(axis=1), values.max(axis=1)
        if FIELDS[name].real and name != "residual":
            room = high[name] - low[name] + tolerance[:, 0] + SAFETY * EPSILON * abs(values[:, 0])
            low[name], high[name] = low[name] - room, high[name] + room
    again = np.array([np.broadcast_to(s.fresh, (len(listed), 1, 1)) for s in series])[1:, :, 0, 0]
    least, most = Outputs(**low), Outputs(**high)
    return [
        Expectation(
            kind,
            signals,
            plain[:, k],
            least[:, k],
            most[:, k],
            close[:, k],
            tolerance[k, 0],
            bool(again[:, k].any()),
        )[: len(signals)]
        for k, (kind, signals) in enumerate(listed)
    ]


def _sense(
    bank: Bank, batch: Array, lengths: Array, rng: np.random.Generator
) -> tuple[list[Sensed], Array]:
    """The samples after the filters, and the tolerance (stretches, 1, m) on their residuals."""
    layer, m = Reference(bank).layer, len(bank.sensors)
    filters = Filters(
        [*bank.filters, *(_shaken(f, rng) for _ in range(SHAKES) for f in bank.filters)]
    )
    state, series, change = layer.initial_state(filters.z0), [], np.zeros(())
    for t, samples in enumerate(batch):
        sensing, sensed = layer.sense(state, samples, InRows(filters))
        state |= sensing
        residuals = sensed.residual.reshape(len(samples), -1, m)
        apart = np.abs(residuals - residuals[:, :1]).max(axis=1, keepdims=True)
        change = np.maximum(change, apart * (t < lengths[:, None, None]))
        series.append(sensed._replace(residual=residuals[:, :1].copy()))
    return series, SAFETY * (change + EPSILON * np.array([sensor.scale for sensor in bank.sensors]))


def _judge(
    bank: Bank,
    series: list[Sensed],
    tolerance: Array,
    resolution: Array | None,
    rng: np.random.Generator,
) -> tuple[Outputs, Flags]:
    """Outputs (T, runs, stretches, ...), and where the runs have counted or decided differently.
    The first run is the plain one, and the others are shaken in opposite pairs."""

    def signs(*shape: int) -> Array:
        half = rng.choice([-1.0, 1.0], (SHAKES, 1, *shape))
        return np.concatenate([0 * half[:1], half, -half])

    reference = Reference(bank.on_rates())
    layer, state = reference.layer, reference.initial_state()
    moves = signs(1, len(bank.sensors)) * tolerance
    real = {name for name, part in state.items() if part.dtype == float}
    probing = format_of(bank).probing
    rounded = sorted(real - probing.unrounded)
    epsilon = EPSILON if resolution is None else FIXED_EPSILON
    factors = {name: 1 + epsilon * signs(*state[name].shape) for name in rounded}
    # Fixed point also rounds each of a sensor's means to a count, in every step.
    count = np.pad(0 * tolerance[0, 0] if resolution is None else resolution, (len(bank.inputs), 0))
    slips = {name: count * signs(*state[name].shape) for name in sorted(probing.in_counts)}
    bit = 0 if resolution is None else 2.0**-GAIN_BITS
    slips |= {name: bit * signs(*state[name].shape) for name in sorted(probing.in_gains)}
    limits, steps = probing.count_limits(bank), list[Tensors]()
    close = np.zeros((len(series), len(tolerance)), bool)
    for t, sensed in enumerate(series):
        held, usable = (np.broadcast_to(a, (len(moves), *a.shape)) for a in sensed[:2])
        state, fields = layer.judge(
            state, Sensed(held, usable, sensed.residual + moves, sensed.fresh)
        )
        for name, part in state.items():
            if name in factors:
                state[name] = part * factors[name] + slips.get(name, 0)
            elif name not in real and part.ndim == 4:
                counted = np.minimum(part, limits[name]) if name in limits else part
                close[t] |= (counted != counted[0]).any(axis=(0, 2, 3))
        steps.append(vars(as_outputs(fields)))
    return Outputs(**{name: np.array([step[name] for step in steps]) for name in FIELDS}), close


def _shaken(f: Filter, rng: np.random.Generator) -> Filter:
    """Rounding in a sum acts like a change in the last bits of its weights. So what such a change
    does to the residual measures what any order of float32 sums may do, on these very signals."""

    def shake(weights: Array) -> Array:
        signs: Array = rng.choice([-1.0, 1.0], weights.shape)
        return weights * (1 + EPSILON * signs)

    return replace(f, weights=f.weights.map(shake))
