"""Dates and clock times, as seconds since the first of them."""

import re
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_train.logs.cells import CellError, is_empty
from renfdi_train.logs.log import Floats

_DATE = r"\d{1,4}[-/. ]\w{1,9}[-/. ]+\d{1,4}|[a-z]{3,9}\.? \d\d?,? \d{4}|\d{8}(?=[t ])"
_ZONES = (
    "z+0 utc+0 gmt+0 wet+0 west+1 bst+1 cet+1 mez+1 cest+2 mesz+2 eet+2 sast+2 eest+3 msk+3 "
    "ist+5.5 awst+8 hkt+8 sgt+8 jst+9 kst+9 acst+9.5 aest+10 acdt+10.5 aedt+11 nzst+12 nzdt+13 "
    "adt-3 ast-4 edt-4 est-5 cdt-5 cst-6 mdt-6 mst-7 pdt-7 pst-8 akdt-8 akst-9 hst-10"
)
_HOURS_EAST = {name: float(hours) for name, hours in re.findall(r"([a-z]+)(\S+)", _ZONES)}
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?:(?P<days>\d{{1,5}}) days?,? (?=\d+:)|(?P<date>{_DATE})(?:[t_, -]+|$))?"
    r"(?:(?P<first>\d{1,6}):(?P<second>[0-5]?\d)(?::(?P<third>[0-5]?\d|60))?"
    r"(?:[.,](?P<fraction>\d+)|:(?P<millis>\d{3}))?"
    r" ?(?P<half>[ap]m)?(?: ?(?:utc|gmt)? ?(?P<offset>[+-]\d\d(?::?\d\d)?))?"
    rf"(?: ?\(?(?P<zone>{'|'.join(_HOURS_EAST)})\)?| ?\[?[a-z]+/[\w/]+\]?)?)?",
    re.IGNORECASE,
)
_PLAIN_CLOCK = re.compile(r"\d\d?:[0-5]\d:[0-5]\d(?:[.,]\d+)?")
_ORDERS = (
    *("%Y %m %d", "%Y%m%d", "%d %m %Y", "%m %d %Y", "%d %m %y", "%m %d %y", "%y %m %d"),
    *("%d %b %Y", "%d %b %y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d"),
)
_HOUR, _DAY = 3600, 86400
_FIRST_OF_1970 = datetime(1970, 1, 1).toordinal()
_REMEDY = "Correct it, or give --time-format, such as '%d/%m/%Y %H:%M:%S.%f'."


def not_a_time(cell: str, index: int) -> CellError:
    return CellError(f"{cell[:40]!r} is not a time. {_REMEDY}", index)


def duration_unit(cell: str) -> str | None:
    """The ending of a duration as MATLAB writes it: " sec" of "0.25 sec"."""
    match = re.fullmatch(r"-?\d[\d.]*(?:e[+-]?\d+)?( (?:sec|min|hr))", cell)
    return match[1] if match else None


def is_date(cell: str) -> bool:
    """Whether a cell looks like a date, a time of day, both, or a duration."""
    if duration_unit(cell):
        return True
    match = _STAMP.fullmatch(cell.strip())
    if match and match["date"]:
        return any(_day(match["date"], order) is not None for order in _ORDERS)
    return bool(match and match["first"])


