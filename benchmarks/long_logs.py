"""Time and peak memory of reading a CSV log and of `renfdi run`, at two lengths. Needs Linux.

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

READ = "import sys, renfdi_train.logs as logs; logs.read_logs(sys.argv[1:2], sys.argv[2:])"
RENFDI = "from renfdi_train.cli import main; main()"


def write_log(path: Path, bank: Bank, rows: int) -> None:
    lap = [",".join(f"{x:.7g}" for x in row) for row in random_signals(bank, 5000, faults=False)]
    with path.open("w") as file:
        file.write(",".join(["time", *(channel.name for channel in bank.channels)]) + "\n")
        file.writelines(f"{n * bank.sample_time:.2f},{lap[n % len(lap)]}\n" for n in range(rows))


def measure(code: str, *arguments: object) -> tuple[float, float, float]:
    """Seconds on the clock, seconds of processor time, and peak megabytes of a fresh process."""
    start = time.perf_counter()
    command = [sys.executable, "-c", code, *map(str, arguments)]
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
            "read_logs": (READ, log, *(channel.name for channel in bank.channels)),
            "renfdi run": (RENFDI, "run", bank_path, log, "--backend", "c"),
        }
        write_log(log, bank, 100)
        measure(*jobs["renfdi run"])  # Compiles the monitor.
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
