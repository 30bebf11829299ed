"""A bank in fixed point: where the binary points go, and the integers that follow.

Every signal, state and neuron is an int32 *count* of a power of two, and saturates at `LIMIT`.
Each row of weights is scaled by its own power of two, so that its int64 sum cannot overflow.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank, Filter
from renfdi_codegen.bank.declaration import Constant, Numbers, Unit
from renfdi_codegen.bank.weights import Array, Weights, as_float32
from renfdi_codegen.c.constants import Constants, Rows
from renfdi_codegen.c.peaks import filter_peaks
from renfdi_codegen.errors import CheckError
from renfdi_codegen.format.fixed_point import GAIN_BITS, HEADROOM, count_of, unfit
from renfdi_codegen.proof.certificate import objection
from renfdi_codegen.reference.steps import Ranges
from renfdi_codegen.versions import format_of

# These four are also in c_runtime/fixed.h, fixed.c and tanh_fixed.c.
LIMIT_BITS = 28  # Seven values at the limit still add up within an int32.
LIMIT = 2**LIMIT_BITS
INVALID = -(2**31)
TANH_BITS = 26

MAX_SHIFT = 62
MAX_WEIGHT = 2**31 - 1
MAX_WEIGHT_SUM = 2 ** (62 - LIMIT_BITS)  # of magnitudes, so that a row's sum is within 2^62


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """A signal in its unit is `(zero + count) * 2**exponent`, and a residual lacks the zero."""

    exponents: Numbers  # (n,)
    zeros: Numbers  # (n,)
    gain_bits: int  # A gain of the decision layer is its integer over 2 to this power.
    constants: Constants
    floor: Array  # (n,): in the signals' units
    ceiling: Array

    @property
    def resolutions(self) -> Array:
        return np.ldexp(1.0, self.exponents)

    def count_of(self, unit: Unit, own: Any = 1.0, source: Any = 1.0) -> Any:
        """What one count of a constant stands for, given the resolutions of its signals."""
        return count_of(unit, self.gain_bits, own, source)

    def with_rounded_gains(self, bank: Bank) -> Bank:
        """The bank with its decision layer's gains as they are stored here."""
        d, first = bank.decision, len(bank.inputs)

        def rounded(name: str, constant: Constant, values: Numbers) -> Numbers:
            if constant.whole or constant.unit in (Unit.VALUE, Unit.READING):
                return values
            count = self.count_of(constant.unit, *d.of_signals(constant, first, self.resolutions))
            return np.asarray(getattr(self.constants.decision, name) * count)

        return replace(bank, decision=d.map(rounded))

    def to_counts(self, signals: Array) -> Numbers:
        """What `NAME_step` hands to `NAME_step_fixed`."""
        signals = as_float32(signals)
        usable = (signals >= self.floor) & (signals <= self.ceiling)
        counts = _nearest(np.where(usable, signals, 0.0) / self.resolutions) - self.zeros
        return np.where(usable, counts.clip(-LIMIT, LIMIT), INVALID).astype(np.int64)


@lru_cache(maxsize=1)
def quantise(bank: Bank) -> FixedPoint:
    """Raises CheckError unless every certificate also holds for the quantised weights."""
    ranges, first, peaks = Ranges.of(bank), len(bank.inputs), filter_peaks(bank)
    offset, d = ranges.offset, bank.decision

    spans = np.maximum(ranges.high - offset, offset - ranges.low)
    spans = HEADROOM * np.maximum(spans, [channel.scale for channel in bank.channels])
    spans[first:] = np.maximum(spans[first:], [2 * peak.residual for peak in peaks])
    spans = np.maximum(spans, format_of(bank).fixed.spans(bank))
    exponents = _exponents(np.maximum(spans, np.abs(offset) / 2**20))
    if not -120 <= exponents.min() <= exponents.max() <= 60:
        raise unfit("a signal's range is too small or too large")
    resolutions = np.ldexp(1.0, exponents)
    zeros = _nearest(offset / resolutions)

    filters = []
    for i, (f, peak) in enumerate(zip(bank.filters, peaks, strict=True)):
        rows, weights = _quantise_filter(f, peak.states, peak.neurons, exponents, first + i)
        if why_not := objection(weights, f.certificate, f.form, first + i):
            raise CheckError(
                f"in fixed point, the filter for {bank.sensors[i].name!r} fails its certificate: "
                f"{why_not}. Export it as float32, or train again with another seed."
            )
        filters.append(rows)

    gain_bits = format_of(bank).fixed.gain_bits(bank, resolutions)

    def counts(values: Array, count: Array, zero: Array | int, limit: int) -> Numbers:
        return np.asarray((_nearest(values / count) - zero).clip(-limit, limit), np.int64)

    def stored(name: str, constant: Constant, values: Numbers) -> Numbers:
        if constant.whole:
            return values
        count = count_of(constant.unit, gain_bits, *d.of_signals(constant, first, resolutions))
        if constant.unit is Unit.READING:  # Beyond the limit is as good as at it, for a sample.
            return counts(values, count, d.of_signals(constant, first, zeros)[0], LIMIT)
        if constant.unit is Unit.VALUE:
            return counts(values, count, 0, LIMIT)
        whole = np.rint(values / count)
        if np.abs(whole).max() > MAX_WEIGHT:
            raise unfit(f"the decision layer's {name} is too large")
        return np.asarray(np.where(whole == 0, np.sign(values), whole), np.int64)

    limits = (counts(each, resolutions, zeros, MAX_WEIGHT) for each in vars(ranges).values())
    constants = Constants(tuple(filters), Ranges(*limits), d.map(stored))
    return FixedPoint(
        exponents, zeros.astype(np.int64), gain_bits, constants, ranges.floor, ranges.ceiling
    )