class Calendar:
    """Reads the blocks of one column in turn. A cell without a stamp gives NaN."""

    def __init__(self, time_format: str | None) -> None:
        self._format = time_format
        self._origin: np.datetime64 | np.timedelta64 | None = None
        # The first day under each order of day, month and year that still fits every date.
        self._first_days: dict[str, int | None] = dict.fromkeys(_ORDERS)
        self._first_clock: float | None = None
        self._last_clock: float | None = None
        self.is_local = True
        """Whether the stamps lack a time zone."""

    @property
    def starts(self) -> list[float]:
        """Its first stamp, in seconds since 1970 or since midnight. There are several while the
        day and the month cannot be told apart."""
        if self._origin is not None:
            origin: NDArray[Any] = np.asarray(self._origin)
            return [float((origin - np.zeros_like(origin)) / np.timedelta64(1, "s"))]
        if self._first_clock is None:
            return []
        days = dict.fromkeys(day or _FIRST_OF_1970 for day in self._first_days.values())
        return [self._first_clock + _DAY * (day - _FIRST_OF_1970) for day in days]

    def from_digits(self, stamps: Floats) -> Floats:
        """From numbers such as 95958.1, or 20240301095958."""
        dates, clocks = np.divmod(stamps, 1e6)
        return self.from_texts(
            [
                f"{date:.0f} " * (date > 0)
                + f"{c // 1e4:.0f}:{c // 100 % 100:02.0f}:{c % 100:09.6f}"
                if c >= 0
                else ""
                for date, c in zip(dates.tolist(), clocks.tolist(), strict=True)
            ]
        )

    def from_instants(self, instants: NDArray[Any]) -> Floats:
        if self._origin is None:
            known = instants[~np.isnat(instants)]
            if not len(known):
                return np.full(len(instants), np.nan)
            self._origin = known[0]
        return np.asarray((instants - self._origin) / np.timedelta64(1, "s"), np.float64)

    def from_texts(self, cells: list[str]) -> Floats:
        filled = [
            index for index, cell in enumerate(cells) if cell[:1].isdigit() or not is_blank(cell)
        ]
        seconds = np.full(len(cells), np.nan)
        if texts := [cells[index].strip() for index in filled]:
            first = _STAMP.fullmatch(texts[0])
            self.is_local = not (first and (first["offset"] or first["zone"]))
            is_iso = re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d[\d:.Z+-]*", texts[0])
            if self._format is None and self._first_clock is None and is_iso:
                self._format = "ISO8601"
            try:
                seconds[filled] = self._by_format(texts) if self._format else self._by_sight(texts)
            except CellError as error:
                raise CellError(str(error), filled[error.index]) from None
        return seconds

    def _by_format(self, texts: list[str]) -> Floats:
        import pandas as pd

        try:
            stamps = pd.to_datetime(texts, format=self._format, utc=True, errors="coerce")
        except (ValueError, re.error) as error:
            raise CellError(f"--time-format {self._format!r} is not valid: {error}.") from None
        if stamps.hasnans:
            index = int(np.argmax(stamps.isna()))
            raise CellError(f"{texts[index][:40]!r} does not fit {self._format}. {_REMEDY}", index)
        return self.from_instants(stamps.tz_localize(None).to_numpy())

    def _by_sight(self, texts: list[str]) -> Floats:
        dates, clock, period = _parts(texts)
        if self._first_clock is None:
            self._first_clock = self._last_clock = float(clock[0])
        if dates[0]:
            clock += _DAY * self._days(dates)
        else:  # A clock without a date starts again at midnight.
            turns = np.rint(-np.diff(clock, prepend=self._last_clock or 0.0) / period)
            clock += period * np.cumsum(np.maximum(turns, 0))
            self._last_clock = float(clock[-1])
        return np.round(clock - self._first_clock, 9)

    def _days(self, dates: list[str]) -> Floats:
        """Days since the first date. Day and month need telling apart only if that matters."""
        readings: dict[str, dict[str, int]] = {order: {} for order in self._first_days}
        for date in dict.fromkeys(dates):
            for order, first in list(self._first_days.items()):
                if (day := _day(date, order)) is None:
                    del self._first_days[order], readings[order]
                else:
                    self._first_days[order] = first or day
                    readings[order][date] = day - (first or day)
            if not readings:
                raise CellError(f"{date!r} is not a date. {_REMEDY}", dates.index(date))
        reading, *others = readings.values()
        for date in reading:
            if any(other[date] != reading[date] for other in others):
                raise CellError(
                    f"in {date!r}, either the day or the month could come first. Give "
                    "--time-format, such as '%d/%m/%Y %H:%M:%S' or '%m/%d/%Y %H:%M:%S'.",
                    dates.index(date),
                )
        return np.array([reading[date] for date in dates], np.float64)


def _parts(texts: list[str]) -> tuple[list[str], Floats, int]:
    """The dates, if any, the seconds on the clock, and after how many it starts again."""
    if all(map(_PLAIN_CLOCK.fullmatch, texts)):  # The usual form, the quick way.
        fields = np.array(":".join(texts).replace(",", ".").split(":"), np.float64)
        return [""], _HOUR * fields[::3] + 60 * fields[1::3] + fields[2::3], _DAY
    dates, clock, period = [], np.empty(len(texts)), _DAY
    for index, text in enumerate(texts):
        if not (match := _STAMP.fullmatch(text)):
            raise not_a_time(text, index)
        dates.append(match["date"])
        if bool(dates[-1]) != bool(dates[0]):
            raise CellError(f"only some of the times have a date. {_REMEDY}", index)
        clock[index], period = _time_of_day(match, index)
    return dates, clock, period


def _time_of_day(match: re.Match[str], index: int) -> tuple[float, int]:
    if match["first"] is None:
        return 0.0, _DAY
    fraction = float(f"0.{match['fraction'] or match['millis'] or 0}")
    hours, minutes = int(match["first"]), int(match["second"])
    if match["third"] is None and not (match["date"] or match["half"]):
        if match["fraction"]:  # As a spreadsheet shows fractions of a second: 43:26.2.
            return 60 * hours + minutes + fraction, _HOUR
        raise CellError(
            f"{match[0]!r} may be hours and minutes, or minutes and seconds. "
            "Give --time-format %H:%M or --time-format %M:%S.",
            index,
        )
    hours += 24 * int(match["days"] or 0)
    if half := match["half"]:
        hours = hours % 12 + (12 if half.lower() == "pm" else 0)
    if offset := match["offset"]:
        minutes -= int(offset[0] + "1") * (60 * int(offset[1:3]) + int(offset[3:][-2:] or 0))
    elif zone := match["zone"]:
        minutes -= round(60 * _HOURS_EAST[zone.lower()])
    return _HOUR * hours + 60 * minutes + int(match["third"] or 0) + fraction, _DAY


@lru_cache(maxsize=1024)
def _day(date: str, order: str) -> int | None:
    try:
        return datetime.strptime(re.sub(r"\W+", " ", date), order).toordinal()
    except ValueError:
        return None


def is_blank(cell: str) -> bool:
    return is_empty(cell) or cell.strip().lower() == "nan"
