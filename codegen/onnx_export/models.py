"""The three ONNX models of a bank: their ports and their metadata."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import helper

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank_file import bank_hash
from renfdi_codegen.onnx_export.filters import one_by_one
from renfdi_codegen.onnx_export.graph import Graph, Port, Tensor, concatenate
from renfdi_codegen.onnx_export.step import Nodes, Tensors, initial_state, step
from renfdi_codegen.reference.outputs import FIELDS, fields_of
from renfdi_codegen.reference.steps import Ranges, StartsFilters
from renfdi_codegen.versions import format_of

# Pinned, or the models would need whichever runtime is as new as the installed onnx package.
IR_VERSION = 7
OPSET = 13

State = Mapping[str, NDArray[Any]]


def step_model(bank: Bank) -> onnx.ModelProto:
    """One sample through the whole monitor, with static shapes."""
    start = initial_state(bank)
    graph, results = _step_graph(bank, 1)
    finished = graph.finish([_output(port, results) for port in _ordered(bank, start, 1)])
    return _model(bank, finished, start, "One step of the monitor.")


def residuals_model(bank: Bank, *, bare: bool = False) -> onnx.ModelProto:
    """One sample through the filters alone: no alarms, and no guard against bad samples.

    From version 2 on, the state ends in a number that is 1 until the filters have started.
    A `bare` model is the filters' equations and nothing else.
    """
    graph, ranges = Graph("residuals"), Ranges.of(bank)
    z0 = np.concatenate([f.weights.z0 for f in bank.filters])
    layer = format_of(bank).layer(Nodes(graph), bank.decision, ranges, bank.reads)
    starter = layer if isinstance(layer, StartsFilters) and not bare else None
    start = {"state": np.append(z0, [1] * bool(starter)).astype(np.float32)[None]}
    signals, z = map(graph.input, [_signals(bank, 1), *_states(start, 1)])
    if starter:
        x, first = starter.for_filters(signals)
        started = first.affine(np.vstack([f.weights.Z0 for f in bank.filters]), z0)
        fresh = z.columns(len(z0), len(z0) + 1)
        z = graph.node("Where", fresh > 0.0, started, z.columns(0, len(z0)))
        next_z, residual = one_by_one(bank.filters, z, x)
        next_z = concatenate([next_z, fresh * 0.0])
    else:
        next_z, residual = one_by_one(bank.filters, z, signals - ranges.offset)
    ports = _outputs(bank, 1)[0], *_next_states(start, 1)
    finished = graph.finish(list(zip(ports, (residual, next_z), strict=True)))
    return _model(bank, finished, start, "One step of the filters. Signals must be finite.")


def sequence_model(bank: Bank) -> onnx.ModelProto:
    """A batch of whole logs through the whole monitor."""
    start, graph = initial_state(bank), Graph("sequence")
    signals = graph.input(_signals(bank, "batch", "time"))
    states = map(graph.input, _states(start, "batch"))
    next_states, outputs = _next_states(start, "batch"), _outputs(bank, "batch")
    ports = next_states + outputs
    scanned = graph.node_with_outputs(
        len(ports),
        "Scan",
        *states,
        signals,
        body=_scan_body(bank, ports),
        num_scan_inputs=1,
        scan_input_axes=[1],
        scan_output_axes=[1] * len(outputs),
    )
    results = {port.name: tensor for port, tensor in zip(ports, scanned, strict=True)}
    finished = graph.finish([_output(p, results) for p in _ordered(bank, start, "batch", "time")])
    return _model(bank, finished, start, "The monitor over a batch of sequences.")


def bank_metadata(bank: Bank) -> dict[str, str]:
    """What every model says of its bank."""
    return {
        "signals": json.dumps([channel.name for channel in bank.channels]),
        "sensors": json.dumps([sensor.name for sensor in bank.sensors]),
        "units": json.dumps(bank.given_units),
        "sample_time": json.dumps(bank.sample_time),
        "bank_hash": bank_hash(bank),
    }


def _step_graph(bank: Bank, batch: int | str) -> tuple[Graph, Tensors]:
    graph = Graph("step")
    signals = graph.input(_signals(bank, batch))
    states = {port.name: graph.input(port) for port in _states(initial_state(bank), batch)}
    return graph, step(bank, signals, states)


def _scan_body(bank: Bank, outputs: Sequence[Port]) -> onnx.GraphProto:
    """The step as Scan wants it: the state first, and no name that the outer graph has."""
    graph, results = _step_graph(bank, "batch")
    ports = [replace(p, dtype=np.float32) if p.dtype == np.uint8 else p for p in outputs]
    body = graph.finish([(port, results[port.name]) for port in ports])
    body.input.sort(key=lambda port: port.name == "signals")
    return onnx.compose.add_prefix_graph(body, "sample_")


def _output(port: Port, results: Tensors) -> tuple[Port, Tensor]:
    """A port with its result, where an enumeration at last becomes uint8."""
    result = results[port.name]
    return port, result.cast(np.uint8) if port.dtype == np.uint8 else result


def _signals(bank: Bank, *axes: int | str) -> Port:
    meaning = "Inputs, then sensors, in physical units."
    return Port("signals", np.float32, (*axes, len(bank.channels)), meaning)


def _states(start: State, batch: int | str) -> list[Port]:
    return [
        Port(name, row.dtype, (batch, row.size), f"At first the metadata's initial_{name}.")
        for name, row in start.items()
    ]


def _next_states(start: State, batch: int | str) -> list[Port]:
    return [
        replace(port, name=f"next_{port.name}", meaning=f"The {port.name} for the next call.")
        for port in _states(start, batch)
    ]


def _outputs(bank: Bank, *axes: int | str) -> list[Port]:
    """ONNX has no empty outputs, so a bank without inputs lacks `input_alarm`."""
    return [
        Port(name, field.dtype, (*axes, *field.shape(bank)), field.meaning)
        for name, field in fields_of(bank).items()
        if 0 not in field.shape(bank)
    ]


def _ordered(bank: Bank, start: State, *axes: int | str) -> list[Port]:
    """The outputs of version 1 keep their places, so the newer ones follow the next states."""
    outputs = _outputs(bank, *axes)
    newer = [port for port in outputs if FIELDS[port.name].since > 1]
    return outputs[: -len(newer)] + _next_states(start, axes[0]) + newer


def _model(bank: Bank, graph: onnx.GraphProto, start: State, meaning: str) -> onnx.ModelProto:
    model = helper.make_model(
        graph,
        ir_version=IR_VERSION,
        opset_imports=[helper.make_opsetid("", OPSET)],
        producer_name="renfdi",
        producer_version=version("renfdi"),
        doc_string=meaning,
    )
    initial = {f"initial_{name}": json.dumps(row.tolist()) for name, row in start.items()}
    helper.set_model_props(model, bank_metadata(bank) | initial)
    return model