def _quantise_filter(
    f: Filter, state_peaks: Array, neuron_peaks: Array, signals: Numbers, own: int
) -> tuple[Rows, Weights]:
    """The integers, and the real weights that they stand for exactly."""
    real = Rows.of(f)
    states = _exponents(HEADROOM * _not_far_below(state_peaks, f.certificate.P.diagonal()))
    neurons = _exponents(HEADROOM * _not_far_below(neuron_peaks, f.certificate.L))
    if f.activation == "tanh":
        neurons = np.full_like(neurons, -TANH_BITS)

    # The bias is the weight of one more column, which always holds LIMIT.
    columns = np.concatenate([states, neurons, signals, [-LIMIT_BITS]])
    rescale = columns - np.concatenate([neurons, signals[[own]], states])[:, None]
    exact = np.ldexp(np.column_stack([real.weights, real.bias]), rescale)
    sizes = np.abs(exact)
    load = np.maximum(sizes.max(axis=1) / MAX_WEIGHT, sizes.sum(axis=1) / MAX_WEIGHT_SUM)
    shifts = np.minimum(-np.frexp(np.maximum(1.001 * load, 2.0**-MAX_SHIFT))[1], MAX_SHIFT)
    if shifts.min() < 0:
        raise unfit("a filter's weights are too far apart in size")
    integers = np.rint(np.ldexp(exact, shifts[:, None]))
    z0 = np.rint(np.ldexp(real.z0, -states)).clip(-LIMIT, LIMIT)
    Z0 = np.rint(np.ldexp(real.Z0, GAIN_BITS + signals - states[:, None]))
    if np.abs(Z0).max() > MAX_WEIGHT:
        raise unfit("a filter's start is too steep")
    whole = integers.astype(np.int64)
    rows = replace(
        real,
        weights=whole[:, :-1],
        bias=whole[:, -1],
        z0=z0.astype(np.int64),
        Z0=Z0.astype(np.int64),
    )

    nz, nv = real.n_states, real.n_neurons
    shipped = np.split(np.ldexp(integers, -rescale - shifts[:, None]), [nv, nv + 1])
    blocks = [np.split(part, [nz, nz + nv, -1], axis=1) for part in shipped]
    (C1, D11, D12, bv), (C2, D21, D22, br), (A, B1, B2, bz) = blocks
    biases = bz[:, 0], bv[:, 0], br[:, 0]
    weights = Weights(A, B1, B2, C1, D11, D12, C2, D21, D22, *biases, np.ldexp(z0, states))
    return replace(rows, shifts=shifts.astype(np.int64)), weights


def _not_far_below(peaks: Array, metric: Array) -> Array:
    """A value that hardly moves must not get so fine a count that its weights lose their digits."""
    root = np.sqrt(metric)
    largest = (peaks * root).max(initial=0.0) or root.max(initial=1.0)
    return np.asarray(np.maximum(peaks, largest / root / 256))


def _exponents(spans: Array) -> Numbers:
    """The finest counts of which `LIMIT` cover the spans."""
    return np.frexp(spans)[1].astype(np.int64) - LIMIT_BITS


def _nearest(values: Array) -> Array:
    """Halves go away from zero."""
    return np.copysign(np.floor(np.abs(values) + 0.5), values)
