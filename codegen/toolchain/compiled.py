"""Generated C, compiled for this machine and called through cffi."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from cffi import FFI
from numpy.typing import NDArray

from renfdi_codegen.errors import CheckError, InputError
from renfdi_codegen.reference.outputs import FIELDS, Outputs
from renfdi_codegen.toolchain.compiler import build_library
from renfdi_codegen.toolchain.rendering import render

_ffi = FFI()
_ffi.cdef("""
    void renfdi_driver_sizes(uint32_t sizes[5]);
    void renfdi_driver_start(void *state);
    void renfdi_driver_run(void *state, const void *signals, void *outputs, uint8_t *bad_sample,
                           void *states, size_t length);
    void renfdi_driver_save(const void *state, void *memory);
    int renfdi_driver_resume(void *state, const void *memory);
""")


class Compiled:
    """The export `name` among `sources` (file name to text), as pure functions of a state.

    With `counts`, signals and outputs are the int32 counts of a fixed-point export's own step.
    """

    def __init__(
        self,
        sources: Mapping[str, str],
        name: str,
        *,
        counts: bool = False,
        flags: Sequence[str] = ("-O2",),
    ) -> None:
        code = "".join(sources.values())
        keeps_alarms = f"{name}_memory_t" in code
        driver = render("driver.c.j2", name=name, counts=counts, keeps_alarms=keeps_alarms)
        library = build_library({**sources, "renfdi-driver.c": driver}, flags)
        self._library = cast(Any, _ffi.dlopen(str(library)))
        sizes = _ffi.new("uint32_t[5]")
        self._library.renfdi_driver_sizes(sizes)
        self.n_signals, self.n_sensors, self.state_bytes, output_bytes, self.memory_bytes = sizes
        self._value = np.int32 if counts else np.float32
        self._record = output_record(self.n_signals, self.n_sensors, self._value, code)
        if output_bytes != self._record.itemsize:
            raise CheckError(f"{name}_output_t is not as renfdi wrote it. Export the bank again.")

    def initial_state(self) -> bytes:
        state = bytearray(self.state_bytes)
        self._library.renfdi_driver_start(_ffi.from_buffer(state))
        return bytes(state)

    def save(self, state: bytes) -> bytes:
        block = bytearray(self.memory_bytes)
        self._library.renfdi_driver_save(_ffi.from_buffer(state), _ffi.from_buffer(block))
        return bytes(block)

    def resume(self, block: bytes) -> tuple[bytes, int]:
        """The state, and the status. The block must have the right size."""
        assert len(block) == self.memory_bytes
        buffers = bytearray(self.state_bytes), bytearray(block)
        status = self._library.renfdi_driver_resume(*map(_ffi.from_buffer, buffers))
        return bytes(buffers[0]), status

    def run(
        self, signals: NDArray[Any], state: bytes | None = None, states: NDArray[Any] | None = None
    ) -> tuple[bytes, Outputs]:
        """Take samples (T, n), from `state` or else from the start, in one call into C.

        The outputs are views of what the C wrote, so their numbers are float32. `states` (T,), if
        given, is filled with the state after each sample.
        """
        with np.errstate(over="ignore"):
            samples = np.require(signals, self._value, ["C_CONTIGUOUS", "ALIGNED"])
        if samples.ndim != 2 or samples.shape[1] != self.n_signals:
            raise InputError(
                f"the signals have shape {samples.shape}. Give (samples, {self.n_signals})."
            )
        after = bytearray(self.initial_state() if state is None else state)
        if len(after) != self.state_bytes:
            raise InputError("the state is not this monitor's. Give one that it returned.")
        records = np.empty(len(samples), self._record)
        bad_sample = np.empty(len(samples), np.uint8)
        buffers: tuple[Any, ...] = after, samples, records, bad_sample
        assert states is None or states.nbytes == len(samples) * self.state_bytes
        each = _ffi.NULL if states is None else _ffi.from_buffer(states.data)
        self._library.renfdi_driver_run(*map(_ffi.from_buffer, buffers), each, len(samples))
        return bytes(after), as_outputs(
            records, bad_sample.view(np.bool_), self.n_signals - self.n_sensors
        )


def output_record(
    n_signals: int, n_sensors: int, value: type[np.number], code: str
) -> np.dtype[np.void]:
    """The layout of `NAME_output_t`. Of the newer members, it has those that `code` declares."""
    struct = re.search(r"\{([^{}]*)\}\s*\w+_output_t;", code)
    declared = re.findall(r"^\s*\w+\s+(\w+)[\[;]", struct[1], re.MULTILINE) if struct else []
    lengths = {"sensors": (n_sensors,), "inputs": (max(n_signals - n_sensors, 1),), None: ()}
    members = [
        (name, value if field.real else field.dtype, lengths[field.of])
        for name, field in FIELDS.items()
        if name != "bad_sample" and (field.since == 1 or name in declared)
    ]
    return np.dtype(members, align=True)


def as_outputs(records: NDArray[np.void], bad_sample: NDArray[np.bool_], n_inputs: int) -> Outputs:
    """Views of an array of `output_record`."""
    fields = {name: records[name] for name in records.dtype.names or ()}
    if not n_inputs:  # C has no empty arrays.
        fields = {name: values for name, values in fields.items() if FIELDS[name].of != "inputs"}
    return Outputs.of({**fields, "bad_sample": bad_sample}, n_inputs)
