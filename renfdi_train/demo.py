"""The whole path on the example plant: simulate, train, export, verify and evaluate."""

import logging
from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import CheckError
from renfdi_codegen.export import export
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.toolchain.atomic import write_files
from renfdi_codegen.toolchain.compiler import NoCompilerError
from renfdi_codegen.verification import verify
from renfdi_train import plant
from renfdi_train.evaluation import evaluate
from renfdi_train.report import write_report
from renfdi_train.search.rounds import Progress
from renfdi_train.training import train

CHANNELS = plant.INPUTS + plant.SENSORS
SETTINGS = {
    "inputs": plant.INPUTS,
    "sensors": plant.SENSORS,
    "units": dict(zip(CHANNELS, ["m"] * 4 + ["m/s"] * 2, strict=True)),
    "alarms": {"false_alarms_per_hour": 10},  # What a few minutes of driving can show.
}
ONSET = 5.0  # seconds
DRIVE = 120.0  # Seconds. In the paper's runs of 20, a fault would have only 7 to show.

logger = logging.getLogger("renfdi")


def demo(folder: Path, progress: Progress | None = None) -> dict[str, Path]:
    """Make everything in `folder`, and return each result's path under a description."""
    logs = plant.write_runs(plant.simulate(80, seed=0), folder / "logs")
    bank = train(logs, config=SETTINGS, out=folder / "bank.json", progress=progress)
    export(bank, folder / "c", name="roll_plane")

    (run,) = plant.simulate(1, seed=1)
    signals = np.column_stack([run[name] for name in CHANNELS])
    try:
        (check,) = verify(bank, folder / "c", signals=signals, name="roll_plane").checks
        if not check.passed:
            raise CheckError(f"{check.file} differs from the reference: {check.failures[0]}")
        code = "C, verified against the reference"
    except NoCompilerError as error:
        logger.warning("the C was not verified, as %s", error)
        code = "C, not verified"

    write_files({folder / "residuals.png": _plot(bank, run["time"], signals)})
    drives = plant.simulate(20, seed=2, seconds=DRIVE)
    write_report(evaluate(bank, drives), folder / "report.html")
    return {
        "Healthy logs": folder / "logs",
        "Certified bank": folder / "bank.json",
        code: folder / "c",
        "Residuals against injected faults": folder / "residuals.png",
        "Report": folder / "report.html",
    }


def _plot(bank: Bank, time: Array, healthy: Array) -> bytes:
    """A column for each faulty signal, and a row for each residual."""
    age, first = (time - ONSET).clip(min=0), len(bank.inputs)
    shapes = {  # In standard deviations.
        ("bias", first): 0.8 * (age > 0),
        ("drift", first + 1): 0.15 * age,
        ("noise", first + 2): (age > 0) * np.random.default_rng(0).normal(0, 1.5, len(age)),
        ("negative bias", first + 3): -0.8 * (age > 0),
        ("bias", 0): 1.0 * (age > 0),
    }
    figure, monitor = Figure(figsize=(14, 7), layout="constrained"), Monitor(bank)
    axes = figure.subplots(len(bank.sensors), len(shapes), sharex=True, sharey="row")
    for column, ((kind, j), shape) in zip(axes.T, shapes.items(), strict=True):
        faults = np.outer(shape * bank.channels[j].scale, np.eye(len(bank.channels))[j])
        monitor.reset()
        out = monitor.run(healthy + faults)
        column[0].set_title(f"{kind} on {'the input ' * (j < first)}{bank.channels[j].name}")
        column[-1].set_xlabel("time (s)")
        for i, (sensor, plot) in enumerate(zip(bank.sensors, column, strict=True)):
            plot.plot(time, faults[:, first + i], color="0.6", linewidth=3, label="injected fault")
            plot.plot(time, out.residual[:, i], color="tab:blue", linewidth=1.2, label="residual")
            for flags, colour, label in (
                (out.alarm[:, i], "#fde0dd", "this sensor's alarm"),
                (out.input_alarm[:, 0], "#fff0b3", f"alarm on the input {bank.inputs[0].name}"),
            ):
                band = plot.get_xaxis_transform()
                plot.fill_between(time, 0, 1, flags, transform=band, color=colour, label=label)
            axes[i, 0].set_ylabel(f"{sensor.name} ({sensor.unit})")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(picture := BytesIO(), format="png", dpi=100)
    return picture.getvalue()
