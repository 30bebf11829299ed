"""Finds the host's C compiler, and builds shared libraries with it, once for each source."""

import hashlib
import importlib.util
import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from renfdi_codegen.errors import InputError

LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")


class NoCompilerError(InputError):
    """There is no C compiler to be had."""


class CompileError(InputError):
    """The compiler refused the source. The message holds its words."""


def find_compiler() -> tuple[str, ...]:
    """The command in `CC`, or else a usual compiler, or else the one in the ziglang package."""
    if chosen := os.environ.get("CC", "").strip():
        command = [chosen] if shutil.which(chosen) else shlex.split(chosen, posix=os.name != "nt")
        if not shutil.which(command[0]):
            raise NoCompilerError(
                f"CC names {command[0]!r}, which is not a program here. "
                "Install that C compiler (gcc or clang), or correct or unset CC."
            )
        return tuple(command)
    for name in "cc", "gcc", "clang":
        if path := shutil.which(name):
            return (path,)
    if importlib.util.find_spec("ziglang"):
        return sys.executable, "-m", "ziglang", "cc"
    raise NoCompilerError(
        "no C compiler was found. Install gcc or clang, or `pip install ziglang`, or set CC."
    )


def build_library(sources: Mapping[str, str], flags: Sequence[str] = ("-O2",)) -> Path:
    """Compile the `.c` files among `sources` (name to text) into a shared library.

    The library is named by a hash of all that went into it, so it is never stale, and it appears
    in the cache whole or not at all, so processes can share it.
    """
    compiler = find_compiler()
    identity = compiler, _version(compiler), _processor(), sorted(sources.items()), tuple(flags)
    digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
    folder = cache_folder("libraries")
    library = folder / (digest + LIBRARY_SUFFIX)
    with FileLock(folder / f"{digest}.lock"):
        if not library.exists():
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                for name, text in sources.items():
                    Path(scratch, name).write_bytes(text.encode(errors="surrogateescape"))
                units = [name for name in sources if name.endswith(".c")]
                _compile(
                    [*compiler, *flags, "-shared", "-fPIC", *units, "-o", library.name], scratch
                )
                Path(scratch, library.name).replace(library)
    return library


def cache_folder(name: str) -> Path:
    """A folder under `RENFDI_CACHE` or the user's cache; a temporary one if that is read-only."""
    folder = Path(os.environ.get("RENFDI_CACHE") or user_cache_path("renfdi")).absolute() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(_private_folder().name, name)
        folder.mkdir(exist_ok=True)
    return folder


@cache
def _private_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="renfdi-", ignore_cleanup_errors=True)


def _compile(command: list[str], folder: str) -> None:
    # A relative CC is meant from where the user stands, not from the scratch folder.
    program = Path(shutil.which(command[0]) or command[0]).absolute()
    done = subprocess.run(
        [program, *command[1:]], cwd=folder, capture_output=True, text=True, errors="replace"
    )
    if done.returncode != 0:
        raise CompileError(
            f"the C compiler {command[0]} failed. Mend what it reports, or set CC to a working "
            f"gcc or clang.\n{done.stderr.strip()[-2000:]}".rstrip()
        )


@cache
def _version(compiler: tuple[str, ...]) -> bytes:
    try:
        return subprocess.run([*compiler, "--version"], capture_output=True).stdout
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
