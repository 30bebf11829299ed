"""The whole monitor in float64: what the C, ONNX and FMU exports are checked against."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array, as_float32
from renfdi_codegen.reference.decision import Decision, DecisionState, Flags
from renfdi_codegen.reference.rollout import Filters


@dataclass(frozen=True, eq=False)
class Outputs:
    """What a monitor says. The first six have one entry for each sensor on their last axis.
    After a run, every field has a time axis before that."""

    residual: Array  # The estimated fault, in the sensor's unit.
    corrected: Array  # The reading minus the estimated fault.
    statistic: Array  # The test fails when this exceeds the threshold.
    threshold: Array
    verdict: NDArray[np.uint8]  # A `Verdict`: this sample's test, before debouncing.
    alarm: Flags  # This sensor is to blame.
    bad_sample: Flags  # A signal was NaN, infinite or absurd; its last usable value stood in.
    out_of_range: Flags  # An input that a filter uses is outside the range of training.
    unexplained: Flags  # More sensors are in alarm than `Bank.max_faults`.


@dataclass(frozen=True, eq=False)
class State:
    held: Array  # (n,): the last usable sample of each signal
    z: Array  # (m, nz): the filters' states, padded with zeros
    decision: DecisionState


class Reference:
    """A bank as pure functions of a state. Signals may have batch axes in front."""

    def __init__(self, bank: Bank) -> None:
        def gather(name: str) -> Array:
            return np.array([getattr(channel, name) for channel in bank.channels])

        self._filters, self._decision = Filters(bank.filters), Decision(bank)
        self._max_faults = bank.max_faults
        self._inputs, self._sensors = slice(len(bank.inputs)), slice(len(bank.inputs), None)
        self._offset = gather("offset")
        self._floor, self._ceiling = gather("floor"), gather("ceiling")
        self._low, self._high = gather("low"), gather("high")
        self._uses_input = np.array([f.weights.uses[self._inputs] for f in bank.filters]).T

    def initial_state(self) -> State:
        return State(self._offset, self._filters.z0, self._decision.initial_state())

    def step(self, state: State, signals: Array) -> tuple[State, Outputs]:
        """Take one sample (..., n), rounded to float32 as an ECU would receive it."""
        signals = as_float32(signals)
        usable = (signals >= self._floor) & (signals <= self._ceiling)
        held = np.where(usable, signals, state.held)
        x = held - self._offset
        z, residual = self._filters.step(state.z, x)

        # Only inputs can be out of range, or a sensor fault could hide as that.
        outside = ((held < self._low) | (held > self._high))[..., self._inputs] @ self._uses_input
        decision, statistic, verdict = self._decision.step(
            state.decision,
            residual,
            x[..., self._sensors],
            unusable=~usable[..., self._sensors],
            input_unusable=~usable[..., self._inputs] @ self._uses_input,
            input_outside=outside,
        )
        return State(held, z, decision), Outputs(
            residual=residual,
            corrected=held[..., self._sensors] - residual,
            statistic=statistic,
            threshold=decision.threshold,
            verdict=verdict,
            alarm=decision.alarm,
            bad_sample=np.asarray(~usable.all(axis=-1)),
            out_of_range=np.asarray(outside.any(axis=-1)),
            unexplained=np.asarray(decision.alarm.sum(axis=-1) > self._max_faults),
        )

    def run(self, signals: Array, state: State | None = None) -> tuple[State, Outputs]:
        """Take samples (..., T, n), from `state` or else from the start."""
        state = state or self.initial_state()
        *batch, length, n = signals.shape
        _, like = self.step(state, np.zeros((*batch, n)))
        series: dict[str, Any] = {}
        for name in (field.name for field in fields(Outputs)):
            series[name] = np.empty((length, *getattr(like, name).shape), getattr(like, name).dtype)
        for t in range(length):
            state, outputs = self.step(state, signals[..., t, :])
            for name, values in series.items():
                values[t] = getattr(outputs, name)
        return state, Outputs(**{k: np.moveaxis(v, 0, len(batch)) for k, v in series.items()})
