"""The FMU as a zip file: its description, the generated C, and binaries."""

import hashlib
import io
import logging
import uuid
import zipfile
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank_file import bank_hash
from renfdi_codegen.c import Arithmetic, Optimize, emit_c
from renfdi_codegen.fmu.ports import ports_of, references, type_of
from renfdi_codegen.reference.outputs import FIELDS
from renfdi_codegen.toolchain.compiler import (
    HOST,
    CompileError,
    NoCompilerError,
    build_library,
)
from renfdi_codegen.toolchain.platforms import OTHER, platform_of, suffix
from renfdi_codegen.toolchain.rendering import render


def emit_fmu(
    bank: Bank,
    name: str,
    *,
    arithmetic: Arithmetic = "float32",
    optimize: Optimize = "speed",
    platforms: Sequence[str] = (),
) -> dict[str, bytes]:
    """NAME.fmu. Without `platforms`, its binary is for whatever the compiler builds for, and where
    nothing can be compiled, it holds the sources alone."""
    monitor = emit_c(bank, name, arithmetic=arithmetic, optimize=optimize)
    ports = ports_of(bank)
    context: dict[str, Any] = {
        "bank": bank,
        "name": name,
        "guid": _guid(bank, monitor),
        "ports": ports,
        "outputs": [
            {"name": n, "type": type_of(FIELDS[n]), "of": FIELDS[n].of} for n in references(ports)
        ],
        "references": references(ports),
    }
    sources = {**monitor, f"{name}_fmu.c": render("fmu/name_fmu.c.j2", **context)}
    description = render(
        "fmu/modelDescription.xml.j2",
        **context,
        bank_hash=bank_hash(bank),
        version=version("renfdi"),
    )
    members = {"modelDescription.xml": description.encode()}
    members |= {f"sources/{file}": text.encode() for file, text in sources.items()}
    for binary in _binaries(name, sources, platforms):
        members |= dict.fromkeys(binary_paths(name, platform_of(binary)), binary)
    return {f"{name}.fmu": _zip(members)}


def _binaries(name: str, sources: Mapping[str, str], platforms: Sequence[str]) -> list[bytes]:
    if platforms:
        return [build_binary(sources, each).read_bytes() for each in sorted(set(platforms))]
    try:
        binary = build_binary(sources, None).read_bytes()
        if platform_of(binary) == OTHER:
            raise NoCompilerError("FMI has no name for the machine that the compiler builds for.")
    except (NoCompilerError, CompileError) as error:
        logging.getLogger("renfdi").warning("%s.fmu holds sources but no binary: %s", name, error)
        return []
    return [binary]


def build_binary(sources: Mapping[str, str], target: str | None = HOST) -> Path:
    # Hidden symbols let one process load two FMUs whose monitors have the same name.
    # Debug information would name the folder of the build, so that no two exports were the same.
    header = {"fmi2Functions.h": render("fmu/fmi2Functions.h")}
    return build_library({**sources, **header}, ("-O2", "-fvisibility=hidden", "-g0"), target)


def binary_paths(name: str, platform: str = HOST) -> list[str]:
    """Where in an FMU the binary for a platform goes."""
    folders = [platform]
    if platform.startswith("aarch64-"):
        # The standard keeps the short names for x86, but importers such as FMPy look only there.
        folders.append(platform.removeprefix("aarch64-").replace("windows", "win") + "64")
    return [f"binaries/{folder}/{name}{suffix(platform)}" for folder in folders]


def _guid(bank: Bank, monitor: Mapping[str, str]) -> str:
    """It changes with the code, so that a description never passes for another binary's."""
    digest = hashlib.sha256(repr((bank_hash(bank), sorted(monitor.items()))).encode()).digest()
    return f"{{{uuid.UUID(bytes=digest[:16])}}}"


def _zip(members: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for path, content in members.items():
            info = zipfile.ZipInfo(path)  # Dated 1980, so that every export is the same.
            info.external_attr = (0o100755 if path.startswith("binaries/") else 0o100644) << 16
            archive.writestr(info, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
