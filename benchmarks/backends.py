"""The back ends' agreement and speed: python -m benchmarks.backends BANK LOG

Every back end takes the log, with a bias on each sensor in turn, and once more with bad samples
on each signal too, which the residuals-only model is spared. Each is held to the tolerances of
`renfdi verify`. Exits 1 if a target is missed.
"""

import argparse
import ctypes
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import numpy as np
import onnxruntime

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.bank_file import load_bank
from renfdi_codegen.c import emit_c
from renfdi_codegen.export import export
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.onnx_export import step_model
from renfdi_codegen.onnx_export.step import initial_state
from renfdi_codegen.toolchain.compiled import output_record
from renfdi_codegen.toolchain.compiler import build_library
from renfdi_codegen.verification import verify
from renfdi_train.logs import read_for

MOST_OVER_BARE_LOOP = 1.2
LEAST_OVER_ONNX = 20
ROUNDS = 25
STEPPED = 300  # Samples for each timing of a loop in Python.

BARE_LOOP = """
#include "monitor.h"

void bare_loop(const float *signals, monitor_output_t *out, long length)
{
    monitor_state_t state;

    monitor_init(&state);
    for (long t = 0; t < length; t++) {
        (void)monitor_step(&state, &signals[t * MONITOR_N_SIGNALS], &out[t]);
    }
}
"""


def with_faults(bank: Bank, healthy: Array) -> Array:
    signals, (length, n), m = healthy.copy(), healthy.shape, len(bank.sensors)
    for i, stretch in enumerate(np.array_split(np.arange(length), 2 * m + 1)[1::2]):
        size = 2 * bank.sensors[i].scale
        signals[stretch, n - m + i] += size * np.linspace(0, 1, len(stretch)) ** 0.25
    return signals


def with_bad_samples(clean: Array) -> Array:
    signals, (length, n) = clean.copy(), clean.shape
    rows = np.random.default_rng(0).choice(length, 6 * n)
    signals[rows, np.arange(6 * n) // 6] = np.resize([np.nan, np.inf, -3e38], 6 * n)
    return signals


def agreement(bank: Bank, signals: Array) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        for format in "c", "onnx", "fmu":
            export(bank, folder, format=format)
        verification = verify(bank, folder, signals=[signals, with_bad_samples(signals)])
    print(f"against the float64 reference, on {len(signals)} faulty samples, then with bad ones")
    print(f"{'':24}{'error / tolerance':>18}{'alarms':>8}{'close calls':>13}")
    for check in verification.checks:
        for c in (c for c in check.comparisons if c.signals == "log"):
            worst = max(sensor.error / sensor.tolerance for sensor in c.sensors)
            alarms = "-" if c.alarms is None else c.alarms
            outcome = "agrees" if check.passed else "DIFFERS"
            print(f"{check.file:24}{worst:18.3f}{alarms:>8}{c.close_calls:13}  {outcome}")
        for failure in check.failures:
            print(f"{check.file}: {failure}")
    return verification.passed


def bare_loop(bank: Bank, signals: Array) -> Callable[[], object]:
    """The same C and flags, on float32 signals, into memory that is already there."""
    sources = emit_c(bank, "monitor")
    library = ctypes.CDLL(str(build_library({**sources, "loop.c": BARE_LOOP})))
    arrays = (
        np.ascontiguousarray(signals, np.float32),
        np.ones(
            len(signals),
            output_record(len(bank.channels), len(bank.sensors), np.float32, sources["monitor.h"]),
        ),
    )
    pointers = [array.ctypes.data_as(ctypes.c_void_p) for array in arrays]
    return partial(library.bare_loop, *pointers, ctypes.c_long(len(signals)))


def onnx_loop(bank: Bank, signals: Array) -> Callable[[], object]:
    """ONNX Runtime at its best: called directly, for the fewest outputs."""
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(step_model(bank).SerializeToString(), options)
    samples, start = signals.astype(np.float32)[:, None], initial_state(bank)

    def loop() -> None:
        state, counters = start.values()
        for sample in samples:
            _, _, state, counters = session.run(
                ["residual", "alarm", "next_state", "next_counters"],
                {"signals": sample, "state": state, "counters": counters},
            )

    return loop


def best_times(jobs: Mapping[str, tuple[Callable[[], object], int]]) -> dict[str, float]:
    """Processor seconds a sample. The jobs take turns, so that all meet the same load."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(ROUNDS):
        for label, (job, samples) in jobs.items():
            start = time.process_time()
            job()
            best[label] = min(best[label], (time.process_time() - start) / samples)
    return best


def speed(bank: Bank, signals: Array) -> bool:
    c, onnx, python = (Monitor(bank, backend) for backend in ("c", "onnx", "python"))
    few, length = signals[:STEPPED], len(signals)
    times = best_times(
        {
            "bare C loop": (bare_loop(bank, signals), length),
            "run, C": (partial(c.run, signals), length),
            "step, C": (lambda: [c.step(sample) for sample in few], len(few)),
            "run, ONNX": (partial(onnx.run, few), len(few)),
            "ONNX Runtime, stepped": (onnx_loop(bank, few), len(few)),
            "run, Python": (partial(python.run, few), len(few)),
        }
    )
    print(f"\nbest time a sample of {ROUNDS} rounds, from float64 signals")
    for label, seconds in times.items():
        print(f"{label:24}{seconds * 1e6:10.3f} us")
    over_bare = times["run, C"] / times["bare C loop"]
    over_onnx = times["ONNX Runtime, stepped"] / times["run, C"]
    print(f"run, C / bare C loop           {over_bare:8.2f}  (at most {MOST_OVER_BARE_LOOP})")
    print(f"ONNX Runtime, stepped / run, C {over_onnx:8.0f}  (at least {LEAST_OVER_ONNX})")
    return over_bare <= MOST_OVER_BARE_LOOP and over_onnx >= LEAST_OVER_ONNX


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bank", type=Path)
    parser.add_argument("log", type=Path)
    arguments = parser.parse_args()
    bank = load_bank(arguments.bank)
    segments = read_for(bank, [arguments.log])[0].segments
    signals = with_faults(bank, np.concatenate([segment.values for segment in segments]))
    sys.exit(not all([agreement(bank, signals), speed(bank, signals)]))


if __name__ == "__main__":
    main()
