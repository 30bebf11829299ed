"""Writes a certified bank into a folder, in one of several formats."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from pkgutil import resolve_name

from renfdi_codegen.bank import Bank
from renfdi_codegen.c import Arithmetic, Optimize
from renfdi_codegen.c.syntax import check_name
from renfdi_codegen.errors import InputError, suggestion
from renfdi_codegen.guarantees import require_certified
from renfdi_codegen.manifest import check_overwrite, manifest
from renfdi_codegen.toolchain.atomic import write_files
from renfdi_codegen.toolchain.platforms import CROSS_TARGETS

# Each is `(bank, name, *, arithmetic, optimize) -> {file name: content}`, imported when used.
FORMATS = {
    "c": "renfdi_codegen.c.package:emit_package",
    "onnx": "renfdi_codegen.onnx_export:emit_onnx",
    "fmu": "renfdi_codegen.fmu:emit_fmu",
}


def export(
    bank: Bank,
    folder: str | os.PathLike[str],
    *,
    name: str = "monitor",
    format: str = "c",
    arithmetic: Arithmetic = "float32",
    optimize: Optimize = "speed",
    platforms: Sequence[str] = (),
) -> tuple[Path, ...]:
    """Write the monitor and a manifest, and return the paths of all files.

    `platforms` are those that an FMU gets a binary for: "win64" and "linux64".

    It raises CheckError for a bank that is not certified, and InputError rather than overwrite
    anything but an earlier export of this name and format.
    """
    check_name(name)
    if format not in FORMATS:
        raise InputError(f"{format!r} is not a format. {suggestion(format, FORMATS)}")
    platforms = [platforms] if isinstance(platforms, str) else platforms
    for platform in platforms:
        if platform not in CROSS_TARGETS:
            raise InputError(
                f"{platform!r} is not a platform. {suggestion(platform, CROSS_TARGETS)}"
            )
        if format != "fmu":
            raise InputError("only an FMU holds binaries. Give --format fmu, or no --platform.")
    guarantees = require_certified(bank)
    emit: Callable[..., dict[str, bytes]] = resolve_name(FORMATS[format])
    binaries = {"platforms": platforms} if platforms else {}
    files = emit(bank, name, arithmetic=arithmetic, optimize=optimize, **binaries)
    contents = {Path(folder, file): content for file, content in files.items()}
    settings = {"name": name, "format": format, "arithmetic": arithmetic, "optimize": optimize}
    record = Path(folder, f"{name}.{format}.manifest.json")
    contents[record] = manifest(bank, guarantees, settings, files)
    check_overwrite(contents, record, name)
    write_files(contents)
    return tuple(contents)
