"""Time and peak memory of `renfdi train` and `renfdi run`, at two lengths of log. Needs Linux.

python -m benchmarks.long_logs [--rows 1000000]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank_file import save_bank
from tests.banks import random_bank, random_signals

# In one process, and with little effort, so that the part that grows with the log stands out.
TRAIN = "--inputs u0,u1 --sensors y0,y1,y2 --jobs 1 --effort 0.1"


def write_log(path: Path, bank: Bank, rows: int) -> None:
    offsets, scales = np.transpose([(c.offset, c.scale) for c in bank.channels])
    x = (random_signals(bank, 5000, faults=False) - offsets) / scales
    x[:, 2:] = 0.1 * x[:, 2:] + np.roll(x[:, :2], 2, axis=0) @ [[1, 0, 1], [0, 1, -1]]
    lap = [",".join(f"{value:.7g}" for value in row) for row in x * scales + offsets]
    with path.open("w") as file:
        file.write(",".join(["time", *(channel.name for channel in bank.channels)]) + "\n")
        file.writelines(f"{n * bank.sample_time:.2f},{lap[n % len(lap)]}\n" for n in range(rows))


def measure(*arguments: object) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of processor time, and peak megabytes of a fresh process."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "renfdi_train", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**6, help="of the shorter log")
    rows = parser.parse_args().rows
    bank = random_bank(states=8, neurons=8)
    with tempfile.TemporaryDirectory() as folder:
        log, bank_path = Path(folder, "log.csv"), Path(folder, "bank.json")
        save_bank(bank, bank_path)
        jobs = {
            "renfdi train": ("train", log, *TRAIN.split(), "--out", Path(folder, "trained.json")),
            "renfdi run": ("run", bank_path, log, "--backend", "c"),
        }
        write_log(log, bank, 5000)
        for job in jobs.values():  # Compiles the kernels and the monitor.
            measure(*job)
        results: dict[str, list[tuple[float, float, float]]] = {name: [] for name in jobs}
        for length in (rows, 10 * rows):
            write_log(log, bank, length)
            for name, job in jobs.items():
                results[name].append(measure(*job))
    print(f"{'':12}{'rows':>12}{'wall, s':>10}{'CPU, s':>10}{'peak, MB':>10}")
    for name, (short, long) in results.items():
        ratio = np.divide(long, short)
        for label, figures in (f"{rows:,}", short), (f"{10 * rows:,}", long), ("ratio", ratio):
            print(f"{name:12}{label:>12}" + "".join(f"{figure:10.1f}" for figure in figures))


if __name__ == "__main__":
    main()
