"""The fixed-point monitor in NumPy's integers: what its C must equal, bit for bit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.activations import ActivationName
from renfdi_codegen.bank.weights import as_float32
from renfdi_codegen.c.constants import Numbers, Rows
from renfdi_codegen.c.debounce import debounce_step
from renfdi_codegen.c.fixed import INVALID, LIMIT, TANH_BITS, quantise
from renfdi_codegen.reference import Outputs
from renfdi_codegen.reference.decision import Flags, Verdict


def saturate(value: Numbers) -> Numbers:
    return value.clip(-LIMIT, LIMIT)


def narrow(total: Numbers, shift: Numbers | int) -> Numbers:
    """`total / 2**shift`, rounded half up and saturated."""
    return saturate((total + (1 << shift >> 1)) >> shift)


def tanh(v: Numbers) -> Numbers:
    """The steps of c_runtime/tanh_fixed.c, which explains them."""
    one = 1 << TANH_BITS
    size = np.minimum(np.abs(v), 3 * one)
    denominator = 3 * one + (size * size >> TANH_BITS)
    guess = 0xFFFFFFFF // (denominator >> 14)
    reciprocal = guess * ((2**47 - denominator * guess) >> 16) >> 18
    factor = round(2**31 / 9) + (reciprocal * round(2**30 * 8 / 3) >> 31)
    w: Numbers = np.sign(v) * np.minimum((size * factor + 2**30) >> 31, one)
    return w


ACTIVATIONS: dict[ActivationName, Callable[[Numbers], Numbers]] = {
    "tanh": tanh,
    "relu": lambda v: np.maximum(v, 0),
}


class FixedReference:
    """Runs signals (..., T, n) from the initial state."""

    def __init__(self, bank: Bank) -> None:
        self.format = quantise(bank)
        self._constants = self.format.constants
        self._max_faults = bank.max_faults
        self._inputs, self._sensors = slice(len(bank.inputs)), slice(len(bank.inputs), None)

    def run(self, counts: Numbers) -> Outputs:
        """What `NAME_step_fixed` gives."""
        channels, uses = self._constants.channels, self._constants.uses_input.T
        counts = np.moveaxis(counts, -2, 0)
        usable = (counts >= channels["floor"]) & (counts <= channels["ceiling"])
        usable &= counts != INVALID
        held = np.where(usable, saturate(counts), 0)
        for t in range(1, len(held)):
            held[t] = np.where(usable[t], held[t], held[t - 1])

        residual = self._estimate(held)
        corrected = held[..., self._sensors] - residual
        outside = ((held < channels["low"]) | (held > channels["high"]))[..., self._inputs] @ uses
        judging = self._judging(~usable[..., self._inputs] @ uses, outside)
        statistic, threshold, verdict, alarm = self._decide(
            residual, self._bounds(corrected), judging, ~usable[..., self._sensors]
        )
        flags = ~usable.all(axis=-1), outside.any(axis=-1), alarm.sum(axis=-1) > self._max_faults
        series: tuple[Any, ...] = residual, corrected, statistic, threshold, verdict, alarm, *flags
        return Outputs(*(np.moveaxis(values, 0, counts.ndim - 2) for values in series))

    def in_units(self, outputs: Outputs) -> Outputs:
        """What `NAME_step` makes of them."""
        resolution, zero = self.format.resolutions[self._sensors], self.format.zeros[self._sensors]
        return replace(
            outputs,
            residual=as_float32(outputs.residual * resolution),
            corrected=as_float32((outputs.corrected + zero) * resolution),
            statistic=as_float32(outputs.statistic * resolution),
            threshold=as_float32(outputs.threshold * resolution),
        )

    def _estimate(self, x: Numbers) -> Numbers:
        """The filters side by side, each padded with zeros to the largest size."""
        filters = self._constants.filters
        nz, nv = max(f.n_states for f in filters), max(f.n_neurons for f in filters)
        padded = (_padded(f, nz, nv) for f in filters)
        weights, bias, shifts, z = (np.array(part) for part in zip(*padded, strict=True))
        from_z, from_w, from_x = np.split(weights, [nz, nz + nv], axis=-1)
        activations = {
            ACTIVATIONS[name]: np.array([f.activation == name for f in filters])
            for name in {f.activation for f in filters}
        }
        residual = np.empty((*x.shape[:-1], len(filters)), np.int64)
        for t, sample in enumerate(x):
            sums = (from_z @ z[..., None] + from_x @ sample[..., None, :, None])[..., 0]
            sums += bias * LIMIT
            for k in range(nv):
                v = narrow(sums[..., k], shifts[:, k])
                for activate, chosen in activations.items():
                    sums += from_w[..., k] * (activate(v) * chosen)[..., None]
            rest = narrow(sums[..., nv:], shifts[:, nv:])
            residual[t], z = rest[..., 0], rest[..., 1:]
        return residual

    def _judging(self, unusable: Flags, outside: Flags) -> Flags:
        warm_up, recovery = (self._constants.detectors[key] for key in ("warm_up", "recovery"))
        wait = warm_up
        judging = np.empty_like(outside)
        for t in range(len(judging)):
            wait = np.minimum(wait + np.where(outside[t], warm_up, 2 * unusable[t]), recovery)
            judging[t], wait = wait == 0, np.maximum(wait - 1, 0)
        return judging

    def _bounds(self, corrected: Numbers) -> Numbers:
        d, channels = self._constants.detectors, self._constants.channels
        point = corrected.clip(channels["low"][self._sensors], channels["high"][self._sensors])
        trend, latest = np.empty_like(point), np.zeros_like(point[0])
        for t in range(len(point)):
            trend[t] = latest = latest + self._times(d["tracking"], point[t] - latest)
        side = point - d["pivot"]
        bound = d["base"] + self._times(np.where(side > 0, d["rise"], -d["fall"]), side)
        bound += self._times(d["motion"], np.abs(point - trend))
        return np.maximum(saturate(bound), d["min_fault"])

    def _decide(
        self, residual: Numbers, bounds: Numbers, judging: Flags, unusable: Flags
    ) -> list[Numbers]:
        """The statistic, the threshold, the verdict and the alarm."""
        d, times = self._constants.detectors, self._times
        mean = level = envelope = counter = np.zeros_like(residual[0])
        threshold, alarm = np.maximum(d["base"], d["min_fault"]), counter != 0
        steps = []
        for t, r in enumerate(residual):
            wary = alarm.any(axis=-1, keepdims=True) & ~alarm
            bound = np.where(wary, times(d["caution"], bounds[t]), bounds[t])
            allowance = saturate(times(self._constants.cross, envelope[..., None, :]).sum(axis=-1))
            own = np.maximum(np.abs(r) - allowance, 0)
            evidence = np.minimum(own, times(d["reach"], bound)) * judging[t]

            smoothing = d["smoothing"] * judging[t]
            mean = mean + times(smoothing, np.where(r < 0, -evidence, evidence) - mean)
            level = level + times(smoothing, evidence - level)
            threshold = threshold + times(smoothing, bound - threshold)
            envelope = np.maximum(saturate(level + own - evidence), times(d["decay"], envelope))
            statistic = np.maximum(np.abs(mean), times(d["level_weight"], level))

            failed = unusable[t] | (judging[t] & (statistic > threshold))
            passed = judging[t] & ~failed & (allowance <= threshold)
            verdict = (failed * Verdict.FAILED + passed * Verdict.PASSED).astype(np.uint8)
            counter, alarm = debounce_step(d, counter, alarm, verdict)
            steps.append((statistic, threshold, verdict, alarm))
        return [np.array(series) for series in zip(*steps, strict=True)]

    def _times(self, gain: Numbers, value: Numbers) -> Numbers:
        return narrow(gain * value, self.format.gain_bits)


def _padded(f: Rows, nz: int, nv: int) -> tuple[Numbers, ...]:
    """Weights, biases, shifts and initial state, as for `nz` states and `nv` neurons."""
    n = f.weights.shape[1] - f.n_states - f.n_neurons
    rows = np.r_[: f.n_neurons, nv : nv + 1 + f.n_states]
    columns = np.r_[: f.n_states, nz : nz + f.n_neurons, nz + nv : nz + nv + n]
    weights = np.zeros((nv + 1 + nz, nz + nv + n), np.int64)
    bias, shifts = np.zeros((2, nv + 1 + nz), np.int64)
    assert f.shifts is not None
    weights[np.ix_(rows, columns)], bias[rows], shifts[rows] = f.weights, f.bias, f.shifts
    return weights, bias, shifts, np.pad(f.z0, (0, nz - f.n_states))
