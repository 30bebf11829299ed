"""`renfdi calibrate`"""

from pathlib import Path
from typing import Annotated

import typer

from renfdi_train.cli.console import results
from renfdi_train.cli.log_flags import with_log_flags
from renfdi_train.cli.train import ConfigFlag, RateFlag, overrides
from renfdi_train.logs.options import LogOptions


@with_log_flags
def calibrate(
    bank: Annotated[Path, typer.Argument(metavar="BANK")],
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="New healthy logs.")],
    out: Annotated[Path, typer.Option(metavar="BANK", help="The bank file to write.")],
    log_options: LogOptions,
    config: ConfigFlag = None,
    false_alarms_per_hour: RateFlag = None,
) -> None:
    """Set a bank's alarm thresholds anew on healthy logs, without retraining."""
    from renfdi_codegen.bank_file import load_bank, save_bank
    from renfdi_train import calibration
    from renfdi_train.data.destination import check_destination
    from renfdi_train.settings import settings_from

    check_destination(out, [*logs, config])
    settings = settings_from(config).updated(overrides(log_options, false_alarms_per_hour))
    before = load_bank(bank)
    after = calibration.calibrate(before, logs, config=settings)
    save_bank(after, out)
    for sensor, old, new in zip(after.sensors, before.detectors, after.detectors, strict=True):
        results.print(
            f"{sensor.name}: lowest threshold {old.lowest_threshold:.3g} -> "
            f"{new.lowest_threshold:.3g} {sensor.unit}".rstrip(),
            soft_wrap=True,
        )
    results.print(f"Saved to {out}", soft_wrap=True)
