"""The progress bar of a training."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    SpinnerColumn,
    TaskID,
    TimeElapsedColumn,
)

from renfdi_train.cli.console import messages


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """One bar for each stage. Nothing is drawn until there is progress to show."""
    columns = SpinnerColumn(), "{task.description}", BarColumn(), MofNCompleteColumn()
    bars = Progress(*columns, TimeElapsedColumn(), console=messages, refresh_per_second=2)
    tasks: dict[str, TaskID] = {}

    def show(stage: str, done: int, total: int) -> None:
        if total:
            if stage not in tasks:
                tasks[stage] = bars.add_task(stage, total=total)
                bars.start()
            bars.update(tasks[stage], completed=done)

    try:
        yield show
    finally:
        if tasks:
            bars.stop()
