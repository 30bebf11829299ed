"""Checks an FMU: its description, its C, and its binary through the FMI functions."""

import logging
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import CheckError
from renfdi_codegen.fmu.archive import binary_paths, build_binary
from renfdi_codegen.fmu.master import loaded
from renfdi_codegen.fmu.ports import Port, ports_of
from renfdi_codegen.reference.outputs import FIELDS, Outputs
from renfdi_codegen.toolchain.compiled import Compiled
from renfdi_codegen.toolchain.compiler import HOST
from renfdi_codegen.toolchain.platforms import platform_of
from renfdi_codegen.verification.c_export import check_c
from renfdi_codegen.verification.results import Check
from renfdi_codegen.verification.trial import Trial


def check_fmu(path: Path, trial: Trial) -> Check:
    """Importers use the shipped binary or build their own, so both are run."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        name, guid, sources, ports = _unpack(path, folder, trial.bank)
        check = check_c(folder / "sources" / f"{name}.c", replace(trial, target="host"))
        if not check.passed:
            return replace(check, file=path.name)

        binaries = {"built from its sources": build_binary(sources)}
        if (shipped := folder / binary_paths(name)[0]).exists():
            binaries["in its binary"] = shipped
        objections = list(_other_binaries(folder, path))
        for where, binary in binaries.items():
            with loaded(binary, guid, trial.bank, ports) as run:
                if check.bit_exact:
                    failures = tuple(_differences(run, sources, name, trial))
                else:
                    failures = trial.check(path, run).failures
            objections += [f"{where}, {failure}" for failure in failures]
    return replace(check, file=path.name, objections=tuple(objections))


def _other_binaries(folder: Path, fmu: Path) -> Iterator[str]:
    """Those for other machines cannot be run here, but must at least be in the right place."""
    for binary in sorted(folder.glob("binaries/*/*")):
        place, made = binary.relative_to(folder).as_posix(), platform_of(binary.read_bytes())
        if place not in binary_paths(binary.stem, made):
            yield f"its {place} is built for {made}"
        elif made != HOST:
            logging.getLogger("renfdi").warning(
                "%s: its %s cannot run on this machine. Verify that on %s.", fmu.name, place, made
            )


def _unpack(path: Path, folder: Path, bank: Bank) -> tuple[str, str, dict[str, str], list[Port]]:
    """The model's name, its GUID, its sources and its ports."""
    try:
        with zipfile.ZipFile(path) as archive:
            archive.extractall(folder)
        description = ElementTree.parse(folder / "modelDescription.xml").getroot()
        name, guid = description.attrib["modelName"], description.attrib["guid"]
        sources = {
            file: (folder / "sources" / file).read_text("utf-8", errors="surrogateescape")
            for file in (f"{name}.h", f"{name}.c", f"{name}_fmu.c")
        }
    except (OSError, KeyError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError) as error:
        raise CheckError(f"it is not a whole FMU of a monitor: {error}") from error
    found = [
        (variable.get("name"), variable.get("valueReference"), kind.tag, kind.get("unit", ""))
        for variable in description.iter("ScalarVariable")
        for kind in variable[:1]
    ]
    ports = ports_of(bank)
    if len(found) < len(ports):  # It may have been exported before the newer outputs were there.
        ports = [p for p in ports if not p.field or FIELDS[p.field].since <= bank.version]
    if found != [(p.name, str(k), p.type, p.unit) for k, p in enumerate(ports)]:
        raise CheckError("the ports in its modelDescription.xml are not the bank's")
    return name, guid, sources, ports


def _differences(
    run: Callable[[Array], Outputs], sources: dict[str, str], name: str, trial: Trial
) -> Iterator[str]:
    """Fixed point leaves a compiler no freedom, so the FMU must equal its C bit for bit."""
    monitor = Compiled({file: sources[file] for file in (f"{name}.h", f"{name}.c")}, name)
    for expected in trial.expectations:
        found, wanted = run(expected.signals), monitor.run(expected.signals)[1]
        for field, values in vars(wanted).items():
            if not np.array_equal(getattr(found, field), values):
                yield f"on {expected.kind}, {field} is not what {name}.c gives"
