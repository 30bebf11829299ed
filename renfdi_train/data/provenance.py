"""Which logs a bank came from."""

from __future__ import annotations

from collections.abc import Sequence

from renfdi_train.logs import Log
from renfdi_train.logs.opening.sources import joined_paths


def describe_logs(logs: Sequence[Log]) -> list[dict[str, str]]:
    return [{"name": name_of(log), "sha256": log.sha256} for log in logs]


def name_of(log: Log) -> str:
    """Without its folders, so that a bank does not depend on where its logs lay."""
    return "+".join(each.name for each in joined_paths(log.source))
