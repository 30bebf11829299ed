"""Tables for the terminal. A cell is text, whatever marks a channel's name holds."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table
from rich.text import Text

from renfdi_train.cli.console import results


def table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    made = Table(
        title=Text(title, "bold"),
        title_justify="left",
        box=box.SIMPLE_HEAD,
        show_edge=False,
        min_width=min(len(title), results.width),
        pad_edge=False,
        collapse_padding=True,
        padding=(0, 1, 0, 0),
    )
    for k, column in enumerate(columns):
        made.add_column(column, justify="right" if k else "left", overflow="fold")
    for row in rows:
        made.add_row(*map(Text, row))
    return made
