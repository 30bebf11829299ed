"""`renfdi calibrate`"""

from pathlib import Path
from typing import Annotated

import typer

from renfdi_train.cli.console import results
from renfdi_train.cli.log_flags import with_log_flags
from renfdi_train.cli.outlook import print_outlook
from renfdi_train.cli.train import ConfigFlag, MachinesFlag, RateFlag, TolerancesFlag, overrides
from renfdi_train.logs.options import LogOptions


@with_log_flags
def calibrate(
    bank: Annotated[Path, typer.Argument(metavar="BANK")],
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="New healthy logs.")],
    out: Annotated[Path, typer.Option(metavar="BANK", help="The bank file to write.")],
    log_options: LogOptions,
    config: ConfigFlag = None,
    false_alarms_per_hour: RateFlag = None,
    machines: MachinesFlag = None,
    tolerances: TolerancesFlag = None,
) -> None:
    """Set a bank's alarm thresholds anew on healthy logs, without retraining."""
    from renfdi_codegen.bank_file import load_bank, save_bank
    from renfdi_train import calibration
    from renfdi_train.data.destination import check_destination
    from renfdi_train.settings import settings_from

    check_destination(out, [*logs, config])
    settings = settings_from(config).updated(
        overrides(log_options, false_alarms_per_hour, tolerances)
    )
    calibrated = calibration.calibrate(load_bank(bank), logs, config=settings, machines=machines)
    save_bank(calibrated, out)
    print_outlook(calibrated)
    results.print(f"Saved to {out}", soft_wrap=True)
