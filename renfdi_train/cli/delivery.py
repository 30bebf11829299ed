"""Hands a command's findings over: as a report if asked, and as JSON or in words."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from renfdi_train.cli.console import messages, results

if TYPE_CHECKING:
    from renfdi_train.evaluation import Evaluation
    from renfdi_train.explanation import Explanation

Found = TypeVar("Found", "Evaluation", "Explanation")


def deliver(
    found: Found, in_words: Callable[[Found], None], report: Path | None, *, as_json: bool
) -> None:
    if report:
        from renfdi_train.report import write_report

        write_report(found, report)
        messages.print(f"Wrote {report}", soft_wrap=True)
    if as_json:
        results.out(json.dumps(found.as_json(), indent=2, allow_nan=False))
    else:
        in_words(found)
