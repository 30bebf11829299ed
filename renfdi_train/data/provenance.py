"""Which logs a bank came from."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from renfdi_codegen.errors import InputError
from renfdi_train.logs import Log, LogSource


def log_list(logs: LogSource | Sequence[LogSource]) -> list[LogSource]:
    """One log or several, as a list."""
    sources: list[Any] = list(logs) if isinstance(logs, list | tuple) else [logs]
    if not sources:
        raise InputError("no log was given. Give at least one.")
    return sources


def describe_logs(logs: Sequence[Log]) -> list[dict[str, str]]:
    """Names without their folders, so that a bank does not depend on where its logs lay."""
    return [{"name": PurePath(log.source).name, "sha256": log.sha256} for log in logs]
