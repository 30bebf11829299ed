"""`renfdi simulate`"""

from pathlib import Path
from typing import Annotated

import typer

from renfdi_train.cli.console import results


def simulate(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the CSV logs.")],
    runs: Annotated[int, typer.Option(metavar="N", help="Runs of 20 s at 4 Hz.")] = 20,
    seed: Annotated[int, typer.Option(metavar="N")] = 0,
) -> None:
    """Write healthy logs of the example plant, a vehicle's roll plane."""
    from renfdi_train import plant

    plant.write_runs(plant.simulate(runs, seed), out)
    results.print(
        f"Wrote {runs} runs to {out}. Train on them with "
        f"--inputs {','.join(plant.INPUTS)} --sensors {','.join(plant.SENSORS)}",
        soft_wrap=True,
    )
