"""Finds a C compiler, and builds shared libraries with it, once for each source."""

import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from filelock import FileLock

from renfdi_codegen.errors import InputError
from renfdi_codegen.toolchain import zig
from renfdi_codegen.toolchain.cache import cache_folder
from renfdi_codegen.toolchain.platforms import CROSS_TARGETS, host, platform_of, suffix

Command = tuple[str, ...]

HOST = host()
PROBE = {"probe.c": "#include <stdint.h>\n#include <string.h>\nint32_t probe;\n"}


class NoCompilerError(InputError):
    """There is no C compiler to be had."""


class CompileError(InputError):
    """The compiler refused the source. The message holds its words."""


def find_compiler(target: str | None = HOST) -> Command:
    """The first compiler that works, and builds for the target platform. None is any platform.

    That is the command in `CC`, or else a usual compiler, or else the one in the ziglang package.
    """
    complaints = []
    for compiler in _candidates(target):
        try:
            made = platform_of(_build(compiler, PROBE, ("-O2",)).read_bytes())
        except (CompileError, NoCompilerError) as error:
            complaints.append(str(error))
            continue
        if target in (None, made):
            return compiler
        complaints.append(f"{shlex.join(compiler)} builds for {made}.")
    native = target in (None, HOST)
    cause = "no C compiler was found " + ("that works here" if native else f"for {target}")
    remedies = {
        "mend what is reported below": complaints,
        "install gcc or clang": native,
        "run `pip install ziglang`": not zig.bundled(),
        "correct or unset CC" if _chosen() else "set CC": True,
    }
    remedy = ", or ".join(text for text, helps in remedies.items() if helps)
    raise NoCompilerError("\n".join([f"{cause}. {remedy[0].upper()}{remedy[1:]}.", *complaints]))


def build_library(
    sources: Mapping[str, str], flags: Sequence[str] = ("-O2",), target: str | None = HOST
) -> Path:
    """Compile the `.c` files among `sources` (name to text) into a shared library.

    The library is named by a hash of all that went into it, so it is never stale, and it appears
    in the cache whole or not at all, so processes can share it.
    """
    return _build(find_compiler(target), sources, flags)


def _chosen() -> list[Command]:
    if not (chosen := os.environ.get("CC", "").strip()):
        return []
    command = [chosen] if shutil.which(chosen) else shlex.split(chosen, posix=os.name != "nt")
    command[0] = command[0].strip('"')  # Windows' rules leave the quotes of a path with blanks.
    if not shutil.which(command[0]):
        raise NoCompilerError(
            f"CC names {command[0]!r}, which is not a program here. "
            "Install that C compiler (gcc or clang), or correct or unset CC."
        )
    return [tuple(command)]


def _candidates(target: str | None) -> list[Command]:
    """`CC` stands for all others, except for a platform that it does not build for."""
    if target != HOST and target in CROSS_TARGETS:
        found = _chosen() + [(*each, "-target", CROSS_TARGETS[target]) for each in zig.bundled()]
    else:
        usual = [(path,) for name in ("cc", "gcc", "clang") if (path := shutil.which(name))]
        found = _chosen() or [*usual, *zig.bundled()]
    return [zig.with_usual_defaults(compiler) for compiler in found]


def _build(compiler: Command, sources: Mapping[str, str], flags: Sequence[str]) -> Path:
    identity = compiler, _ask(compiler, "--version"), _processor(), sorted(sources.items()), *flags
    digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
    # All code for Windows can be moved, and clang for MSVC refuses to be asked for that.
    windows = re.search(rb"windows|mingw|cygwin|msvc", _ask(compiler, "-dumpmachine"))
    options = ["-shared"] if windows else ["-shared", "-fPIC"]
    folder = cache_folder("libraries")
    library = folder / (digest + (".dll" if windows else suffix(HOST)))
    with FileLock(folder / f"{digest}.lock"):
        if not library.exists():
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                for name, text in sources.items():
                    Path(scratch, name).write_bytes(text.encode(errors="surrogateescape"))
                units = [name for name in sources if name.endswith(".c")]
                # A library may hold its own name, so it is not built under this machine's hash.
                built = Path(scratch, units[0]).with_suffix(library.suffix)
                _compile(compiler, [*flags, *options, *units], built)
                built.replace(library)
    return library


def _compile(compiler: Command, arguments: Sequence[str], library: Path) -> None:
    # A relative CC is meant from where the user stands, not from the scratch folder.
    program = Path(shutil.which(compiler[0]) or compiler[0]).absolute()
    done = subprocess.run(
        [program, *compiler[1:], *arguments, "-o", library.name],
        cwd=library.parent,
        env=zig.environment(compiler),
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode != 0 or not library.exists():
        raise CompileError(
            f"the C compiler `{shlex.join(compiler)}` failed. Mend what it reports, or set CC to a "
            f"working gcc or clang.\n{done.stderr.strip()[-2000:]}".rstrip()
        )


@cache
def _ask(compiler: Command, question: str) -> bytes:
    try:
        command, environment = [*compiler, question], zig.environment(compiler)
        return subprocess.run(command, env=environment, capture_output=True).stdout
    except OSError as error:
        raise NoCompilerError(
            f"the C compiler {compiler[0]} cannot be run: {error.strerror}. "
            "Set CC to a working gcc or clang."
        ) from error


@cache
def _processor() -> str:
    """Machines may share a home folder, and code built for one must not run on another."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    features = next((line for line in lines if line.startswith(("flags", "Features"))), None)
    return f"{sysconfig.get_platform()} {features or platform.node()}"
