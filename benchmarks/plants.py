"""Alarms on real plants, with no settings: python -m benchmarks.plants FOLDER [PLANT...]

docs/benchmarks.md defines the faults and the figures.
"""

import argparse
import logging
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.cases import from_start, spread
from benchmarks.plant_folder import Plant, plants_in
from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.bank_file import load_bank
from renfdi_codegen.c.cost import cost
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.reference.outputs import Kind, Outputs
from renfdi_train import train
from renfdi_train.evaluation import evaluate
from renfdi_train.evaluation.record import flags_of

ONSETS = 24
WINDOW = 300  # samples
ON_INPUTS = "offset 1", "gain", "stuck"
IN_SERVICE = "false off", "false lossy", "passed", "held", "misblamed"
MORE_IS_BETTER = "isolated", "kind", "named", "flagged", "passed", "held"


def faulty(reading: Array, deviation: float, rng: np.random.Generator) -> dict[str, Array]:
    """The reading under each fault. `deviation` has the fault's sign."""
    time = np.arange(len(reading)) / len(reading)
    fading_in = (4 * time).clip(max=1)
    return {
        **{f"offset {size:g}": reading + size * deviation * fading_in for size in (0.25, 0.5, 1)},
        "drift": reading + 2 * deviation * time,
        "jump": reading + 4 * deviation,
        "gain": reading + np.copysign(0.2, deviation) * fading_in * reading,
        "stuck": reading[:1].repeat(len(reading)),
        "noise": reading + rng.normal(0, abs(deviation) / 2, len(reading)),
    }


def right_kind(name: str, fault: Array) -> Kind:
    """An error of scale reads high or low as its sign is, which the reading's own may change."""
    named = {"stuck": Kind.STUCK, "noise": Kind.ERRATIC}
    return named.get(name, Kind.HIGH if fault[np.abs(fault).argmax()] > 0 else Kind.LOW)


