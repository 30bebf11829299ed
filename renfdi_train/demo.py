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
from renfdi_train.training import Progress, train

CHANNELS = plant.INPUTS + plant.SENSORS
SETTINGS = {
    "inputs": plant.INPUTS,
    "sensors": plant.SENSORS,
    "units": dict(zip(CHANNELS, ["m"] * 4 + ["m/s"] * 2, strict=True)),
    "effort": 0.3,
    "filters": {"form": "observer", "max_states": 8, "max_neurons": 4},
    "alarms": {"false_alarms_per_hour": 10},  # What a few minutes of driving can show.
}
ONSET = 10.0  # seconds

logger = logging.getLogger("renfdi")


def demo(folder: Path, progress: Progress | None = None) -> dict[str, Path]:
    """Make everything in `folder`, and return each result's path under a description."""
    logs = plant.write_runs(plant.simulate(60, seed=0), folder / "logs")
    bank = train(logs, config=SETTINGS, out=folder / "bank.json", progress=progress)
    export(bank, folder / "c", name="roll_plane")

    unseen = plant.simulate(100, seed=1)
    signals = np.column_stack([unseen[0][name] for name in CHANNELS])
    try:
        (check,) = verify(bank, folder / "c", signals=signals, name="roll_plane").checks
        if not check.passed:
            raise CheckError(f"{check.file} differs from the reference: {check.failures[0]}")
        code = "C, verified against the reference"
    except NoCompilerError as error:
        logger.warning("the C was not verified, as %s", error)
        code = "C, not verified"

    write_files({folder / "residuals.png": _plot(bank, unseen[0]["time"], signals)})
    write_report(evaluate(bank, unseen), folder / "report.html")
    return {
        "Healthy logs": folder / "logs",
        "Certified bank": folder / "bank.json",
        code: folder / "c",
        "Residuals against injected faults": folder / "residuals.png",
        "Report": folder / "report.html",
    }


def _plot(bank: Bank, time: Array, healthy: Array) -> bytes:
    """A column for each faulty sensor, and a row for each residual."""
    age = (time - ONSET).clip(min=0)
    shapes = {
        "bias": 0.8 * (age > 0),
        "drift": 0.1 * age,
        "oscillation": np.sin(3 * age),
        "negative bias": -0.8 * (age > 0),
    }
    figure, monitor = Figure(figsize=(12, 7), layout="constrained"), Monitor(bank)
    axes = figure.subplots(4, 4, sharex=True, sharey="row")
    for j, (kind, shape) in enumerate(shapes.items()):
        faults = np.outer(shape * bank.sensors[j].scale, np.eye(4)[j])
        monitor.reset()
        out = monitor.run(healthy + np.pad(faults, [(0, 0), (2, 0)]))
        axes[0, j].set_title(f"{kind} on {bank.sensors[j].name}")
        axes[-1, j].set_xlabel("time (s)")
        for i, (sensor, plot) in enumerate(zip(bank.sensors, axes[:, j], strict=True)):
            plot.plot(time, faults[:, i], color="0.6", linewidth=3, label="injected fault")
            plot.plot(time, out.residual[:, i], color="tab:blue", linewidth=1.2, label="residual")
            band = plot.get_xaxis_transform()
            plot.fill_between(
                time, 0, 1, out.alarm[:, i], transform=band, color="#fde0dd", label="alarm"
            )
            axes[i, 0].set_ylabel(f"{sensor.name} ({sensor.unit})")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.savefig(picture := BytesIO(), format="png", dpi=100)
    return picture.getvalue()
