"""A bank's models in ONNX Runtime, as pure functions of a state."""

from typing import Any

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.onnx_export.models import State, sequence_model
from renfdi_codegen.onnx_export.step import initial_state, packed, unpacked
from renfdi_codegen.reference import Outputs
from renfdi_codegen.stepper import Reference


class Session:
    """One of the three models. It feeds the state back, and gives the other outputs by name."""

    def __init__(self, model: bytes) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # A step is too small to share out.
        options.log_severity_level = 4  # Errors come as exceptions.
        self._session = onnxruntime.InferenceSession(model, options, ["CPUExecutionProvider"])
        self._names = [port.name for port in self._session.get_outputs()]

    def __call__(self, state: State, signals: Array) -> tuple[State, dict[str, NDArray[Any]]]:
        with np.errstate(over="ignore"):
            feed = {"signals": signals.astype(np.float32), **state}
        results = dict(zip(self._names, self._session.run(None, feed), strict=True))
        return {name: results.pop(f"next_{name}") for name in state}, results


class OnnxMonitor:
    """The sequence model, even for one sample: the runtime may round the step model otherwise,
    and then chunks would not equal the whole."""

    def __init__(self, bank: Bank) -> None:
        self._session = Session(sequence_model(bank).SerializeToString())
        self._bank, self._start, self._n_inputs = bank, initial_state(bank), len(bank.inputs)

    def initial_state(self) -> State:
        return self._start

    def save(self, state: State) -> bytes:
        return Reference(self._bank).save(unpacked(self._bank, state))

    def resume(self, block: bytes) -> tuple[State, int]:
        state, status = Reference(self._bank).resume(block)
        return packed(self._bank, state), status

    def run(self, signals: Array, state: State) -> tuple[State, Outputs]:
        """Take samples (T, n)."""
        if len(signals) == 0:  # Scan cannot take an empty sequence.
            _, like = self._session(state, np.zeros((1, 1, signals.shape[1])))
            return state, Outputs.of(like, self._n_inputs)[0, :0]
        state, results = self._session(state, signals[None])
        return state, Outputs.of(results, self._n_inputs)[0]
