"""`renfdi explain`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table
from rich.text import Text

from renfdi_train.cli.console import results
from renfdi_train.cli.delivery import deliver
from renfdi_train.cli.log_flags import with_log_flags
from renfdi_train.cli.tables import table
from renfdi_train.logs.opening.sources import OneRun
from renfdi_train.logs.options import LogOptions

if TYPE_CHECKING:
    from renfdi_train.explanation import Explanation

MOST_IN_FULL = 20  # Episodes in the terminal.


@with_log_flags
def explain(
    bank: Annotated[Path, typer.Argument(metavar="BANK", help="A bank file from `train`.")],
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG", help="A log, or the files of one run.")
    ],
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also draw each episode.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the episodes as JSON.")] = False,
    *,
    log_options: LogOptions,
) -> None:
    """Tell why each alarm on a log came, and what would cure it if it is false."""
    from renfdi_train import explanation
    from renfdi_train.data.destination import check_destination

    if report:
        check_destination(report, [bank, *logs], "report")
    found = explanation.explain(bank, OneRun(tuple(logs)), log_options=log_options)
    deliver(found, print_explanation, report, as_json=as_json)


def print_explanation(found: "Explanation") -> None:
    from renfdi_train.explanation import sentences as say

    results.print(say.summary(found), soft_wrap=True)
    numbered = list(enumerate(found.episodes, start=1))
    if len(numbered) > 1:
        rows = ((f"{k}. {signal}", *rest) for k, e in numbered for signal, *rest in [say.cells(e)])
        results.print(table("", say.COLUMNS, rows))
    longest = sorted(numbered, key=lambda each: each[1].start - each[1].end)[:MOST_IN_FULL]
    first_with: dict[str, int] = {}
    for k, episode in sorted(longest, key=lambda each: each[0]):
        results.print("", Text(f"{k}. {say.headline(episode)}", "bold"), sep="\n")
        *findings, (title, remedy) = say.findings(episode)
        grid = Table.grid(padding=(0, 2))
        grid.add_column(no_wrap=True)
        for each, text in findings:
            grid.add_row(Text(f"   {each}"), Text(text))
        results.print(grid)
        if first_with.setdefault(remedy, k) != k:
            remedy = f"As for {first_with[remedy]}."
        results.print(f"   {title}: {remedy}", soft_wrap=True)  # Its commands must stay whole.
    if len(numbered) > MOST_IN_FULL:
        results.print(f"\nThese are the {MOST_IN_FULL} longest. --json and --report have all.")
