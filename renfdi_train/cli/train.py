"""`renfdi train`"""

import csv
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from renfdi_train.cli.console import results
from renfdi_train.cli.log_flags import with_log_flags
from renfdi_train.cli.outlook import print_outlook
from renfdi_train.cli.progress import progress_bar
from renfdi_train.logs.options import LogOptions

ConfigFlag = Annotated[
    Path | None, typer.Option(metavar="FILE.toml", help="Settings. Flags override them.")
]
RateFlag = Annotated[
    float | None,
    typer.Option(
        metavar="RATE", help="False alarms an hour, of the whole bank. By default, 1 at most."
    ),
]
MachinesFlag = Annotated[
    str | None,
    typer.Option(
        metavar="REGEX",
        help="Its first group finds the machine in a log's file name, as in 'car(\\d+)'.",
    ),
]
TolerancesFlag = Annotated[
    bool | None,
    typer.Option(
        "--tolerances/--no-tolerances",
        help="Allow for the signals' tolerances, as by default. Turn off for a single test bench.",
        show_default=False,
    ),
]


class Preset(StrEnum):
    paper = "paper"


@with_log_flags
def train(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Healthy logs.")],
    out: Annotated[Path, typer.Option(metavar="BANK", help="The bank file to write.")],
    log_options: LogOptions,
    inputs: Annotated[
        str | None, typer.Option(metavar="A,B", help="Signals that drive the plant.")
    ] = None,
    sensors: Annotated[
        str | None, typer.Option(metavar="C,D", help="The sensors to watch.")
    ] = None,
    config: ConfigFlag = None,
    preset: Annotated[
        Preset | None, typer.Option(help="The paper's form, gains and faults.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The default is 0.")] = None,
    effort: Annotated[
        float | None, typer.Option(metavar="X", help="Scales the training time. The default is 1.")
    ] = None,
    false_alarms_per_hour: RateFlag = None,
    machines: MachinesFlag = None,
    tolerances: TolerancesFlag = None,
    max_flash: Annotated[
        int | None,
        typer.Option(metavar="BYTES", help="For the monitor on a Cortex-M4F, built for size."),
    ] = None,
    max_instructions: Annotated[
        int | None, typer.Option(metavar="N", help="For one step there, built for speed.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. The default is one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Train on this Dask cluster.")
    ] = None,
) -> None:
    """Train a bank of fault filters on healthy logs."""
    from renfdi_train import training
    from renfdi_train.data.destination import check_destination
    from renfdi_train.settings import settings_from

    check_destination(out, [config])
    flags = overrides(log_options, false_alarms_per_hour, tolerances)
    with progress_bar() as progress:
        bank = training.train(
            logs,
            inputs=_names(inputs),
            sensors=_names(sensors),
            config=settings_from(config).updated(flags),
            preset="paper" if preset else None,
            seed=seed,
            effort=effort,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
            max_flash=max_flash,
            max_instructions=max_instructions,
            machines=machines,
        )
    for sensor, summary in bank.provenance["selection"].items():
        results.print(f"{sensor}: {summary}", soft_wrap=True)
    print_outlook(bank)
    results.print(f"Certified, and saved to {out}", soft_wrap=True)


def overrides(
    log_options: LogOptions, false_alarms_per_hour: float | None, tolerances: bool | None
) -> dict[str, Any]:
    """The flags that were given, shaped like a config file."""
    alarms = {"false_alarms_per_hour": false_alarms_per_hour, "tolerances": tolerances}
    return {
        table: {key: value for key, value in flags.items() if value not in (None, ())}
        for table, flags in (("log", asdict(log_options)), ("alarms", alarms))
    }


def _names(flag: str | None) -> list[str] | None:
    """Names between commas. One that holds a comma itself goes in double quotes, as in CSV."""
    if flag is None:
        return None
    return [
        name.strip() for name in next(csv.reader([flag], skipinitialspace=True)) if name.strip()
    ]
