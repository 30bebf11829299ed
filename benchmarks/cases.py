"""The trainings that the accuracy and alarm benchmarks share."""

import argparse
import logging
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.bank_file import load_bank, save_bank
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.reference import Outputs
from renfdi_train import plant, train
from renfdi_train.data.dataset import Dataset, make_dataset
from renfdi_train.logs import read_for, read_logs
from renfdi_train.settings import Settings, settings_from

EXAMPLES = Path(__file__).parent.parent / "examples"
RACE_CAR = {
    "inputs": ["steering", "speed"],
    "sensors": ["yaw_rate", "lateral_acceleration", "lateral_speed"],
}
PLANT = {"inputs": plant.INPUTS, "sensors": plant.SENSORS}


@dataclass(frozen=True)
class Cases:
    data: Path | None
    banks: Path | None
    seeds: range

    def recipe(self, name: str, seed: int) -> tuple[list[Any], Settings]:
        """The training logs and the settings of a case."""
        simulated = {"plant": PLANT, "paper": {**PLANT, "preset": "paper"}}
        if name in simulated:
            return plant.simulate(20, seed), settings_from({**simulated[name], "seed": seed})
        if self.data is None:
            raise SystemExit(f"{name} needs --data, the folder that docs/benchmarks.md describes")
        engine = settings_from(EXAMPLES / "engine.toml").given()
        pattern, config = {
            "roll_plane": ("train/*.csv", EXAMPLES / "roll_plane.toml"),
            "race_car": ("train.csv", RACE_CAR),
            "engine": ("wltp_NF.csv", engine),
            "engine_defaults": (
                "wltp_NF.csv",
                {k: engine[k] for k in ("inputs", "sensors", "log")},
            ),
        }[name]
        logs = sorted((self.data / name.removesuffix("_defaults")).glob(pattern))
        return logs, settings_from(config).updated({"seed": seed})

    def bank(self, name: str, seed: int) -> Bank:
        """Trained now, or taken from `--banks`. Its provenance holds the training time."""
        kept = self.banks / f"{name}_{seed}.json" if self.banks else None
        if kept and kept.exists():
            return load_bank(kept)
        logs, settings = self.recipe(name, seed)
        start = time.perf_counter()
        bank = train(logs, config=settings)
        bank = replace(bank, provenance={**bank.provenance, "seconds": time.perf_counter() - start})
        if kept:
            kept.parent.mkdir(parents=True, exist_ok=True)
            save_bank(bank, kept)
        return bank

    def dataset(self, name: str, seed: int) -> tuple[Dataset, Settings]:
        logs, settings = self.recipe(name, seed)
        healthy = read_logs(logs, settings.inputs + settings.sensors, settings.log)
        return make_dataset(healthy, settings), settings

    def log(self, bank: Bank, file: str) -> tuple[Array, Array]:
        """The times and signals of a log without gaps, under `--data`."""
        ((segment,),) = (log.segments for log in read_for(bank, [self.data / file]))
        return segment.time, segment.values


def command_line(description: str | None, parts: dict[str, Any]) -> None:
    """Run the parts that are named, or all of them, each with the `Cases`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--data", type=Path, help="holds roll_plane/, race_car/ and engine/")
    parser.add_argument("--banks", type=Path, help="keep trained banks here, and reuse them")
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    logging.getLogger("renfdi").setLevel(logging.ERROR)
    for part in arguments.parts or parts:
        print(f"\n== {part}: median / worst of {arguments.seeds} seeds", flush=True)
        parts[part](Cases(arguments.data, arguments.banks, range(arguments.seeds)))


def from_start(monitor: Monitor, signals: Array) -> Outputs:
    monitor.reset()
    return monitor.run(signals)


def simulated_runs(count: int, seed: int) -> Array:
    """Healthy runs (count, T, n) that no training has seen."""
    runs = plant.simulate(count, 1_000_000 + seed)
    return np.array([[run[name] for name in plant.INPUTS + plant.SENSORS] for run in runs]).mT


def spread(values: Any, form: str, *, worst: Any = np.max) -> str:
    """The median and the worst of one figure for each seed."""
    return f"{np.median(values):{form}} / {worst(values):{form}}"


def print_training(banks: list[Bank]) -> None:
    print(f"training time {spread([bank.provenance['seconds'] for bank in banks], '.0f')} s")
    for sensor, summary in banks[0].provenance["selection"].items():
        print(f"  seed 0, {sensor}: {summary}")
