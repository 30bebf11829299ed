"""Checks the C in an export folder, on this machine or on an emulated core."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.c.fixed import INVALID, LIMIT
from renfdi_codegen.c.fixed_reference import FixedReference
from renfdi_codegen.errors import CheckError, InputError
from renfdi_codegen.expectation import Expectation, expect
from renfdi_codegen.format.fixed_point import HEADROOM
from renfdi_codegen.reference import Outputs
from renfdi_codegen.reference.rates import Rates
from renfdi_codegen.toolchain.compiled import Compiled
from renfdi_codegen.verification.comparison import describe
from renfdi_codegen.verification.cortex_m import Footprint, emulate
from renfdi_codegen.verification.key_cycle import objections_to_memory
from renfdi_codegen.verification.results import Check
from renfdi_codegen.verification.trial import Trial, in_batches
from renfdi_codegen.versions import format_of


def is_c_export(path: Path) -> bool:
    """True of an export's source or header, whatever was done to its comments."""
    name, text = re.escape(path.stem), _read(path)
    step = re.search(rf"\b{name}_step\s*\(\s*{name}_state_t\b", text)
    return bool(step) and f"{path.stem.upper()}_N_SENSORS" in text


def check_c(path: Path, trial: Trial) -> Check:
    name = path.stem
    sources = {file: _read(path.with_name(file)) for file in (f"{name}.h", f"{name}.c")}
    stretches = [expected.signals for expected in trial.expectations]
    results, footprint = _run(sources, name, trial, stretches)
    if fixed := f"int {name}_step_fixed(" in sources[f"{name}.h"]:
        check = _check_fixed(sources, name, trial, results)
    else:
        comparisons = trial.compare(zip(trial.expectations, results, strict=True))
        check = Check(f"{name}.c", trial.target, comparisons, footprint=footprint)
    if trial.target == "host" and format_of(trial.bank).c.keeps_alarms:
        monitor = Compiled(sources, name, flags=[_level(sources, name)])
        objections = *check.objections, *objections_to_memory(monitor, trial, fixed=fixed)
        check = replace(check, objections=objections)
    if footprint and footprint.stack > footprint.stated_stack:
        overrun = f"a step took {footprint.stack} bytes of stack, not {footprint.stated_stack}"
        check = replace(check, objections=(*check.objections, overrun))
    if footprint and trial.target == "cortex-m4" and check.bit_exact is None:
        overruns = _over_budget(trial.bank, footprint, _for_size(sources, name))
        check = replace(check, objections=(*check.objections, *overruns))
    return check


def _over_budget(bank: Bank, footprint: Footprint, for_size: bool) -> Iterator[str]:
    """The budget of `train` is for float32: the flash of one build, and the time of the other."""
    what = "flash" if for_size else "instructions"
    settings, taken = bank.provenance.get("settings"), getattr(footprint, what)
    limit = settings.get(f"max_{what}") if isinstance(settings, Mapping) else None
    if isinstance(limit, int) and taken > limit:
        yield (
            f"this compiler's build takes {taken}, and --max-{what} was {limit}. "
            f"Train again with --max-{what} {2 * limit - taken}"
        )


def _for_size(sources: Mapping[str, str], name: str) -> bool:
    return "--optimize size" in sources[f"{name}.h"]


def _level(sources: Mapping[str, str], name: str) -> str:
    return "-Os" if _for_size(sources, name) else "-O2"


