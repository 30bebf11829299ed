"""A bank in fixed point: where the binary points go, and the integers that follow.

Every signal, state and neuron is an int32 *count* of a power of two, and saturates at `LIMIT`.
Each row of weights is scaled by its own power of two, so that its int64 sum cannot overflow.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from renfdi_codegen.bank import Bank, Filter
from renfdi_codegen.bank.weights import Array, Weights, as_float32
from renfdi_codegen.c.constants import DETECTOR_GAINS, Constants, Numbers, Rows
from renfdi_codegen.c.peaks import filter_peaks
from renfdi_codegen.errors import CheckError, InputError
from renfdi_codegen.proof.certificate import objection

# These four are also in c_runtime/fixed.h, fixed.c and tanh_fixed.c.
LIMIT_BITS = 28  # Seven values at the limit still add up within an int32.
LIMIT = 2**LIMIT_BITS
INVALID = -(2**31)
TANH_BITS = 26

HEADROOM = 16  # A value saturates at this many times the most that training's range asks of it.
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

    def to_counts(self, signals: Array) -> Numbers:
        """What `NAME_step` hands to `NAME_step_fixed`."""
        signals = as_float32(signals)
        usable = (signals >= self.floor) & (signals <= self.ceiling)
        counts = _nearest(np.where(usable, signals, 0.0) / self.resolutions) - self.zeros
        return np.where(usable, counts.clip(-LIMIT, LIMIT), INVALID).astype(np.int64)


@lru_cache(maxsize=1)
def quantise(bank: Bank) -> FixedPoint:
    """Raises CheckError unless every certificate also holds for the quantised weights."""
    real, first = Constants.of(bank), len(bank.inputs)
    channels, detectors = real.channels, real.detectors
    offset = channels["offset"]
    peaks = filter_peaks(bank)

    spans = np.maximum(channels["high"] - offset, offset - channels["low"])
    spans = HEADROOM * np.maximum(spans, [channel.scale for channel in bank.channels])
    thresholds = np.maximum(detectors["base"], detectors["min_fault"]) * detectors["caution"]
    pivots = np.abs(detectors["pivot"] - offset[first:])
    residuals = np.array([peak.residual for peak in peaks])
    spans[first:] = np.max([spans[first:], HEADROOM * thresholds, 2 * pivots, 2 * residuals], 0)
    exponents = _exponents(np.maximum(spans, np.abs(offset) / 2**20))
    if not -120 <= exponents.min() <= exponents.max() <= 60:
        raise _unfit("a signal's range is too small or too large")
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

    cross = real.cross * resolutions[first:] / resolutions[first:, None]
    largest = max(cross.max(), *(detectors[gain].max() for gain in DETECTOR_GAINS))
    gain_bits = 29 - int(np.ceil(np.log2(largest)))  # Calibration can quadruple the largest gain.
    if gain_bits < 12:
        raise _unfit(f"the decision layer has a gain of {largest:.3g}")

    def counts(values: Array, signals: slice, *, level: bool) -> Numbers:
        rounded = _nearest(values / resolutions[signals]) - (zeros[signals] if level else 0)
        return rounded.clip(-MAX_WEIGHT, MAX_WEIGHT).astype(np.int64)

    def gains(values: Array) -> Numbers:
        return np.asarray(np.maximum(np.rint(values * 2**gain_bits), values > 0), np.int64)

    sensors = slice(first, None)
    detectors = detectors | {gain: gains(detectors[gain]) for gain in DETECTOR_GAINS}
    for member, level in ("min_fault", False), ("base", False), ("pivot", True):
        detectors[member] = counts(detectors[member], sensors, level=level)
    constants = replace(
        real,
        filters=tuple(filters),
        channels={key: counts(each, slice(None), level=True) for key, each in channels.items()},
        detectors=detectors,
        cross=gains(cross),
    )
    limits = channels["floor"], channels["ceiling"]
    return FixedPoint(exponents, zeros.astype(np.int64), gain_bits, constants, *limits)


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
        raise _unfit("a filter's weights are too far apart in size")
    integers = np.rint(np.ldexp(exact, shifts[:, None]))
    z0 = np.rint(np.ldexp(real.z0, -states))
    whole = integers.astype(np.int64)
    rows = replace(real, weights=whole[:, :-1], bias=whole[:, -1], z0=z0.astype(np.int64))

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


def _unfit(cause: str) -> InputError:
    return InputError(f"this bank does not fit fixed point: {cause}. Export it as float32.")
