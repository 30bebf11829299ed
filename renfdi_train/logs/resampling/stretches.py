"""Puts rows in order of time, and cuts them where the log pauses or its clock starts again."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from renfdi_train.logs.log import Floats
from renfdi_train.logs.resampling.rate import Timing, standstill
from renfdi_train.logs.table import BLOCK_ROWS
from renfdi_train.logs.timing.rows import Rows, in_blocks, joined

_MAX_LATENESS = 5  # In steps. A stamp that is further back belongs to another recording.


def stretches(
    source: str, parts: Iterable[Rows], timing: Timing, tally: Counter[str]
) -> Iterator[tuple[bool, Rows]]:
    """Sorted rows without a gap, each with whether they start a segment."""
    last = -np.inf
    for restarts, rows in _sorted_runs(source, parts, timing.own_step, tally):
        last = -np.inf if restarts else last
        rows = replace(rows, time=np.maximum(rows.time, last))
        steps = np.diff(rows.time, prepend=last)
        breaks = steps > timing.max_gap + rounding(rows.time, timing.own_step)
        tally["gaps"] += int(breaks.sum()) - restarts
        tally["repeats"] += _repeats(rows)
        for start, end in pairwise([0, *(np.flatnonzero(breaks[1:]) + 1), len(rows)]):
            yield bool(breaks[start]), rows[start:end]
        last = rows.time[-1]


def rounding(time: Floats, step: float) -> float:
    """By how much two stamps may differ and still be one instant."""
    return 1e-6 * step + 4 * float(np.spacing(max(abs(time[0]), abs(time[-1]))))


def _sorted_runs(
    source: str, parts: Iterable[Rows], step: float, tally: Counter[str]
) -> Iterator[tuple[bool, Rows]]:
    """Rows in order, each with whether the clock has started anew."""
    waiting: Rows | None = None
    restarts, interval = True, step
    for block in in_blocks(parts):
        rows = block if waiting is None else joined([waiting, block])
        jumps = np.flatnonzero(np.diff(rows.time) < -_MAX_LATENESS * step) + 1
        tally["restarts"] += len(jumps)
        *finished, run = (
            _in_order(rows[start:end], tally) for start, end in pairwise([0, *jumps, len(rows)])
        )
        for each in finished:
            yield restarts, _spread(each, each.time[-1] + interval, step)
            restarts = True
        # The rows of the last stamp wait, since the next block may have more of them.
        cut = int(np.searchsorted(run.time, run.time[-1] - rounding(run.time, step)))
        waiting = run[cut:]
        if len(waiting) >= BLOCK_ROWS:
            raise standstill(source, run.time[-1])
        if cut:
            interval = run.time[-1] - run.time[cut - 1]
            yield restarts, _spread(run[:cut], run.time[-1], step)
            restarts = False
    if waiting is not None:
        yield restarts, _spread(waiting, waiting.time[-1] + interval, step)


def _in_order(rows: Rows, tally: Counter[str]) -> Rows:
    late = int((np.diff(rows.time) < 0).sum())
    tally["late"] += late
    return rows[np.argsort(rows.time, kind="stable")] if late else rows


def _spread(rows: Rows, following: float, step: float) -> Rows:
    """Space out rows that share a stamp and just fill the time to the next: a coarse clock."""
    stamps, first, counts = np.unique(rows.time, return_index=True, return_counts=True)
    if len(stamps) == len(rows):
        return rows
    spacing = np.diff(stamps, append=following) / counts
    spacing[np.abs(spacing - step) > 0.25 * step] = 0
    place = np.arange(len(rows)) - np.repeat(first, counts)
    return replace(rows, time=rows.time + place * np.repeat(spacing, counts))


def _repeats(rows: Rows) -> int:
    """The most samples that a channel loses to a later one with the same stamp."""
    if np.diff(rows.time).all():
        return 0
    return max(int((np.diff(rows.time[has]) == 0).sum()) for has in rows.present.T)