def _check_fixed(
    sources: Mapping[str, str], name: str, trial: Trial, in_units: Sequence[Outputs]
) -> Check:
    """Both steps must equal the integer reference, and that must be near the float64 one."""
    bank, reference = trial.bank, FixedReference(trial.bank)
    rates = Rates.of(bank)
    signals = [rates.over(expected.signals) for expected in trial.expectations]
    counts = list(map(reference.format.to_counts, signals))
    in_counts, footprint = _run(sources, name, trial, counts, counts=True)
    objections: dict[str, str] = {}
    for k, exact in enumerate(in_batches(lambda batch: reference.run(batch)[1], counts)):
        for found, wanted in (in_counts[k], exact), (in_units[k], reference.in_units(exact)):
            for field, values in vars(wanted).items():
                if (wrong := getattr(found, field) != values).any():
                    first = describe(bank, field, getattr(found, field), values, wrong)
                    objections.setdefault(field, f"on {trial.expectations[k].kind}, {first}")

    resolution = reference.format.resolutions[len(bank.inputs) :]
    stretches: dict[str, list[Array]] = {}
    for expected, *each in zip(trial.expectations, signals, counts, strict=True):
        stretches.setdefault(expected.kind, []).append(_standing(*each))
    rounded = reference.format.with_rounded_gains(bank.on_rates())
    expectations = expect(rounded, stretches, resolution)
    every = zip(expectations, in_units, counts, strict=True)
    runs = [_unsaturated(*run, resolution) for run in every]
    left_out = sum(len(e.signals) for e in trial.expectations if e.kind == "log")
    left_out -= sum(len(e.signals) for e, _ in runs if e.kind == "log")
    if left_out:
        logging.getLogger("renfdi").warning(
            "%d samples of the log follow a reading so far out of range that fixed point may "
            "saturate. They are compared with the integer reference alone.",
            left_out,
        )
    comparisons = trial.compare(run for run in runs if len(run[0].signals))
    failures = tuple(objections.values())
    return Check(f"{name}.c", trial.target, comparisons, failures, not failures, footprint)


def _standing(signals: Array, counts: Numbers) -> Array:
    """The signals, standing still wherever their counts do, as the test for stuck readings sees."""
    standing, held, held_counts = signals.copy(), signals[0], np.full(counts.shape[1], INVALID)
    for t, usable in enumerate(counts != INVALID):
        held = np.where(usable & (counts[t] != held_counts), signals[t], held)
        held_counts = np.where(usable, counts[t], held_counts)
        standing[t, usable] = held[usable]
    return standing


def _unsaturated(
    expected: Expectation, found: Outputs, counts: Numbers, resolution: Array
) -> tuple[Expectation, Outputs]:
    """A stretch up to its first sample that uses much of the headroom. Fixed point may saturate
    from there on, as it should, and float64 does not. A threshold that high leaves no trace, so
    only its own sample is excused."""
    far = ((np.abs(counts) > 4 * LIMIT // HEADROOM) & (np.abs(counts) <= LIMIT)).any(axis=1)
    far |= (np.abs(expected.outputs.residual) > resolution * LIMIT / 2).any(axis=1)
    head = np.s_[: far.argmax() if far.any() else None]
    highest = np.maximum(expected.outputs.threshold, expected.outputs.promise_threshold)
    close = expected.close | (highest > resolution * LIMIT / 2).any(axis=1)
    return replace(expected, close=close)[head], found[head]


def _run(
    sources: Mapping[str, str],
    name: str,
    trial: Trial,
    stretches: Sequence[Numbers],
    *,
    counts: bool = False,
) -> tuple[list[Outputs], Footprint | None]:
    n, m = len(trial.bank.channels), len(trial.bank.sensors)
    level = _level(sources, name)
    if trial.target != "host":
        flags = level, "-ffreestanding"
        return emulate(
            sources, name, stretches, n_sensors=m, core=trial.target, flags=flags, counts=counts
        )
    monitor = Compiled(sources, name, counts=counts, flags=[level])
    if (monitor.n_signals, monitor.n_sensors) != (n, m):
        raise CheckError(
            f"it takes {monitor.n_signals} signals, of which {monitor.n_sensors} are sensors, "
            f"but the bank has {n} and {m}"
        )
    return [monitor.run(stretch)[1] for stretch in stretches], None


def _read(path: Path) -> str:
    try:
        return path.read_bytes().decode(errors="surrogateescape")
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Restore it, or export the bank again."
        ) from error
