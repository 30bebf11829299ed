"""The whole monitor in float64: what the C, ONNX and FMU exports are checked against."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Array, as_float32
from renfdi_codegen.memory import Memory
from renfdi_codegen.reference import rollout
from renfdi_codegen.reference.operations import Filters, Float64
from renfdi_codegen.reference.outputs import FIELDS, Outputs
from renfdi_codegen.reference.rates import ABSURD, Rates
from renfdi_codegen.reference.steps import Layer, Ranges, Tensors
from renfdi_codegen.versions import format_of


@dataclass(frozen=True, eq=False)
class Stepper:
    """A monitor in NumPy, as pure functions of a state. Signals may have batch axes in front."""

    layer: Layer
    filters: Filters
    z0: Numbers

    def initial_state(self) -> Tensors:
        return self.layer.initial_state(self.z0)

    def step(self, state: Tensors, signals: Numbers) -> tuple[Tensors, Outputs]:
        """Take one sample (..., n)."""
        sensing, sensed = self.layer.sense(state, signals[..., None, :], self.filters)
        judging, fields = self.layer.judge(state, sensed)
        return sensing | judging, as_outputs(fields)

    def run(self, signals: Numbers, state: Tensors | None = None) -> tuple[Tensors, Outputs]:
        """Take samples (..., T, n), from `state` or else from the start."""
        state = state or self.initial_state()
        *batch, length, n = signals.shape
        like = vars(self.step(state, np.zeros((*batch, n), signals.dtype))[1])
        series = {name: np.empty((length, *each.shape), each.dtype) for name, each in like.items()}
        for t in range(length):
            state, outputs = self.step(state, signals[..., t, :])
            for name, values in series.items():
                values[t] = getattr(outputs, name)
        return state, Outputs(**{k: np.moveaxis(v, 0, len(batch)) for k, v in series.items()})


class Reference(Stepper):
    def __init__(self, bank: Bank) -> None:
        filters = rollout.Filters(bank.filters)
        layer = format_of(bank).layer(Float64(), bank.decision, Ranges.of(bank), bank.reads)
        super().__init__(layer, InRows(filters), filters.z0)
        self._bank, self._rates = bank, Rates.of(bank) if bank.rates else None

    def initial_state(self) -> Tensors:
        raw = {"raw": np.full((1, len(self._rates.taken)), float(ABSURD))} if self._rates else {}
        return super().initial_state() | raw

    def step(self, state: Tensors, signals: Array) -> tuple[Tensors, Outputs]:
        """The signals are rounded to float32, as an ECU would receive them."""
        if not self._rates:
            return super().step(state, as_float32(signals))
        raw, signals = self._rates.in_numpy(state["raw"][..., 0, :], as_float32(signals))
        after, outputs = super().step(state, signals)
        return after | {"raw": raw[..., None, :]}, outputs

    def save(self, state: Tensors) -> bytes:
        return Memory(self._bank).save(state)

    def resume(self, block: bytes) -> tuple[Tensors, int]:
        """The state, and the block's `MemoryStatus`."""
        memory, fresh = Memory(self._bank), self.initial_state()
        status = memory.examine(block)
        return fresh if status else memory.resume(fresh, block), status


@dataclass(frozen=True, eq=False)
class InRows:
    """Filters on plain signals (..., n), for a layer whose arrays also have an axis of rows."""

    filters: Filters

    def start(self, x: Numbers) -> Any:
        return self.filters.start(x[..., 0, :])

    def step(self, z: Numbers, x: Numbers) -> tuple[Numbers, Numbers]:
        z, residual = self.filters.step(z, x[..., 0, :])
        return z, residual[..., None, :]


def as_outputs(fields: Tensors) -> Outputs:
    """Without the axes of length 1 that the layer keeps."""
    plain = {}
    for name, tensor in fields.items():
        field = FIELDS[name]
        values = tensor[..., 0, :] if field.of else tensor[..., 0, 0]
        plain[name] = values if field.real else values.astype(field.dtype)
    return Outputs.of(plain, plain["input_alarm"].shape[-1])
