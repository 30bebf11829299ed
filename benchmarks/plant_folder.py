"""A folder of one plant's logs, as docs/benchmarks.md describes it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_train.logs import read_for


@dataclass(frozen=True)
class Plant:
    folder: Path
    inputs: list[str]
    sensors: list[str]
    faults: dict[str, dict[str, Any]]  # By file: among others, the `onset` in seconds.

    @property
    def name(self) -> str:
        return self.folder.name

    def logs(self, kind: str) -> list[Path]:
        """`kind` is "train", "test" or "fault"."""
        return sorted(self.folder.glob(f"{kind}*.csv"))

    def runs(self, bank: Bank, kind: str, shortest: int = 50) -> list[Array]:
        """The signals of each stretch without a gap."""
        segments = (s.values for log in read_for(bank, self.logs(kind)) for s in log.segments)
        return [values for values in segments if len(values) >= shortest]

    def fault_runs(self, bank: Bank) -> list[tuple[Array, int]]:
        """The signals of each log with a fault of the plant, and the sample of its onset."""
        runs = []
        for path in self.logs("fault"):
            onset = self.faults.get(path.name, {}).get("onset") or 0
            for segment in read_for(bank, [path])[0].segments:
                runs.append((segment.values, int(segment.time.searchsorted(onset))))
        return runs

    def train_arguments(self, out: Path) -> list[str]:
        flags = "--inputs", ",".join(self.inputs), "--sensors", ",".join(self.sensors), "--out", out
        return ["train", *map(str, (*self.logs("train"), *flags))]


def plants_in(folder: Path, names: list[str]) -> list[Plant]:
    """Those that are named, or else all."""
    found = []
    for file in sorted(folder.glob("*/about.json")):
        about = json.loads(file.read_text())
        if not names or file.parent.name in names:
            found.append(
                Plant(file.parent, about["inputs"], about["sensors"], about.get("faults", {}))
            )
    if not found:
        raise SystemExit(f"{folder} holds no such plant. See docs/benchmarks.md.")
    return found
