"""Cross-compiles an export, and runs it on QEMU's model of a Cortex-M board."""

import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.errors import CheckError, InputError
from renfdi_codegen.reference import Outputs
from renfdi_codegen.toolchain.compiled import as_outputs, output_record
from renfdi_codegen.toolchain.compiler import CompileError
from renfdi_codegen.toolchain.rendering import render

COMPILER, EMULATOR = "arm-none-eabi-gcc", "qemu-system-arm"
PACKAGES = {COMPILER: "gcc-arm-none-eabi", EMULATOR: "qemu-system-arm"}


@dataclass(frozen=True)
class Core:
    board: str
    flags: tuple[str, ...]


CORES = {
    "cortex-m4": Core("mps2-an386", ("-mcpu=cortex-m4", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16")),
    "cortex-m3": Core("mps2-an385", ("-mcpu=cortex-m3", "-mfloat-abi=soft")),
}


@dataclass(frozen=True)
class Footprint:
    """What an export took on a core. Sizes are in bytes."""

    flash: int  # Code and constants, with what they need of the compiler's library.
    ram: int  # One state, and any static variables.
    stack: int  # The deepest that was seen.
    stated_stack: int  # What the header promises.
    instructions: int  # The most that one step took. They are not cycles.


def require_toolchain() -> None:
    if missing := [program for program in PACKAGES if not shutil.which(program)]:
        raise InputError(
            f"a Cortex-M target needs {' and '.join(missing)} on the PATH. On Debian or Ubuntu: "
            f"`apt install {' '.join(PACKAGES[program] for program in missing)}`. Elsewhere, "
            "install the Arm GNU Toolchain and QEMU."
        )


def emulate(
    sources: Mapping[str, str],
    name: str,
    stretches: Sequence[NDArray[Any]],
    *,
    n_sensors: int,
    core: str,
    flags: Sequence[str],
    counts: bool = False,
) -> tuple[list[Outputs], Footprint]:
    """Run each stretch (T, n) from the initial state. The arguments are as for `Compiled`."""
    require_toolchain()
    value = np.int32 if counts else np.float32
    n = stretches[0].shape[1]
    out = output_record(n, n_sensors, value, "".join(sources.values()))
    record = np.dtype([("out", out), ("status", "i4"), ("work", "u4")])
    lengths = [len(stretch) for stretch in stretches]
    with tempfile.TemporaryDirectory(prefix="renfdi-") as scratch, np.errstate(over="ignore"):
        folder = Path(scratch)
        _build(folder, sources, render("firmware.c.j2", name=name, counts=counts), core, flags)
        parts = (np.uint32(len(s)).tobytes() + s.astype(value).tobytes() for s in stretches)
        (folder / "input.bin").write_bytes(b"".join(parts))
        written = _run(folder, name, core, patience=60 + 0.01 * sum(lengths) * n_sensors)

    n_signals, record_bytes, *sizes = np.frombuffer(written[-24:], np.uint32).tolist()
    if (n_signals, record_bytes) != (n, record.itemsize):
        raise CheckError(f"{name}.h does not have the signals and outputs of this bank")
    records = np.frombuffer(written[:-24], record)
    runs = np.split(records, np.cumsum(lengths)[:-1])
    outputs = [as_outputs(run["out"], run["status"] != 0, n - n_sensors) for run in runs]
    flash, ram, stack, stated_stack = sizes
    return outputs, Footprint(flash, ram, stack, stated_stack, int(records["work"].max()))


def _build(
    folder: Path, sources: Mapping[str, str], firmware: str, core: str, flags: Sequence[str]
) -> None:
    board = files("renfdi_codegen.c_runtime")
    harness = {
        "harness-main.c": firmware,
        "harness-board.c": board.joinpath("cortex_m.c").read_text(),
        "harness-board.h": board.joinpath("cortex_m.h").read_text(),
        "harness.ld": board.joinpath("cortex_m.ld").read_text(),
    }
    for file, text in harness.items():
        (folder / file).write_text(text.replace('"cortex_m.h"', '"harness-board.h"'))
    for file, text in sources.items():
        (folder / file).write_bytes(text.encode(errors="surrogateescape"))

    def compile_(*arguments: str) -> None:
        command = [COMPILER, "-mthumb", *CORES[core].flags, *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if done.returncode != 0:
            raise CompileError(
                f"{COMPILER} failed. Mend what it reports, or export the bank again.\n"
                + done.stderr.strip()[-2000:]
            )

    compile_("-c", "-O2", "-ffreestanding", "harness-main.c", "harness-board.c")
    units = [file for file in sources if file.endswith(".c")]
    link = "-nostdlib", "-Tharness.ld", "-Wl,--gc-sections", "harness-main.o", "harness-board.o"
    compile_(*link, *units, "-ffunction-sections", *flags, "-lgcc", "-o", "firmware.elf")


def _run(folder: Path, name: str, core: str, patience: float) -> bytes:
    command = [
        *(EMULATOR, "-machine", CORES[core].board, "-kernel", "firmware.elf"),
        *("-nodefaults", "-nic", "none", "-display", "none", "-semihosting"),
        *("-icount", "shift=7"),  # Virtual time then counts instructions: see cortex_m.c.
    ]
    try:
        done = subprocess.run(
            command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=patience
        )
    except subprocess.TimeoutExpired:
        raise CheckError(f"{name}.c did not finish on the {core} in {patience:.0f} s") from None
    if not (folder / "output.bin").exists():
        raise InputError(
            f"{EMULATOR} did not start its {CORES[core].board} board. Install QEMU 6 or later.\n"
            + done.stderr.decode(errors="replace").strip()[-2000:]
        )
    if done.returncode != 0:
        raise CheckError(f"{name}.c raised a fault on the {core}")
    return (folder / "output.bin").read_bytes()
