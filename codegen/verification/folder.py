"""Finds the exports in a folder, and checks each against the reference."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Literal, get_args

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import CheckError, InputError, suggestion
from renfdi_codegen.expectation import cut, expect
from renfdi_codegen.guarantees import require_certified
from renfdi_codegen.toolchain.compiler import find_compiler
from renfdi_codegen.verification.c_export import is_c_export
from renfdi_codegen.verification.cortex_m import require_toolchain
from renfdi_codegen.verification.probes import probes
from renfdi_codegen.verification.results import Check, Verification
from renfdi_codegen.verification.trial import Trial

Target = Literal["host", "cortex-m4", "cortex-m3"]

# By suffix. Each is `(path, trial) -> Check`, imported when used, and may raise CheckError.
CHECKS = {
    ".c": "renfdi_codegen.verification.c_export:check_c",
    ".onnx": "renfdi_codegen.onnx_export.check:check_onnx",
    ".fmu": "renfdi_codegen.fmu.check:check_fmu",
}


def verify(
    bank: Bank,
    folder: str | os.PathLike[str],
    *,
    signals: Array | Sequence[Array] | None = None,
    target: Target = "host",
    name: str | None = None,
) -> Verification:
    """Run every export in the folder, or the one called `name`, beside the bank's reference.

    Each gets seeded signals, and also `signals`: one log (T, n), or a list of them. C runs on
    the target, and other formats on this machine. The result says whether all `passed`.
    """
    if target not in get_args(Target):
        raise InputError(f"{target!r} is not a target. {suggestion(target, get_args(Target))}")
    paths = _exports(Path(folder), name)
    if any(path.suffix == ".c" for path in paths):
        (find_compiler if target == "host" else require_toolchain)()
    elif target != "host":
        raise InputError(f"{folder} holds no C to run on a {target}. Export with --format c.")
    require_certified(bank)
    log = [stretch for each in _logs(bank, signals) for stretch in cut(bank, each)]
    trial = Trial(bank, target, expect(bank, {**probes(bank), "log": log}))
    return Verification(tuple(_check(path, trial) for path in paths))


def _exports(folder: Path, name: str | None) -> list[Path]:
    try:
        files = [path for path in folder.iterdir() if path.is_file()]
    except OSError as error:
        raise InputError(
            f"{folder} cannot be read as a folder: {error.strerror}. "
            "Give the folder that `renfdi export` wrote."
        ) from error
    c = {
        path.with_suffix(".c")
        for path in files
        if path.suffix in (".c", ".h") and is_c_export(path)
    }
    paths = sorted(c | {path for path in files if path.suffix in CHECKS.keys() - {".c"}})
    if not paths:
        raise InputError(f"{folder} holds no export. Give the folder that `renfdi export` wrote.")
    if name is None:
        return paths
    own = name, f"{name}_residuals", f"{name}_sequence"
    if chosen := [path for path in paths if path.stem in own]:
        return chosen
    known = suggestion(name, sorted({path.stem for path in paths}))
    raise InputError(f"{folder} holds no export called {name!r}. {known}")


def _logs(bank: Bank, signals: Array | Sequence[Array] | None) -> list[Array]:
    if signals is None:
        return []
    several = isinstance(signals, Sequence) and all(np.ndim(each) == 2 for each in signals)
    logs = [np.asarray(each, np.float64) for each in (signals if several else [signals])]
    for log in logs:
        if log.ndim != 2 or log.shape[1] != len(bank.channels):
            raise InputError(
                f"the signals have shape {log.shape}. Give (samples, {len(bank.channels)}): "
                "the inputs, and then the sensors."
            )
    return logs


def _check(path: Path, trial: Trial) -> Check:
    check: Callable[[Path, Trial], Check] = resolve_name(CHECKS[path.suffix])
    try:
        return check(path, trial)
    except CheckError as error:
        target = trial.target if path.suffix == ".c" else "host"
        return Check(path.name, target, objections=(str(error),))
