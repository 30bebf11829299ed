"""Results go to standard output; progress and warnings go to standard error."""

import logging

from rich.console import Console

# Channel names and units are full of brackets and colons, so nothing is read as markup.
results = Console(markup=False, emoji=False, highlight=False)
messages = Console(markup=False, emoji=False, highlight=False, stderr=True)


class StandardErrorHandler(logging.Handler):
    """Prints each record as one line, above any progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        label, style = {
            logging.WARNING: ("warning: ", "yellow"),
            logging.ERROR: ("error: ", "red"),
        }.get(record.levelno, ("", None))
        messages.print(label + record.getMessage(), style=style, soft_wrap=True)
