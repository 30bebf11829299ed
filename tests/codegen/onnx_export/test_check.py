import onnx
import pytest
from onnx import numpy_helper

from renfdi_codegen.export import export
from renfdi_codegen.onnx_export.check import check_onnx
from renfdi_codegen.onnx_export.models import step_model
from renfdi_codegen.verification import verify
from tests.backends import failures_of
from tests.banks import random_bank

BANK = random_bank()
FILES = ["brake.onnx", "brake_residuals.onnx", "brake_sequence.onnx"]


@pytest.fixture
def folder(tmp_path):
    export(BANK, tmp_path, name="brake", format="onnx")
    return tmp_path


def test_verify_runs_all_three_models(folder):
    verification = verify(BANK, folder)
    assert [(check.file, check.passed) for check in verification.checks] == [
        (file, True) for file in FILES
    ]


@pytest.mark.parametrize("file", FILES)
def test_an_edited_matrix_fails(folder, file):
    model = onnx.load(folder / file)
    bodies = [a.g for node in model.graph.node for a in node.attribute if a.name == "body"]
    constants = (*bodies, model.graph)[0].initializer
    matrix = next(c for c in constants if min(c.dims, default=0) > 1 and len(c.dims) > 1)
    matrix.CopyFrom(numpy_helper.from_array(numpy_helper.to_array(matrix) * 1.01, matrix.name))
    onnx.save(model, folder / file)
    assert "residual of" in failures_of(check_onnx, folder / file, BANK)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("sample_time", "0.02", "another sample_time"),
        ("initial_counters", str([[0] * 74]), "verdict of"),
        ("initial_state", "[[0]]", "does not run"),
        ("initial_state", "zero", "not a valid model"),
    ],
)
def test_edited_metadata_fails(folder, key, value, message):
    model = onnx.load(path := folder / "brake.onnx")
    next(entry for entry in model.metadata_props if entry.key == key).value = value
    onnx.save(model, path)
    assert message in failures_of(check_onnx, path, BANK)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a valid model"),
        (step_model(BANK).SerializeToString()[:999], "not a valid model"),
        (step_model(random_bank(inputs=3, sensors=2)).SerializeToString(), "3 sensors"),
    ],
    ids=["empty", "cut short", "another bank's"],
)
def test_another_file_fails(tmp_path, content, message):
    (tmp_path / "brake.onnx").write_bytes(content)
    assert message in failures_of(check_onnx, tmp_path / "brake.onnx", BANK)
