"""`renfdi verify`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.table import Table
from rich.text import Text

from renfdi_train.cli.console import messages, results
from renfdi_train.cli.log_flags import with_log_flags
from renfdi_train.logs.options import LogOptions

if TYPE_CHECKING:
    from renfdi_codegen.verification import Check, Verification

MAX_FAILURES_SHOWN = 5


class Target(StrEnum):
    host = "host"
    cortex_m4 = "cortex-m4"
    cortex_m3 = "cortex-m3"


@with_log_flags
def verify(
    bank: Annotated[Path, typer.Argument(metavar="BANK", help="A bank that `train` wrote.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of its export.")],
    log: Annotated[
        Path | None, typer.Option("--log", metavar="LOG", help="Also run this log.")
    ] = None,
    target: Annotated[
        Target, typer.Option(help="Where the C runs: here, or on an emulated core.")
    ] = Target.host,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="One export of several.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
    *,
    log_options: LogOptions,
) -> None:
    """Run the exported files beside the float64 reference, and compare all that they say."""
    from renfdi_codegen.bank_file import load_bank
    from renfdi_codegen.verification import verify as verify_folder
    from renfdi_train.logs import read_for

    loaded, signals = load_bank(bank), None
    if log:
        signals = [segment.values for segment in read_for(loaded, [log], log_options)[0].segments]
    with messages.status("Verifying"):
        verification = verify_folder(
            loaded, folder, signals=signals, target=target.value, name=name
        )
    if as_json:
        results.out(json.dumps(verification.as_json(), indent=2))
    else:
        print_verification(verification)
    if not verification.passed:
        raise typer.Exit(1)


def print_verification(verification: "Verification") -> None:
    for check in verification.checks:
        outcome = ("passed", "green") if check.passed else ("FAILED", "red")
        results.print(Text.assemble((check.file, "bold"), f" on {check.target}: ", outcome))
        if check.comparisons:
            results.print(_errors(check))
        for line in _remarks(check):
            results.print(f"  {line}", soft_wrap=True)
        results.print()
    if not verification.passed:
        results.print(
            "What failed is not this bank's monitor: it was edited, or it is another bank's. "
            "Export again, or choose one export of several with --name.",
            soft_wrap=True,
        )


def _errors(check: "Check") -> Table:
    """For each sensor, the log if there is one, and the worst of the seeded signals in range."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 2), collapse_padding=True)
    table.add_column("Residual", overflow="fold")
    table.add_column("Signals", no_wrap=True)
    for title in "Max error", "Tolerance", "Rel. RMS":
        table.add_column(title, justify="right", no_wrap=True)
    logs = [c for c in check.comparisons if c.signals == "log"]
    seeded = [c for c in check.comparisons if c.signals not in ("log", "extremes")]
    for i, sensor in enumerate(check.comparisons[0].sensors):
        label = f"{sensor.sensor} [{sensor.unit}]" if sensor.unit else sensor.sensor
        worst = max(seeded, key=lambda c: c.sensors[i].error / c.sensors[i].tolerance)
        for comparison in worst, *logs:
            s = comparison.sensors[i]
            share = f"{s.rms_error / s.rms_residual:.1e}" if s.rms_residual else ""
            figures = f"{s.error:.1e}", f"{s.tolerance:.1e}", share
            table.add_row(Text(label), comparison.signals, *figures)
            label = ""
    return table


def _remarks(check: "Check") -> list[str]:
    lines = list(check.failures[:MAX_FAILURES_SHOWN])
    samples = sum(c.samples for c in check.comparisons)
    if check.passed and check.comparisons[0].alarms is not None:
        alarms = sum(c.alarms or 0 for c in check.comparisons)
        close = sum(c.close_calls for c in check.comparisons)
        but = f", but for {close} verdicts within tolerance of a threshold" if close else ""
        lines.append(f"{alarms} alarms in {samples} samples, as in the reference{but}.")
    if check.bit_exact:
        lines.append("Bit for bit the integer reference, whose quantised weights are certified.")
    if f := check.footprint:
        lines.append(f"Flash {f.flash} bytes, RAM {f.ram} bytes, stack {f.stack} bytes.")
        lines.append(f"At most {f.instructions} instructions in a step.")
    return lines
