"""`renfdi calibrate`"""

from pathlib import Path
from typing import Annotated

import typer

from renfdi_train.cli.console import results
from renfdi_train.cli.log_flags import with_log_flags
from renfdi_train.cli.outlook import print_differences, print_outlook
from renfdi_train.cli.train import ConfigFlag, MachinesFlag, RateFlag, TolerancesFlag, overrides
from renfdi_train.logs.options import LogOptions


@with_log_flags
def calibrate(
    bank: Annotated[Path, typer.Argument(metavar="BANK")],
    out: Annotated[Path, typer.Option(metavar="BANK", help="The bank file to write.")],
    log_options: LogOptions,
    logs: Annotated[list[Path] | None, typer.Argument(metavar="LOG", help="Healthy logs.")] = None,
    add: Annotated[
        bool,
        typer.Option("--add", help="Only widen the thresholds, to cover these logs too."),
    ] = False,
    config: ConfigFlag = None,
    false_alarms_per_hour: RateFlag = None,
    machines: MachinesFlag = None,
    tolerances: TolerancesFlag = None,
) -> None:
    """Change a bank's alarm thresholds, without retraining.

    They are set anew on the logs alone, or widened with --add.
    A new tolerance, min_fault or enable condition in --config needs no logs.
    """
    from renfdi_codegen.bank_file import load_bank, save_bank
    from renfdi_train import calibration
    from renfdi_train.data.destination import check_destination
    from renfdi_train.settings import settings_from

    check_destination(out, [*(logs or ()), config])
    settings = settings_from(config).updated(
        overrides(log_options, false_alarms_per_hour, tolerances)
    )
    old = load_bank(bank)
    new = calibration.calibrate(old, logs or None, config=settings, machines=machines, add=add)
    save_bank(new, out)
    if logs and not add:
        print_outlook(new)
        results.print("The thresholds now rest on these logs alone. --add would only widen them.")
    else:
        print_differences(old, new)
    results.print(f"Saved to {out}", soft_wrap=True)
