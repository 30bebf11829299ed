"""The generated C against emx-onnx-cgen, which compiles our ONNX export of the same filters.

    python -m benchmarks.embedded BANK... [--log HEALTHY_LOG]...

Give one healthy log for each bank, in the same order, or none. It needs arm-none-eabi-gcc with
newlib, and qemu-system-arm. Both sides get the same compiler and flags.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.bank_file import load_bank
from renfdi_codegen.c import emit_c
from renfdi_codegen.c.constants import Constants
from renfdi_codegen.c.fixed import quantise
from renfdi_codegen.onnx_export import residuals_model, step_model
from renfdi_codegen.onnx_export.runtime import Session
from renfdi_codegen.onnx_export.step import initial_state
from renfdi_codegen.stepper import Reference
from renfdi_codegen.toolchain.compiled import Compiled
from renfdi_codegen.verification.cortex_m import Footprint, emulate
from renfdi_codegen.verification.probes import probes
from renfdi_train.logs import read_for

SHIMS = Path(__file__).with_name("embedded_c")
SAMPLES = 2000
SMALLEST_RESIDUAL = 0.005  # Of a sensor's scale. It stands in for the healthy RMS without a log.

Sources = Mapping[str, str]
Row = tuple[str, str, str, bool | None]  # What, the figure, the target, and whether it is met.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("banks", nargs="+", type=Path, metavar="BANK")
    parser.add_argument("--log", action="append", type=Path, help="a healthy log for each bank")
    arguments = parser.parse_args()
    logs = arguments.log or [None] * len(arguments.banks)
    if len(logs) != len(arguments.banks):
        parser.error("give one --log for each bank, or none")

    for path, log in zip(arguments.banks, logs, strict=True):
        bank = load_bank(path)
        sizes = ", ".join(f"{f.weights.n_states}/{f.weights.n_neurons}" for f in bank.filters)
        print(f"\n{path.name}: states/neurons {sizes}; {multiply_adds(bank)} multiply-adds\n")
        healthy = read_for(bank, [log])[0].segments[0].values if log else None
        print("| | Measured | Target | |\n|---|---|---|---|")
        for what, figure, target, met in rows(bank, healthy):
            outcome = {True: "met", False: "MISSED", None: ""}[met]
            print(f"| {what} | {figure} | {target} | {outcome} |", flush=True)


def rows(bank: Bank, healthy: Array | None) -> Iterator[Row]:
    source = probes(bank)["excitation"][1] if healthy is None else healthy
    signals = np.resize(source[np.isfinite(source).all(axis=1)], (SAMPLES, source.shape[1]))
    signals = signals.astype(np.float32)
    speed, size = emit_c(bank, "monitor"), emit_c(bank, "monitor", optimize="size")
    ours, peer = alone(speed, "ours", speed["monitor.c"]), alone(speed, "peer", peer_c(bank))

    def on(core: str, level: str, sources: Sources, name: str, counts: bool = False) -> Footprint:
        given = quantise(bank).to_counts(signals) if counts else signals
        settings = {"core": core, "flags": (level, "-lm", "-lc"), "counts": counts}
        return emulate(sources, name, [given], n_sensors=len(bank.sensors), **settings)[1]

    theirs = {level: on("cortex-m4", level, peer, "filters") for level in ("-O2", "-Os")}
    for level, other in theirs.items():
        filters = on("cortex-m4", level, ours, "filters").instructions
        whole = on("cortex-m4", level, speed, "monitor").instructions
        each = filters / multiply_adds(bank)
        yield quarter(f"M4F instructions, {level}: filters / peer", filters, other.instructions)
        yield f"M4F instructions a multiply-add, {level}", f"{each:.2f}", "<= 2.5", each <= 2.5
        yield f"M4F instructions, {level}: screening and decisions", f"{whole - filters}", "", None

    yield from host_rows(bank, signals, ours, peer, speed)

    flash, other = on("cortex-m4", "-Os", size, "monitor").flash, theirs["-Os"].flash
    looped = on("cortex-m4", "-Os", alone(size, "ours", size["monitor.c"]), "filters")
    each, slower = looped.instructions / multiply_adds(bank), theirs["-Os"].instructions
    yield "M4F instructions a multiply-add, `size`", f"{each:.2f}", "<= 5", each <= 5
    yield fewer("M4F instructions, `size`: filters / peer", looped.instructions, slower)
    yield fewer("Flash, `size`: filters / peer", looped.flash, other)
    filters = Constants.of(bank).filters
    weights = 4 * (multiply_adds(bank) + sum(f.bias.size + f.z0.size for f in filters))
    yield fewer("Flash, `size`: monitor / peer's filters", flash, other)
    extra = flash - weights
    yield f"Flash beyond the {weights} bytes of weights", f"{extra}", "<= 2048", extra <= 2048

    fixed = emit_c(bank, "monitor", arithmetic="fixed")
    floats = on("cortex-m3", "-O2", speed, "monitor").instructions
    for step, counts in ("counts", True), ("floats", False):
        integers = on("cortex-m3", "-O2", fixed, "monitor", counts).instructions
        yield quarter(f"M3 instructions: `fixed` on {step} / float32", integers, floats)
    yield fixed_error(bank, fixed, source, healthy is not None)


def host_rows(
    bank: Bank, signals: Array, ours: Sources, peer: Sources, whole: Sources
) -> Iterator[Row]:
    flags = "-O2", "-Wl,--no-as-needed", "-lm"
    monitors = [(ours, "filters"), (peer, "filters"), (whole, "monitor")]
    runs = [partial(Compiled(*each, flags=flags).run, signals) for each in monitors]
    mine, theirs = (run()[1].residual / [s.scale for s in bank.sensors] for run in runs[:2])
    if not np.abs(mine - theirs).max() < 1e-2:
        sys.exit("the peer does not compute our residuals")

    filters, other, monitor = (round(t / len(signals)) for t in nanoseconds(runs, rounds=200))
    yield quarter("Host ns, -O2: filters / peer", filters, other)
    yield "Host ns: screening and decisions", f"{monitor - filters}", "", None

    z = {"state": np.zeros((1, sum(f.weights.n_states for f in bank.filters)), np.float32)}
    for what, model, state in (
        ("the peer's model", residuals_model(bank, bare=True), z),
        ("the whole step", step_model(bank), initial_state(bank)),
    ):
        step = partial(Session(model.SerializeToString()), state, signals[:1])
        (best,) = nanoseconds([step], rounds=500)
        yield f"Host ns: {what} in ONNX Runtime, from Python", f"{best}", "", None


def fixed_error(bank: Bank, fixed: Sources, signals: Array, healthy: bool) -> Row:
    exact = Reference(bank).run(signals)[1].residual
    error = Compiled(fixed, "monitor").run(signals)[1].residual - exact
    size, base = np.sqrt(np.mean(exact**2, axis=0)), "the healthy residual's"
    if not healthy:
        size = SMALLEST_RESIDUAL * np.array([sensor.scale for sensor in bank.sensors])
        base = f"{SMALLEST_RESIDUAL:.1%} of the sensor's scale"
    share = float((np.sqrt(np.mean(error**2, axis=0)) / size).max())
    return f"Fixed-point RMS error / {base}, worst sensor", f"{share:.4%}", "< 5%", share < 0.05


def quarter(what: str, ours: int, other: int) -> Row:
    return what, f"{ours} / {other} = {ours / other:.3f}", "<= 0.25", 4 * ours <= other


def fewer(what: str, ours: int, other: int) -> Row:
    return what, f"{ours} / {other}", "less", ours < other


def nanoseconds(calls: list[Callable[[], object]], rounds: int) -> list[int]:
    """The best time of each. They take turns, so that all meet the same load."""
    times = np.empty((rounds, len(calls)), np.int64)
    for row in times:
        for k, call in enumerate(calls):
            start = time.perf_counter_ns()
            call()
            row[k] = time.perf_counter_ns() - start
    return times.min(axis=0).tolist()


def multiply_adds(bank: Bank) -> int:
    return sum(f.weights.multiply_adds for f in bank.filters)


def alone(export: Sources, side: str, code: str) -> Sources:
    """One side's filters, without the rest of the monitor."""
    shims = {file: (SHIMS / file).read_text() for file in ("filters.h", f"{side}.c")}
    return {**shims, "monitor.h": export["monitor.h"], f"{side}.inc": code}


def peer_c(bank: Bank) -> str:
    """With its heap use and its weight files turned off."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "peer.onnx").write_bytes(residuals_model(bank, bare=True).SerializeToString())
        command = [sys.executable, "-m", "emx_onnx_cgen", "compile", "peer.onnx", "peer.c"]
        command += ["--model-name=peer", "--large-temp-threshold=0", "--large-weight-threshold=0"]
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return Path(folder, "peer.c").read_text()


if __name__ == "__main__":
    main()
