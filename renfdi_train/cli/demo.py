"""`renfdi demo`"""

from pathlib import Path
from typing import Annotated

import typer

from renfdi_train.cli.console import results
from renfdi_train.cli.progress import progress_bar


def demo(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for all that it makes.")
    ] = Path("renfdi-demo"),
) -> None:
    """Simulate the example plant, then train, export, verify and evaluate a monitor for it."""
    from renfdi_train import demo

    with progress_bar() as progress:
        made = demo.demo(out, progress)
    for description, path in made.items():
        results.print(f"{description:35}{path}", soft_wrap=True)
