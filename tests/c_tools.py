"""Running C tools on generated code, and the banks that try an emitter hardest."""

import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.banks import random_bank
from tests.sharing import stored

STRICT = "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wdouble-promotion", "-Wshadow", "-Wvla"
CORTEX_M4 = "-mthumb", "-mcpu=cortex-m4", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"
CORTEX_M3 = "-mthumb", "-mcpu=cortex-m3"
VARIANTS = [
    {"arithmetic": arithmetic, "optimize": optimize}
    for arithmetic in ("float32", "fixed")
    for optimize in ("speed", "size")
]
each_variant = pytest.mark.parametrize("variant", VARIANTS, ids=lambda v: "-".join(v.values()))

_MIXED = {"states": [4, 5, 2], "neurons": [2, 9, 0], "activation": ["relu", "tanh", "tanh"]}
MIXED, MIXED_V2, MIXED_V1 = (random_bank(1, **_MIXED, version=version) for version in (3, 2, 1))
each_version = pytest.mark.parametrize("bank", [MIXED, MIXED_V2, MIXED_V1], ids=["v3", "v2", "v1"])
SMALLEST = random_bank(2, inputs=0, sensors=1, states=1, neurons=0)


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"{program} is not installed")


def run(*command, cwd):
    """The output of a command that must succeed without a word on standard error."""
    if "/" not in str(command[0]):
        need(command[0])
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout + done.stderr
    return done.stdout


def build(tool, *arguments, cwd):
    """`run` for a compiler or a checker that reads only the files in `cwd` and its own. Where the
    same version has passed the same files before, what it wrote then is put in place."""
    need(tool)

    def files():
        return {path.name: path.read_bytes() for path in sorted(cwd.iterdir())}

    def make():
        run(tool, *arguments, cwd=cwd)
        made = (name for name, content in files().items() if content != given.get(name))
        return [(name, (cwd / name).read_bytes(), (cwd / name).stat().st_mode) for name in made]

    given = files()
    for name, content, mode in stored("builds", repr((_version(tool), arguments, given)), make):
        (cwd / name).write_bytes(content)
        (cwd / name).chmod(mode)


@cache
def _version(tool):
    return tool, subprocess.check_output([tool, "--version"])


def write(folder, sources):
    for file, text in sources.items():
        (folder / file).write_text(text)


def with_weights(bank, index, **changes):
    """The bank with some arrays of one filter replaced. Its certificate may no longer hold."""
    filters = list(bank.filters)
    filters[index] = replace(filters[index], weights=replace(filters[index].weights, **changes))
    return replace(bank, filters=tuple(filters))


def with_constants(bank, **changes):
    """The bank with some constants of its decision layer replaced, each spread over its axes."""
    shaped = {k: np.broadcast_to(v, getattr(bank.decision, k).shape) for k, v in changes.items()}
    return replace(bank, decision=replace(bank.decision, **shaped))


def floats_in(text):
    """Every float literal of C source, as float32."""
    code = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL)
    return np.array(re.findall(r"(-?\d+\.\d+(?:e[-+]\d+)?)f", code), dtype=np.float32)
