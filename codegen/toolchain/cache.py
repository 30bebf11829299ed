"""Where renfdi keeps what it can make again."""

import os
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(name: str) -> Path:
    """A folder under `RENFDI_CACHE` or the user's cache; a temporary one if that is read-only."""
    folder = Path(os.environ.get("RENFDI_CACHE") or user_cache_path("renfdi")).absolute() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(_private_folder().name, name)
        folder.mkdir(exist_ok=True)
    return folder


@cache
def _private_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(prefix="renfdi-", ignore_cleanup_errors=True)
