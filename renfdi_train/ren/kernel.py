"""Builds kernel.c for one size of network, on first use."""

import logging
from functools import cache
from importlib.resources import files
from typing import Any

from cffi import FFI

from renfdi_codegen.bank.activations import ActivationName
from renfdi_codegen.toolchain.compiler import CompileError, NoCompilerError, build_library

# The activations that the kernel has. Any other runs on the plain rollout.
RELU_FLAG: dict[ActivationName, int] = {"tanh": 0, "relu": 1}

LANES = 16  # It works on this many sequences at once, so fewer would cost the same.

ffi = FFI()
ffi.cdef("""
    size_t tape_bytes(size_t, size_t);
    size_t scratch_bytes(void);
    void forward(void *, void *, void *, void *, void *, size_t, size_t, size_t);
    void backward(void *, void *, void *, void *, void *, void *, void *, size_t, size_t, size_t);
""")


@cache
def available() -> bool:
    """Whether the kernel builds here. Warns, once, if it does not."""
    if warning := fallback():
        logging.getLogger("renfdi").warning(warning)
    return not warning


@cache
def fallback() -> str | None:
    """What to tell the user if the kernel does not build here."""
    try:
        load(1, 1, 1, "float", "tanh")
    except (NoCompilerError, CompileError, OSError) as error:
        return f"training falls back to plain PyTorch, which is many times slower, because {error}"
    return None


@cache
def load(nz: int, nv: int, n: int, real: str, activation: ActivationName) -> Any:
    source = {"kernel.c": files("renfdi_train.ren").joinpath("kernel.c").read_text()}
    macros = {"NZ": nz, "NV": nv, "NX": n, "REAL": real, "RELU": RELU_FLAG[activation]}
    flags = ["-O2", *(f"-D{name}={value}" for name, value in macros.items())]
    try:
        library = build_library(source, [*flags, "-march=native"])
    except CompileError:  # Not every compiler knows this machine.
        library = build_library(source, flags)
    return ffi.dlopen(str(library))
