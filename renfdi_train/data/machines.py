"""Which machine each log is of, and which machines share a fold."""

import logging
import re
from collections.abc import Mapping, Sequence

from renfdi_codegen.errors import InputError
from renfdi_train.data.provenance import name_of
from renfdi_train.logs import Log


def machines_of(logs: Sequence[Log], pattern: str | None) -> list[str]:
    """For each log, what the pattern's first group finds in its name. Without a pattern, none."""
    return [] if pattern is None else [_machine(log, pattern) for log in logs]


def machines_if_named(logs: Sequence[Log], pattern: str | None) -> list[str]:
    """For the pattern that a bank was trained with, which later logs need not follow."""
    try:
        return machines_of(logs, pattern)
    except InputError:
        logging.getLogger("renfdi").info(
            "the bank's pattern for machines, '%s', does not match every log, so they count as "
            "one machine's. If they are of several, give --machines.",
            pattern,
        )
        return []


def _machine(log: Log, pattern: str) -> str:
    if re.fullmatch(r"<\w+>", log.source):
        raise InputError(
            f"{log.source} is a log in memory, so it has no name in which to find its machine. "
            "Give the logs as files, or leave `machines` out."
        )
    found = re.search(pattern, name_of(log))
    if not (found and found[1]):
        raise InputError(
            f"{log.source}: the pattern '{pattern}' finds no machine in the name {name_of(log)!r}. "
            "Change --machines so that its first group matches in every log's name, or rename "
            "the log."
        )
    return found[1]


def folds_of_machines(samples: Mapping[str, int], folds: int) -> dict[str, int]:
    """Each machine's fold. Largest first, each joins the fold that has the fewest samples."""
    loads = [0] * min(folds, len(samples))
    fold_of = {}
    for machine in sorted(samples, key=lambda machine: (-samples[machine], machine)):
        fold_of[machine] = loads.index(min(loads))
        loads[fold_of[machine]] += samples[machine]
    # Where only one fold is held out it is fold 0, so that is the one to miss least.
    by_load = sorted(range(len(loads)), key=loads.__getitem__)
    return {machine: by_load.index(fold) for machine, fold in fold_of.items()}
