"""Checks an ONNX file as a user would run it: from its own metadata, in ONNX Runtime."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx

from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import CheckError
from renfdi_codegen.onnx_export.models import State, bank_metadata
from renfdi_codegen.onnx_export.runtime import Session
from renfdi_codegen.reference.outputs import FIELDS, Outputs
from renfdi_codegen.verification.results import Check
from renfdi_codegen.verification.trial import Trial


def check_onnx(path: Path, trial: Trial) -> Check:
    """Any of the three models, told apart by their inputs."""
    try:
        content = path.read_bytes()
        model = onnx.load_from_string(content)
        onnx.checker.check_model(model, full_check=True)
        session, metadata = Session(content), {p.key: p.value for p in model.metadata_props}
        signals, *states = model.graph.input
        start: State = {
            port.name: np.array(
                json.loads(metadata[f"initial_{port.name}"]),
                onnx.helper.tensor_dtype_to_np_dtype(port.type.tensor_type.elem_type),
            )
            for port in states
        }
    except Exception as error:  # Protobuf, the checker and the runtime share no narrower class.
        raise CheckError(f"it is not a valid model of a monitor: {error!r}") from error
    whole, m = "counters" in start, len(trial.bank.sensors)
    sequence = len(signals.type.tensor_type.shape.dim) == 3
    names = [port.name for port in model.graph.output if port.name in FIELDS]

    def run(samples: Array) -> Outputs | Array:
        try:
            if sequence:
                starts = {name: row.repeat(len(samples), axis=0) for name, row in start.items()}
                results = session(starts, samples)[1]
                series = {name: results[name] for name in names}
            else:
                state, steps = start, []
                for sample in samples[:, None]:
                    state, results = session(state, sample)
                    steps.append(results)
                series = {name: np.concatenate([step[name] for step in steps]) for name in names}
            result = Outputs.of(series, len(trial.bank.inputs)) if whole else series["residual"]
        except Exception as error:
            raise CheckError(f"it does not run on this bank's signals: {error!r}") from error
        if series["residual"].shape != (*samples.shape[:-1], m):
            raise CheckError(f"it does not give one residual for each of the bank's {m} sensors")
        return result

    objections = tuple(
        f"its metadata has another {key} than the bank"
        for key, text in bank_metadata(trial.bank).items()
        if metadata.get(key) != text
    )
    check = trial.check(path, run, bad_samples=whole, batched=sequence)
    return replace(check, objections=objections)
