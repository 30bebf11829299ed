"""What is said of a log on standard error."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_notes() -> Iterator[None]:
    """For a look at a log that is read again, which says it all."""
    logger = logging.getLogger("renfdi")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
