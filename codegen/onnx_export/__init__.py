"""A bank as ONNX models."""

from renfdi_codegen.bank import Bank
from renfdi_codegen.onnx_export.models import residuals_model, sequence_model, step_model

__all__ = ["emit_onnx", "residuals_model", "sequence_model", "step_model"]

MODELS = {".onnx": step_model, "_residuals.onnx": residuals_model, "_sequence.onnx": sequence_model}


def emit_onnx(bank: Bank, name: str) -> dict[str, bytes]:
    """The three models, by file name."""
    return {name + ending: build(bank).SerializeToString() for ending, build in MODELS.items()}
