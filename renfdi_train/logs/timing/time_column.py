"""Which column holds the time, and in which unit."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from renfdi_train.logs.naming.units import SECONDS_PER_UNIT, canonical_unit
from renfdi_train.logs.table import Block, Heading, Table

# The best first: a log may have an exact "time" beside a coarse "timestamp" or "date".
_NAMES = (
    *("time", "t", "elapsedtime", "timeelapsed", "elapsed", "relativetime", "reltime", "timerel"),
    *("simtime", "tout", "timeboot", "zeit", "temps", "tiempo", "tempo", "tijd", "tid"),
    *("时间", "時間", "время"),
    *("timestamp", "timestamps", "times", "zeitstempel", "datetime", "timeutc", "utctime", "utc"),
    *("abstime", "timeabs", "unixtime", "uhrzeit", "seconds", "milliseconds", "millis", "micros"),
    "tstamp",
)
_UNIT_SUFFIX = re.compile(r"(.+?)(?:[ _]in[ _]|[\W_]+|(?<=[a-z])(?=[A-Z]))([^\W_]+)\W*")


def is_time_name(heading: Heading) -> bool:
    return _rank(heading) is not None


def find_time(headings: Sequence[Heading], taken: Collection[int] = ()) -> int | None:
    """The column that is named as time, or else holds dates. `taken` ones are channels."""
    free = [(column, each) for column, each in enumerate(headings) if column not in taken]
    named = [(rank, column) for column, each in free if (rank := _rank(each)) is not None]
    if named:
        return min(named)[1]
    # Of a date and a time of day side by side, the time of day comes last.
    dated = [column for column, each in free if each.holds_dates]
    return next((column for column in dated if column + 1 not in dated), None)


def split_at_clocks(table: Table) -> list[Table]:
    """Where the time column comes again, as in "time,a,time,b", each starts a table of its own."""
    if table.clock is not None or (first := find_time(table.headings)) is None:
        return [table]
    stems = [_stem(each).casefold() for each in table.headings]
    starts = [at for at, stem in enumerate(stems) if at > first + 1 and stem == stems[first]]
    starts = [at for at in starts if is_time_name(table.headings[at])]
    if starts and starts[-1] == len(stems) - 1:  # Each comes after its channels, or one is spare.
        starts = [at + 1 for at in [first, *starts[:-1]]] if first else starts[:-1]

    def part(start: int, end: int) -> Table:
        def read(columns: Sequence[int]) -> Iterator[Block]:
            return table.read([start + column for column in columns])

        return replace(table, headings=table.headings[start:end], read=read)

    return [part(start, end) for start, end in pairwise([0, *starts, len(stems)])]


def stated_unit(heading: Heading) -> str:
    """The unit of a time column, from "time [ms]", "time_ms" or "millis". It may be no time."""
    if unit := canonical_unit(heading.unit):
        return unit
    if (unit := canonical_unit(heading.name)) in SECONDS_PER_UNIT and len(heading.name) > 3:
        return unit
    return _split(heading.name)[1]


def _rank(heading: Heading) -> int | None:
    stem = _stem(heading)
    if stem == "T" and stated_unit(heading) not in SECONDS_PER_UNIT:
        return None  # More often a temperature.
    key = re.sub(r"[\W_]", "", stem).casefold()
    return _NAMES.index(key) if key in _NAMES else None


def _stem(heading: Heading) -> str:
    return _split(re.sub(r"\.\d+$", "", heading.name))[0]  # pandas calls a second "time" "time.1".


def _split(name: str) -> tuple[str, str]:
    match = _UNIT_SUFFIX.fullmatch(name[:80])
    # T_min and T_h are temperatures.
    if match and (unit := canonical_unit(match[2])) in SECONDS_PER_UNIT and match[1] != "T":
        return match[1], unit
    return name, ""
