"""The least of an FMI 2.0 master: it steps a monitor's binary at the sample time."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from cffi import FFI

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import CheckError
from renfdi_codegen.fmu.ports import Port
from renfdi_codegen.reference.outputs import FIELDS, Outputs

CO_SIMULATION = 1
TYPES = {"Real": "double", "Integer": "int", "Boolean": "int"}

_ffi = FFI()
_ffi.cdef("""
    void *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources,
                          void *callbacks, int visible, int logging);
    int fmi2SetupExperiment(void *c, int, double, double start_time, int, double);
    int fmi2EnterInitializationMode(void *c);
    int fmi2ExitInitializationMode(void *c);
    int fmi2SetReal(void *c, const unsigned *vr, size_t count, const double *values);
    int fmi2DoStep(void *c, double time, double step, int no_rollback);
    int fmi2GetReal(void *c, const unsigned *vr, size_t count, double *values);
    int fmi2GetInteger(void *c, const unsigned *vr, size_t count, int *values);
    int fmi2GetBoolean(void *c, const unsigned *vr, size_t count, int *values);
    void fmi2FreeInstance(void *c);
    void *calloc(size_t, size_t);
    void free(void *);
""")


@contextmanager
def loaded(
    binary: Path, guid: str, bank: Bank, ports: list[Port]
) -> Iterator[Callable[[Array], Outputs]]:
    """A function that takes signals (T, n) through a new instance."""
    try:
        library = _ffi.dlopen(str(binary))
    except OSError as error:
        raise CheckError(f"its binary cannot be loaded: {error}") from error
    try:
        yield partial(_run, library, guid, bank, ports)
    except AttributeError as error:
        raise CheckError(f"its binary lacks a function of FMI 2.0: {error}") from error
    finally:
        _ffi.dlclose(library)


def _run(library: Any, guid: str, bank: Bank, ports: list[Port], signals: Array) -> Outputs:
    def call(function: str, *arguments: object) -> None:
        if status := getattr(library, function)(instance, *arguments):
            raise CheckError(f"{function} returned the status {status}")

    c: Any = _ffi.dlopen("msvcrt" if sys.platform == "win32" else None)
    callbacks = _ffi.new("void *[]", [_ffi.NULL, c.calloc, c.free, _ffi.NULL, _ffi.NULL])
    instance = library.fmi2Instantiate(
        b"verify", CO_SIMULATION, guid.encode(), b"", callbacks, 0, 0
    )
    if not instance:
        raise CheckError("its binary does not belong to its modelDescription.xml")

    inputs = [k for k, port in enumerate(ports) if port.causality == "input"]
    outputs = {
        kind: [k for k, port in enumerate(ports) if port.field and port.type == kind]
        for kind in TYPES
    }
    buffers = {kind: _ffi.new(f"{TYPES[kind]}[]", len(outputs[kind])) for kind in TYPES}
    table = np.empty((len(signals), len(ports)))
    try:
        call("fmi2SetupExperiment", 0, 0.0, 0.0, 0, 0.0)
        call("fmi2EnterInitializationMode")
        call("fmi2ExitInitializationMode")
        for t, sample in enumerate(signals.tolist()):
            call("fmi2SetReal", inputs, len(inputs), sample)
            call("fmi2DoStep", t * bank.sample_time, bank.sample_time, 1)
            for kind, references in outputs.items():
                call(f"fmi2Get{kind}", references, len(references), buffers[kind])
                table[t, references] = list(buffers[kind])
    finally:
        library.fmi2FreeInstance(instance)

    series: dict[str, Any] = {}
    for name in dict.fromkeys(port.field for port in ports if port.field):
        columns = table[:, [port.field == name for port in ports]].astype(FIELDS[name].dtype)
        series[name] = columns if FIELDS[name].of else columns[:, 0]
    return Outputs.of(series, len(bank.inputs))
