"""What is said of a log on standard error."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

logger = logging.getLogger("renfdi")


@contextmanager
def without_notes(of: logging.Logger = logger) -> Iterator[None]:
    """For a look at a log that is read again, which says it all, or for a noisy library."""
    was_disabled, of.disabled = of.disabled, True
    try:
        yield
    finally:
        of.disabled = was_disabled


@contextmanager
def each_note_once() -> Iterator[None]:
    """However often a log is gone through."""
    said: dict[str, logging.LogRecord] = {}

    def is_new(record: logging.LogRecord) -> bool:
        return said.setdefault(record.getMessage(), record) is record

    logger.addFilter(is_new)
    try:
        yield
    finally:
        logger.removeFilter(is_new)
