"""Writes a certified bank into a folder, in one of several formats."""

import os
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name

from renfdi_codegen.atomic import write_files
from renfdi_codegen.bank import Bank
from renfdi_codegen.c import Arithmetic, Optimize, emit_c
from renfdi_codegen.c.syntax import check_name
from renfdi_codegen.errors import InputError, suggestion
from renfdi_codegen.guarantees import require_certified

# Each is `(bank, name, *, arithmetic, optimize) -> {file name: content}`, imported when used.
FORMATS = {
    "c": "renfdi_codegen.export:emit_package",
    "onnx": "renfdi_codegen.onnx_export:emit_onnx",
    "fmu": "renfdi_codegen.fmu:emit_fmu",
}


def emit_package(
    bank: Bank, name: str, *, arithmetic: Arithmetic, optimize: Optimize
) -> dict[str, bytes]:
    sources = emit_c(bank, name, arithmetic=arithmetic, optimize=optimize)
    return {file: text.encode() for file, text in sources.items()}


def export(
    bank: Bank,
    folder: str | os.PathLike[str],
    *,
    name: str = "monitor",
    format: str = "c",
    arithmetic: Arithmetic = "float32",
    optimize: Optimize = "speed",
) -> tuple[Path, ...]:
    """Write the monitor, and return the paths of its files."""
    check_name(name)
    if format not in FORMATS:
        raise InputError(f"{format!r} is not a format. {suggestion(format, FORMATS)}")
    require_certified(bank)
    emit: Callable[..., dict[str, bytes]] = resolve_name(FORMATS[format])
    files = emit(bank, name, arithmetic=arithmetic, optimize=optimize)
    contents = {Path(folder, file): content for file, content in files.items()}
    write_files(contents)
    return tuple(contents)
