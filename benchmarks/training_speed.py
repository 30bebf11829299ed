"""Default training beside that of an earlier commit: python -m benchmarks.training_speed FOLDER

Both run as `renfdi train`, in turn on each plant, each with an empty cache of its own at first.
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.plant_folder import Plant, plants_in

ROOT = Path(__file__).parent.parent
PACKAGES = {
    "renfdi_train": "renfdi_train",
    "codegen": "renfdi_codegen",
    "templates": "renfdi_codegen/templates",
    "c_runtime": "renfdi_codegen/c_runtime",
}


def install(commit: str, site: Path) -> None:
    """The commit's packages, under the names that they are imported by."""
    archive = subprocess.check_output(["git", "archive", commit, *PACKAGES], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(site, filter="data")
    for folder, package in PACKAGES.items():
        (site / folder).rename(site / package)


def seconds(plant: Plant, site: Path, out: Path) -> tuple[float, float]:
    """On the clock, and of all processors."""
    command = [sys.executable, "-m", "renfdi_train", *plant.train_arguments(out.resolve())]
    environment = {**os.environ, "PYTHONPATH": str(site), "RENFDI_CACHE": str(site / "cache")}
    start, before = time.perf_counter(), os.times()
    subprocess.run(command, cwd=site, env=environment, check=True, capture_output=True)
    used = sum(os.times()[2:4]) - sum(before[2:4])
    return time.perf_counter() - start, used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("plants", nargs="*")
    parser.add_argument("--against", default="408ec10", metavar="COMMIT")
    parser.add_argument("--banks", type=Path, help="keep the banks, in a folder for each commit")
    arguments = parser.parse_args()

    def row(name: str, times: np.ndarray) -> None:
        cells = (f"{old:6.0f} s : {new:4.0f} s = {old / new:4.1f}" for old, new in times.T)
        print(f"{name:18}" + "    ".join(cells), flush=True)

    with tempfile.TemporaryDirectory() as scratch:
        commits, totals = (arguments.against, "HEAD"), np.zeros((2, 2))
        banks = arguments.banks or Path(scratch, "banks")
        for commit in commits:
            install(commit, Path(scratch, commit))
            (banks / commit).mkdir(parents=True, exist_ok=True)
        print(f"{'':18}{'on the clock':>24}{'processor time':>28}")
        for plant in plants_in(arguments.folder.resolve(), arguments.plants):
            outs = (banks / commit / f"{plant.name}_0.json" for commit in commits)
            pairs = zip(commits, outs, strict=True)
            times = np.array([seconds(plant, Path(scratch, c), out) for c, out in pairs])
            row(plant.name, times)
            totals += times
        row("total", totals)


if __name__ == "__main__":
    main()
