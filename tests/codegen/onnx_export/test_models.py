import ctypes
import json
import re

import numpy as np
import onnx
import onnxruntime
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from onnx import TensorProto
from threadpoolctl import threadpool_limits

from renfdi_codegen.bank import MAX_COUNT
from renfdi_codegen.bank_file import bank_hash
from renfdi_codegen.errors import InputError
from renfdi_codegen.export import export
from renfdi_codegen.onnx_export import residuals_model, sequence_model, step_model
from renfdi_codegen.toolchain.compiler import build_library
from tests.backends import SHAPES, assert_like_the_reference, rough_signals
from tests.banks import random_bank, random_signals
from tests.c_tools import run, with_constants

MODELS = step_model, residuals_model, sequence_model


@pytest.fixture(params=SHAPES)
def bank(request):
    return random_bank(**SHAPES[request.param])


def start(model, batch=1):
    """A function from signals to outputs that knows only what the model says of itself."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # Others would only spin.
    session = onnxruntime.InferenceSession(model.SerializeToString(), options)
    metadata = session.get_modelmeta().custom_metadata_map
    state = {
        name: np.array(json.loads(metadata[f"initial_{name}"]) * batch, dtype)
        for name, dtype in (("state", np.float32), ("counters", np.int32))
        if f"initial_{name}" in metadata
    }

    def call(signals):
        values = session.run(None, {"signals": signals.astype(np.float32), **state})
        outputs = {port.name: v for port, v in zip(session.get_outputs(), values, strict=True)}
        state.update({name: outputs.pop(f"next_{name}") for name in state})
        return outputs

    return call


def stepped(model, signals):
    steps = list(map(start(model), signals[:, None]))
    return {name: np.concatenate([step[name] for step in steps]) for name in steps[0]}


def test_the_step_is_the_whole_monitor(bank):
    signals = rough_signals(bank)
    outputs = stepped(step_model(bank), signals)
    of_sensors, of_inputs = (13, 3) if bank.version > 2 else (10, 1)
    assert len(outputs) == of_sensors + of_inputs * bool(bank.inputs)
    assert_like_the_reference(bank, signals, outputs)


@settings(max_examples=12)
@given(st.integers(0, 3), st.integers(1, 4), st.integers(1, 9), st.integers(0, 9), st.booleans())
def test_banks_of_many_sizes_give_the_residuals(inputs, sensors, states, neurons, relu):
    activation = "relu" if relu else "tanh"
    bank = random_bank(
        inputs=inputs, sensors=sensors, states=states, neurons=neurons, activation=activation
    )
    signals = random_signals(bank, 40)
    for model in residuals_model, step_model:
        residual = stepped(model(bank), signals)["residual"]
        assert_like_the_reference(bank, signals, {"residual": residual})


def test_the_sequence_keeps_the_logs_of_a_batch_apart_and_continues(bank):
    logs = np.stack([rough_signals(bank), random_signals(bank, 420, seed=1)])
    call = start(sequence_model(bank), batch=2)
    first, second = call(logs[:, :150]), call(logs[:, 150:])
    for k, signals in enumerate(logs):
        outputs = {name: np.concatenate([first[name][k], second[name][k]]) for name in first}
        assert_like_the_reference(bank, signals, outputs)


@pytest.mark.parametrize("build", [step_model, sequence_model])
def test_the_outputs_of_earlier_versions_keep_their_places(build):
    old, new = ([port.name for port in build(random_bank(version=v)).graph.output] for v in (2, 3))
    assert new[: len(old)] == old
    assert old == [
        *("residual", "corrected", "statistic", "threshold", "verdict", "alarm", "bad_sample"),
        *("out_of_range", "unexplained", "next_state", "next_counters", "input_alarm", "kind"),
    ]


def test_counters_are_exact_beyond_the_whole_numbers_of_float32():
    bank = random_bank()
    steps, limits = ("fail_step", "heal_step"), ("fail_limit", "heal_limit")
    bank = with_constants(
        bank, **dict.fromkeys(steps, MAX_COUNT - 1), **dict.fromkeys(limits, MAX_COUNT)
    )
    signals = rough_signals(bank)
    assert_like_the_reference(bank, signals, stepped(step_model(bank), signals))


def test_a_bank_with_the_most_signals_runs():
    with threadpool_limits(1):
        bank = random_bank(inputs=254, sensors=2)
    signals = random_signals(bank, 30, faults=False)
    assert_like_the_reference(bank, signals, stepped(step_model(bank), signals))


@pytest.mark.parametrize("build", MODELS)
def test_each_model_passes_the_full_checker_at_pinned_versions(bank, build):
    model = build(bank)
    onnx.checker.check_model(model, full_check=True)
    assert model.ir_version == 7
    assert [(opset.domain, opset.version) for opset in model.opset_import] == [("", 13)]


@pytest.mark.parametrize("build", [step_model, residuals_model])
def test_a_step_has_static_shapes_constant_indices_and_no_scalar_or_loop(bank, build):
    graph = onnx.shape_inference.infer_shapes(build(bank), strict_mode=True).graph
    values = {value.name: value for value in (*graph.input, *graph.value_info, *graph.output)}
    constants = {constant.name for constant in graph.initializer if constant.dims}
    assert len(constants) == len(graph.initializer)
    for node in graph.node:
        assert node.op_type not in {"Scan", "Loop", "If", "Shape"}
        if node.op_type in {"Slice", "Gather", "Reshape", "ReduceSum"}:
            assert set(node.input[1:]) <= constants
        dimensions = values[node.output[0]].type.tensor_type.shape.dim
        assert min((dimension.dim_value for dimension in dimensions), default=0) > 0


def inferred(model):
    """The nodes of a model and of its Scan, and the type of each tensor by its name."""
    graph = onnx.shape_inference.infer_shapes(model, strict_mode=True).graph
    bodies = [each.g for node in graph.node for each in node.attribute if each.name == "body"]
    types = {}
    for g in graph, *bodies:
        types |= {v.name: v.type.tensor_type for v in (*g.input, *g.value_info, *g.output)}
        for c in g.initializer:
            types[c.name] = onnx.helper.make_tensor_type_proto(c.data_type, c.dims).tensor_type
    return [node for g in (graph, *bodies) for node in g.node], types


@pytest.mark.parametrize("build", MODELS)
def test_no_model_has_an_operator_on_which_onnx2c_fails(bank, build):
    nodes, _ = inferred(build(bank))
    assert not {node.op_type for node in nodes} & {"Max", "Min", "Relu", "Clip"}


def test_no_product_broadcasts_a_computed_stack_which_openvino_cannot_do(bank):
    nodes, types = inferred(sequence_model(bank))
    for node in (node for node in nodes if node.op_type == "MatMul"):
        left, right = (types[name].shape.dim for name in node.input)
        if len(left) == len(right) == 3:
            assert left[0].dim_value == right[0].dim_value


@pytest.mark.parametrize("build", [step_model, sequence_model])
def test_uint8_is_made_only_from_float32_and_for_an_output_as_tensorrt_demands(bank, build):
    model = build(bank)
    nodes, types = inferred(model)
    makers = [n for n in nodes if any(types[o].elem_type == TensorProto.UINT8 for o in n.output)]
    assert makers
    for node in makers:
        assert (node.op_type, types[node.input[0]].elem_type) == ("Cast", TensorProto.FLOAT)
        assert node.output[0] in {port.name for port in model.graph.output}


def test_the_residuals_model_multiplies_by_no_padding_and_no_unused_signal():
    bank = random_bank(**SHAPES["mixed"])
    graph = residuals_model(bank, bare=True).graph
    sizes = {constant.name: np.prod(constant.dims) for constant in graph.initializer}
    products = sum(sizes[node.input[1]] for node in graph.node if node.op_type == "Gemm")
    expected = 0
    for f in bank.filters:
        nz, nv, used = f.weights.n_states, f.weights.n_neurons, f.weights.uses.sum()
        assert used < 5
        expected += (nz + 1) * (nz + nv + used) + nv * (nz + used) + nv * (nv - 1) // 2
    assert products == expected


@pytest.mark.parametrize("build", MODELS)
def test_the_metadata_names_the_bank_and_its_channels(build):
    names = ['a "b"', "T °C", "x,y\nz", "signals", "state"]
    bank = random_bank(names=names)
    metadata = {entry.key: entry.value for entry in build(bank).metadata_props}
    assert json.loads(metadata["signals"]) == names
    assert json.loads(metadata["sensors"]) == names[2:]
    assert json.loads(metadata["units"]) == [channel.unit for channel in bank.channels]
    assert metadata["sample_time"] == "0.01"
    assert metadata["bank_hash"] == bank_hash(bank)


def test_export_writes_the_same_three_files_each_time(tmp_path):
    first, second = (export(random_bank(), tmp_path / k, name="brake", format="onnx") for k in "ab")
    models = {path.name: path.read_bytes() for path in first}
    assert set(models) >= {"brake.onnx", "brake_residuals.onnx", "brake_sequence.onnx"}
    assert models == {path.name: path.read_bytes() for path in second}


def test_fixed_point_is_refused_rather_than_ignored(tmp_path):
    with pytest.raises(InputError, match="float32"):
        export(random_bank(), tmp_path, format="onnx", arithmetic="fixed")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("bank", ["smallest", "mixed"], indirect=True)
def test_an_independent_compiler_gets_the_same_residuals_without_libm(bank):
    emx = pytest.importorskip("emx_onnx_cgen.compiler")
    model = residuals_model(bank)
    source = emx.Compiler(emx.CompilerOptions(model_name="peer")).compile(model)
    library = build_library({"peer.c": source}, ("-O1",))
    assert not re.search(r" U (?!mem|__stack)", run("nm", "-D", library, cwd=library.parent))
    peer = ctypes.CDLL(str(library)).peer

    signals = random_signals(bank, 100)
    state = np.concatenate([*(f.weights.z0 for f in bank.filters), [1]], dtype=np.float32)
    residuals = np.empty((100, len(bank.sensors)), np.float32)
    for sample, residual in zip(signals.astype(np.float32), residuals, strict=True):
        before, state = state, np.empty_like(state)
        peer(*(ctypes.c_void_p(array.ctypes.data) for array in (sample, before, residual, state)))
    assert_like_the_reference(bank, signals, {"residual": residuals})
