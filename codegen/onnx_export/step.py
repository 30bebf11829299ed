"""The monitor's step as ONNX nodes: the reference's own, on operations that build a graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import Bank, Filter
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Flags
from renfdi_codegen.onnx_export.filters import side_by_side
from renfdi_codegen.onnx_export.graph import Graph, Operand, Tensor, concatenate
from renfdi_codegen.reference import rollout
from renfdi_codegen.reference.operations import SIGNALS
from renfdi_codegen.reference.outputs import fields_of
from renfdi_codegen.reference.rates import Rates
from renfdi_codegen.reference.steps import Ranges
from renfdi_codegen.stepper import Reference
from renfdi_codegen.versions import format_of

Tensors = dict[str, Tensor]

# The state travels as two tensors, since float32 cannot count as far as a debounce may.
PACKED = {"state": np.float32, "counters": np.int32}


def initial_state(bank: Bank) -> dict[str, NDArray[Any]]:
    return packed(bank, Reference(bank).initial_state())


def packed(bank: Bank, state: dict[str, Numbers]) -> dict[str, NDArray[Any]]:
    """A state of the reference as the two state tensors, each of one row."""
    return {
        name: np.concatenate([state[part].ravel() for part in parts]).astype(PACKED[name])[None]
        for name, parts in _parts(bank).items()
    }


def unpacked(bank: Bank, tensors: Mapping[str, NDArray[Any]]) -> dict[str, Numbers]:
    state = {}
    for name, parts in _parts(bank).items():
        ends = np.cumsum([like.size for like in parts.values()])
        for (part, like), end in zip(parts.items(), ends, strict=True):
            values = tensors[name][0, end - like.size : end]
            state[part] = values.reshape(like.shape).astype(like.dtype)
    return state


def step(bank: Bank, signals: Tensor, before: Tensors) -> Tensors:
    """The fields of `Outputs`, with `next_state` and `next_counters`. Rows are the batch.

    Enumerations are still float32, as TensorRT makes uint8 only from that, and only in an output.
    """
    parts, state = _parts(bank), {}
    for name, tensor in before.items():
        start = 0
        for part, first in parts[name].items():
            values = tensor.columns(start, start := start + first.size).reshape(-1, *first.shape)
            state[part] = values > 0 if first.dtype == bool else values

    layer = format_of(bank).layer(Nodes(signals.graph), bank.decision, Ranges.of(bank), bank.reads)
    signals, taking = signals.reshape(0, 1, -1), {}
    if bank.rates:
        taking["raw"], signals = Rates.of(bank).step(Nodes(signals.graph), state["raw"], signals)
    sensing, sensed = layer.sense(state, signals, _Filters(bank.filters))
    judging, fields = layer.judge(state, sensed)

    after, results = taking | sensing | judging, {}
    for name, field in fields_of(bank).items():
        values = fields[name].reshape(0, -1) if field.of else fields[name].reshape(-1)
        results[name] = values.cast(np.float32) if field.dtype == np.uint8 else values
    for name, initial in parts.items():
        rows = [after[part].reshape(0, -1) for part in initial]
        rows = [
            r.cast(np.int32) if p.dtype == bool else r
            for r, p in zip(rows, initial.values(), strict=True)
        ]
        results[f"next_{name}"] = concatenate(rows)
    return results


def _parts(bank: Bank) -> dict[str, dict[str, Numbers]]:
    """The parts of each state tensor at the start."""
    state = Reference(bank).initial_state()
    real = {name: part for name, part in state.items() if part.dtype == float}
    return {"state": real, "counters": {k: v for k, v in state.items() if k not in real}}


@dataclass(frozen=True)
class _Filters:
    filters: Sequence[Filter]

    def start(self, x: Tensor) -> Tensor:
        padded = rollout.Filters(self.filters)
        z = x @ padded.Z0.reshape(padded.z0.size, -1).T
        return z.reshape(-1, *padded.z0.shape) + padded.z0

    def step(self, z: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        z, residual = side_by_side(self.filters, z.reshape(0, -1), x.reshape(0, -1))
        return z.reshape(0, len(self.filters), -1), residual.reshape(0, 1, -1)


@dataclass(frozen=True)
class Nodes:
    """The `Operations`, on tensors of rank 3. In a shape, 0 keeps the size of the batch."""

    graph: Graph

    def number(self, value: float) -> float:
        return value

    def times(self, number: Operand, value: Operand) -> Tensor:
        return self.graph.node("Mul", number, value)

    def saturate(self, value: Tensor) -> Tensor:
        return value

    def mix(self, matrix: Numbers, values: Tensor) -> Tensor:
        if matrix.ndim == 2:
            return values @ matrix.T
        # OpenVINO's MatMul cannot broadcast one view to several while the batch is dynamic.
        values = values.apply("Expand", self.graph.indices([1, len(matrix), 1]))
        return (values.transpose(1, 0, 2) @ matrix.mT).transpose(1, 0, 2)

    def gather(self, matrix: Flags, flags: Tensor) -> Tensor:
        return flags.cast(np.float32) @ matrix.T.astype(float) > 0.0

    def where(self, condition: Operand, yes: Operand, no: Operand) -> Tensor:
        return self.graph.node("Where", condition, yes, no)

    def maximum(self, a: Operand, b: Operand) -> Tensor:
        return self.graph.maximum(a, b)

    def minimum(self, a: Operand, b: Operand) -> Tensor:
        return self.graph.minimum(a, b)

    def largest(self, values: Tensor, axis: int) -> Tensor:
        return values.apply("ReduceMax", axes=[3 + axis])

    def total(self, values: Tensor, axis: int) -> Tensor:
        return values.apply("ReduceSum", self.graph.indices([3 + axis]))

    def any(self, flags: Tensor, axis: int) -> Tensor:
        return self.total(flags.cast(np.float32), axis) > 0.0

    def count(self, flags: Tensor) -> Tensor:
        return self.total(flags.cast(np.float32), SIGNALS).cast(np.int32)

    def join(self, parts: Sequence[Tensor], axis: int) -> Tensor:
        return self.graph.node("Concat", *parts, axis=3 + axis)

    def take(self, values: Tensor, places: Numbers) -> Tensor:
        return values.apply("Gather", self.graph.indices(places), axis=-1)
