"""A bank as ONNX models."""

from renfdi_codegen.bank import Bank
from renfdi_codegen.errors import InputError
from renfdi_codegen.onnx_export.models import residuals_model, sequence_model, step_model

__all__ = ["emit_onnx", "residuals_model", "sequence_model", "step_model"]

MODELS = {".onnx": step_model, "_residuals.onnx": residuals_model, "_sequence.onnx": sequence_model}


def emit_onnx(
    bank: Bank, name: str, *, arithmetic: str = "float32", optimize: str = "speed"
) -> dict[str, bytes]:
    """The three models, by file name. `optimize` concerns C alone."""
    if arithmetic != "float32":
        raise InputError(
            "the ONNX models compute in float32. Leave out --arithmetic, or export C or an FMU."
        )
    # A rate begins with a bad sample, against which the residuals' model has no guard.
    models = {
        e: build for e, build in MODELS.items() if build is not residuals_model or not bank.rates
    }
    return {name + ending: build(bank).SerializeToString() for ending, build in models.items()}
