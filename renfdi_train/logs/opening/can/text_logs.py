"""What logs with a frame on each line share: damaged lines, and stamps that are steps."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.can.messages import Frame
from renfdi_train.logs.opening.text.encoding import open_text

_LONGEST_LINE = 2**14
_PADDING = " \t\n\0\x1a\ufeff"


@dataclass(frozen=True)
class Syntax:
    parse: Callable[[str], Frame | None]
    """Any other event is a frame without data. A damaged line raises an error."""
    start: float | None = None
    """The Unix time at which the stamps are 0."""
    may_step: bool = False
    """Whether each stamp may be the time since the one before."""


def frames(path: Path, encoding: str, syntax: Syntax) -> Iterator[Frame]:
    events = _events(path, encoding, syntax)
    opening = list(islice(events, 1000))
    if are_steps := syntax.may_step and _are_steps([each[0] for each in opening[1:]]):
        logger.info("%s has each time as the step from the one before. They are summed.", path)
    total = 0
    for time, bus, identifier, data in chain(opening, events):
        if are_steps:
            time = (total := total + round(time * 1e9)) / 1e9
        if data:
            yield time, bus, identifier, data


def _events(path: Path, encoding: str, syntax: Syntax) -> Iterator[Frame]:
    damaged, first = 0, ""
    with open_text(path, encoding) as text:
        for number, line in enumerate(iter(partial(text.readline, _LONGEST_LINE), ""), 1):
            try:
                if (line := line.lstrip(_PADDING)) and (event := syntax.parse(line)):
                    yield event
            except (ValueError, LookupError):
                damaged, first = damaged + 1, first or f"line {number}: {line.strip()[:80]!r}"
    if damaged:
        logger.warning("%s: %d of its lines are no whole frame, from %s.", path, damaged, first)


def _are_steps(stamps: list[float]) -> bool:
    """Times go on rising, even where they jitter or start again. Steps stay or go up and down."""
    moves, records = np.diff(stamps), np.diff(np.maximum.accumulate(stamps or [0]))
    rises, falls, moved = np.count_nonzero(records), np.sum(moves < 0), np.count_nonzero(moves)
    wander = rises <= moved / 2 and falls >= moved / 10
    return bool(len(stamps) > 2 and wander and 0 < max(stamps) < 1e5)