def trials(monitor: Monitor, runs: list[Array]) -> Iterator[tuple[int, str, Array, Array, Outputs]]:
    """The signal, the fault's name and values, the healthy flags, and the outputs under it."""
    bank, rng, lengths = monitor.bank, np.random.default_rng(0), [len(run) for run in runs]
    window = min(WINDOW, int(np.median(np.repeat(lengths, lengths))) // 4)
    places = [(run, onset) for run in runs for onset in range(window, len(run) - window)]
    for k in range(ONSETS):
        run, onset = places[int((k + 0.5) / ONSETS * len(places))]
        monitor.reset()
        monitor.run(run[:onset])
        before, healthy = monitor.state, run[onset : onset + window]
        usual = flags_of(monitor.run(healthy)).any(axis=0)
        for j, channel in enumerate(bank.channels):
            for name, reading in faulty(healthy[:, j], (-1) ** k * channel.scale, rng).items():
                if j >= len(bank.inputs) or name in ON_INPUTS:
                    monitor.state, signals = before, healthy.copy()
                    signals[:, j] = reading
                    yield j, name, reading - healthy[:, j], usual, monitor.run(signals)


def outcomes(plant: Plant, bank: Bank) -> dict[str, list[bool]]:
    """For each figure, whether it held in each trial or sample that counts for it."""
    monitor, first, found = Monitor(bank, "c"), len(bank.inputs), defaultdict(list)
    runs = plant.runs(bank, "test")
    for j, name, fault, usual, out in trials(monitor, runs):
        flags = flags_of(out)
        raised, last, on = flags.any(axis=0), flags[-1], np.flatnonzero(flags[:, j])
        if j >= first:
            isolated = (
                raised.sum() == 1 and on.max(initial=-1) >= len(flags) // 2 and not usual.any()
            )
            found["isolated"].append(isolated)
            found["wrong"].append(np.delete(raised & ~usual, [j, -1]).any())
            if isolated:
                found["kind"].append(out.kind[on[-1], j - first] == right_kind(name, fault))
        elif last.any() and not usual.any():
            found["named"].append(last[j] and not last[first:-1].any())
            found["misled"].append(not (last[j] or last[-1]))
    for run in runs:
        out = from_start(monitor, run)
        found["false"] += flags_of(out).any(axis=1).tolist()
        found["healthy flagged"] += (flags_of(out).any(axis=1) | out.out_of_range).tolist()
    for run, onset in plant.fault_runs(bank):
        out = from_start(monitor, run)[onset:]
        other = out.input_alarm.any(axis=1) | out.unexplained | out.out_of_range
        found["flagged"] += (out.alarm.any(axis=1) | other).tolist()
        found["sensor alone"] += (out.alarm.any(axis=1) & ~other).tolist()
    return found


def in_service(plant: Plant, bank: Bank) -> dict[str, list[float]]:
    """What `evaluate` finds on other machines, and for each sensor and fault of wiring or age."""
    healthy = evaluate(bank, plant.logs("test"), backend="c").healthy
    others = healthy.other_machines
    off = others.within_tolerances or others.as_logged
    faults = [each for s in healthy.sensors for each in s.field_faults.values() if each.trials]
    return {
        "false off": [off.false_alarm_share],
        "false lossy": [others.with_lost_frames.false_alarm_share],
        "passed": list(off.passed_share.values()),
        "held": [each.held for each in faults],
        "misblamed": [each.misblamed for each in faults],
        "delay": [each.median_delay / bank.sample_time for each in faults if each.caught],
    }


def bank_of(plant: Plant, seed: int, folder: Path, max_flash: int | None) -> Bank:
    name = f"{plant.name}_in_{max_flash}" if max_flash else plant.name
    if (path := folder / f"{name}_{seed}.json").exists():
        return load_bank(path)
    channels = {"inputs": plant.inputs, "sensors": plant.sensors}
    return train(plant.logs("train"), **channels, seed=seed, max_flash=max_flash, out=path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("plants", nargs="*")
    parser.add_argument("--banks", type=Path, help="keep trained banks here, and reuse them")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--max-flash", type=int, metavar="BYTES")
    arguments = parser.parse_args()
    logging.getLogger("renfdi").setLevel(logging.ERROR)

    def cells(seeds: list[dict[str, list[float]]], *figures: str) -> str:
        return ", ".join(
            f"{name} "
            + spread(
                [100 * np.mean(found[name] or 0) for found in seeds],
                ".1f",
                worst=np.min if name in MORE_IS_BETTER else np.max,
            )
            for name in figures
        )

    print(f"per cent: the median / the worst of {arguments.seeds} seeds")
    pooled, sizes = [defaultdict(list) for _ in range(arguments.seeds)], []
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.banks or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for plant in plants_in(arguments.folder, arguments.plants):
            banks = [bank_of(plant, k, folder, arguments.max_flash) for k in range(len(pooled))]
            seeds = [outcomes(plant, bank) | in_service(plant, bank) for bank in banks]
            sizes.append([sum(f.weights.multiply_adds for f in bank.filters) for bank in banks])
            print(f"{plant.name:18}{cells(seeds, 'isolated', 'wrong', 'false', 'kind')}")
            delay = spread([np.median(found["delay"] or np.nan) for found in seeds], ".0f")
            print(f"{'':18}{cells(seeds, *IN_SERVICE)}, delay {delay} samples")
            flash = spread([cost(bank).flash for bank in banks], ".0f")
            print(f"{'':18}{spread(sizes[-1], '.0f')} multiply-adds, {flash} bytes", flush=True)
            if seeds[0]["flagged"]:
                print(f"{'':18}{cells(seeds, 'flagged', 'sensor alone', 'healthy flagged')}")
            for total, found in zip(pooled, seeds, strict=True):
                for name, values in found.items():
                    total[name] += values
    noticed = spread([len(total["named"]) for total in pooled], ".0f", worst=np.min)
    print(
        f"{'pooled':18}{cells(pooled, 'kind', 'named', 'misled')}; input faults noticed {noticed}"
    )
    print(f"{'':18}{spread(np.sum(sizes, axis=0), '.0f')} multiply-adds")


if __name__ == "__main__":
    main()
