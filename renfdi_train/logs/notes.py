"""What is said of a log on standard error."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

logger = logging.getLogger("renfdi")


@contextmanager
def without_notes() -> Iterator[None]:
    """For a look at a log that is read again, which says it all."""
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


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
