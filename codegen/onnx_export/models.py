"""The three ONNX models of a bank: their ports and their metadata."""

import json
from collections.abc import Mapping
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
from renfdi_codegen.onnx_export.graph import Graph, Port, Shape
from renfdi_codegen.onnx_export.step import initial_state, step

# Pinned, or the models would need whichever runtime is as new as the installed onnx package.
IR_VERSION = 7
OPSET = 13

State = Mapping[str, NDArray[Any]]


def step_model(bank: Bank) -> onnx.ModelProto:
    """One sample through the whole monitor, with static shapes."""
    return _model(bank, _step_graph(bank, 1), initial_state(bank), "One step of the monitor.")


def residuals_model(bank: Bank) -> onnx.ModelProto:
    """One sample through the filters alone: no alarms, and no guard against bad samples."""
    start = {"state": np.concatenate([f.weights.z0 for f in bank.filters], dtype=np.float32)[None]}
    graph = Graph("residuals")
    signals, z = map(graph.input, [_signals(bank, 1), *_states(start, 1)])
    offset = np.array([channel.offset for channel in bank.channels])
    next_z, residual = one_by_one(bank.filters, z, signals - offset)
    ports = _outputs(bank, 1)[0], *_next_states(start, 1)
    finished = graph.finish(list(zip(ports, (residual, next_z), strict=True)))
    return _model(bank, finished, start, "One step of the filters. Signals must be finite.")


def sequence_model(bank: Bank) -> onnx.ModelProto:
    """A batch of whole logs through the whole monitor."""
    start, graph = initial_state(bank), Graph("sequence")
    signals = graph.input(_signals(bank, "batch", "time"))
    states = map(graph.input, _states(start, "batch"))
    outputs, next_states = _outputs(bank, "batch", "time"), _next_states(start, "batch")
    results = graph.node_with_outputs(
        len(next_states) + len(outputs),
        "Scan",
        *states,
        signals,
        body=_scan_body(bank),
        num_scan_inputs=1,
        scan_input_axes=[1],
        scan_output_axes=[1] * len(outputs),
    )
    scanned = list(zip(next_states + outputs, results, strict=True))
    finished = graph.finish(scanned[len(next_states) :] + scanned[: len(next_states)])
    return _model(bank, finished, start, "The monitor over a batch of sequences.")


def bank_metadata(bank: Bank) -> dict[str, str]:
    """What every model says of its bank."""
    return {
        "signals": json.dumps([channel.name for channel in bank.channels]),
        "sensors": json.dumps([sensor.name for sensor in bank.sensors]),
        "units": json.dumps([channel.unit for channel in bank.channels]),
        "sample_time": json.dumps(bank.sample_time),
        "bank_hash": bank_hash(bank),
    }


def _step_graph(bank: Bank, batch: int | str) -> onnx.GraphProto:
    start, graph = initial_state(bank), Graph("step")
    signals = graph.input(_signals(bank, batch))
    results = step(bank, signals, {p.name: graph.input(p) for p in _states(start, batch)})
    ports = _outputs(bank, batch) + _next_states(start, batch)
    return graph.finish([(port, results[port.name]) for port in ports])


def _scan_body(bank: Bank) -> onnx.GraphProto:
    """The step as Scan wants it: the state first, and no name that the outer graph has."""
    body = onnx.compose.add_prefix_graph(_step_graph(bank, "batch"), "sample_")
    for ports in body.input, body.output:
        ports.sort(key=lambda port: not port.name.endswith(("state", "counters")))
    return body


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
    each: Shape = (*axes, len(bank.sensors))
    return [
        Port("residual", np.float32, each, "The estimated fault, in the sensor's unit."),
        Port("corrected", np.float32, each, "The reading minus the estimated fault."),
        Port("statistic", np.float32, each, "The test fails when this exceeds the threshold."),
        Port("threshold", np.float32, each, "In the sensor's unit."),
        Port("verdict", np.uint8, each, "Before debouncing: 0 none, 1 passed, 2 failed."),
        Port("alarm", np.bool_, each, "This sensor is to blame."),
        Port("bad_sample", np.bool_, axes, "A signal was NaN, infinite or absurd."),
        Port("out_of_range", np.bool_, axes, "An input is outside the range of training."),
        Port("unexplained", np.bool_, axes, "More alarms than sensor faults explain."),
    ]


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
