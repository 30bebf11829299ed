"""Channel groups with clocks of their own, as in MDF, merged into one run of rows."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from renfdi_codegen.errors import InputError
from renfdi_train.logs.limits import check_values
from renfdi_train.logs.naming.names import Place
from renfdi_train.logs.resampling.rate import default_gap, runs, typical_step
from renfdi_train.logs.timing.rows import Rows, joined


def merged(source: str, groups: Mapping[int, Iterable[Rows]], places: Sequence[Place]) -> Rows:
    """The rows of all groups in order of time, with a column for each of `places`."""
    tables = {index: joined(parts) for index, rows in groups.items() if (parts := list(rows))}
    tables = {index: rows for index, rows in tables.items() if len(rows)}
    spans = [(rows.time.min(), rows.time.max()) for rows in tables.values() if len(rows) > 1]
    if len(spans) > 1 and max(start for start, _ in spans) > min(end for _, end in spans):
        raise InputError(
            f"{source}: some of the channels end before others begin, so they are not of one run, "
            "or their clocks differ. Check the time columns and their units with `renfdi inspect`."
        )
    shape = sum(map(len, tables.values())), len(places)
    check_values(source, shape[0] * shape[1])
    rows, end = Rows(np.empty(shape[0]), np.zeros(shape), np.zeros(shape, bool)), 0
    for index, part in tables.items():
        if len(runs(part.time)) > 1:
            raise InputError(
                f"{source}: time jumps back in one of several channel groups, so they cannot be "
                "lined up. Save each recording as a log of its own."
            )
        own = [at for at, place in enumerate(places) if place[0] == index]
        span, end = slice(end, end + len(part)), end + len(part)
        rows.time[span] = part.time
        rows.values[span, own], rows.present[span, own] = part.values, part.present
    rows = rows[np.argsort(rows.time, kind="stable")]
    return _from(rows, _start(list(tables.values()))) if len(rows) else rows


def _start(tables: Sequence[Rows]) -> float:
    """The first sample of the fastest group by which every group has had its turn.

    Before that, a slow group is not missing but merely due. One that is overdue is missing.
    """
    steps = np.nan_to_num([typical_step(rows.time) for rows in tables], nan=np.inf)
    firsts = np.array([rows.time.min() for rows in tables])
    due = firsts - firsts.min() <= [default_gap(step if step < np.inf else 0) for step in steps]
    ready = float(firsts[due].max())
    fastest = tables[int(steps.argmin())].time
    later = fastest[(fastest >= ready) & (fastest < ready + 2 * steps.min())]
    return float(later.min()) if len(later) else ready


def _from(rows: Rows, start: float) -> Rows:
    """The rows from `start` on, the first of them with every channel's latest sample."""
    first = int(np.searchsorted(rows.time, start, side="right")) - 1
    for channel, has in enumerate(rows.present[: first + 1].T):
        if has.any():
            rows.values[first, channel] = rows.values[np.flatnonzero(has)[-1], channel]
            rows.present[first, channel] = True
    return rows[first:]
