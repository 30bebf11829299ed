"""From the cells of a time column to seconds."""

from dataclasses import dataclass
from itertools import filterfalse
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.errors import InputError
from renfdi_train.logs.cells import WordError, as_texts, numbers
from renfdi_train.logs.log import Floats
from renfdi_train.logs.naming.units import SECONDS_PER_UNIT, canonical_unit
from renfdi_train.logs.notes import logger
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Table
from renfdi_train.logs.timing.clock_changes import ClockChanges
from renfdi_train.logs.timing.dates import Calendar, duration_unit, is_blank, is_date, not_a_time
from renfdi_train.logs.timing.time_column import stated_unit

_DIGITS = "hhmmss"
_UNIX_TIME = (1.2e9, 2.5e9)  # The years 2008 to 2049.
_DAY_NUMBERS = ((36_000, 55_000), (730_000, 750_000))  # Of spreadsheets, and of MATLAB.


@dataclass
class Epoch:
    """The Unix time that is time 0 for all clocks of one log: the earliest start that its files
    tell, or else the start of the first clock that is read."""

    zero: float | None = None

    def until(self, start: float) -> float:
        if self.zero is None:
            self.zero = start
        return round(start - self.zero, 6)


class Clock:
    """Reads the blocks of one time column in turn. A row without a usable stamp gives NaN."""

    def __init__(
        self, source: str, table: Table, column: int, options: LogOptions, epoch: Epoch
    ) -> None:
        self._epoch, self._start = epoch, table.start
        heading = table.headings[column]
        self._subject = f"{source}: the time column {heading.name!r}"
        self._heading = heading
        self._calendar = Calendar(options.time_format)
        self._unit = "s" if column == table.clock else options.time_unit
        self._has_format = options.time_format is not None
        self._changes = ClockChanges(self._subject)
        self._ending = ""
        self._holds_dates: bool | None = None

    def seconds(self, column: NDArray[Any]) -> Floats:
        seconds = self._since_own_start(column)
        if starts := self._calendar.starts:
            if self._calendar.is_local:
                seconds = self._changes.undone(seconds, starts)
            return seconds + self._epoch.until(starts[0])
        if _UNIX_TIME[0] < np.fmin.reduce(seconds, initial=np.inf) < _UNIX_TIME[1]:
            shift = self._epoch.until(0.0)
            return np.round(seconds + shift, 6) if shift else seconds
        if self._start is not None:
            return seconds + self._epoch.until(self._start)
        if self._epoch.zero is not None:
            logger.info("%s has no date, so its 0 is taken as the others' start.", self._subject)
        return seconds

    def _since_own_start(self, column: NDArray[Any]) -> Floats:
        if column.dtype.kind in "Mm":
            instants = np.ma.getdata(column).copy()
            instants[np.ma.getmaskarray(column)] = "NaT"
            return self._calendar.from_instants(instants)
        if column.dtype.kind in "OSUT":
            texts = as_texts(column)
            if self._holds_dates is None and (first := next(filterfalse(is_blank, texts), "")):
                self._holds_dates = self._has_format or is_date(first)
                if ending := duration_unit(first):
                    self._holds_dates, self._ending = False, ending
                    self._unit = canonical_unit(ending)
            if self._ending:
                column = np.array([text.removesuffix(self._ending) for text in texts], object)
            if self._holds_dates:
                return self._calendar.from_texts(texts)
        try:
            stamps, present = numbers(column, self._heading.notation)
        except WordError as error:
            raise not_a_time(as_texts(column)[error.index], error.index) from None
        usable = present & (np.abs(stamps) < 1e20)
        if not usable.any():
            return np.full(len(stamps), np.nan)
        self._unit = self._unit or self._find_unit(stamps[usable])
        if self._unit == _DIGITS:
            return self._calendar.from_digits(np.where(usable, stamps, np.nan))
        scale = SECONDS_PER_UNIT[self._unit]
        seconds: Floats = np.where(usable, stamps, np.nan) * scale.numerator / scale.denominator
        return seconds

    def _find_unit(self, stamps: Floats) -> str:
        if (unit := stated_unit(self._heading)) in (*SECONDS_PER_UNIT, _DIGITS):
            return unit
        if unit:
            raise InputError(
                f"{self._subject} is in {self._heading.unit!r}, which is no unit of time. "
                "Give --time-unit, or another column with --time."
            )
        for unit in ("ms", "us", "ns"):
            if _UNIX_TIME[0] < stamps[0] * float(SECONDS_PER_UNIT[unit]) < _UNIX_TIME[1]:
                logger.warning(
                    "%s is taken as %s since 1970. If not, give --time-unit.", self._subject, unit
                )
                return unit
        steps = np.diff(np.unique(stamps))
        step = float(np.median(steps)) if len(steps) else 1.0
        if _counts_days(stamps[0], step):
            raise InputError(
                f"{self._subject} may count days, as a spreadsheet does, or seconds. "
                "Give --time-unit d or --time-unit s."
            )
        if _skips_at_minutes(stamps, step):
            logger.warning(
                "%s is taken as the digits of a clock, HHMMSS. If not, give --time-unit.",
                self._subject,
            )
            return _DIGITS
        is_whole = (stamps == np.rint(stamps)).all()
        # Seconds this far apart are whole minutes, and no such stamp counts seconds since a boot.
        is_fine = is_whole and step >= 500 and (np.diff(stamps) % 60).any()
        if self._heading.likely_unit and is_whole and (is_fine or 1e5 < stamps[0] < _UNIX_TIME[0]):
            unit = self._heading.likely_unit
            logger.info("%s is taken as %s, as PX4 has it.", self._subject, unit)
            return unit
        if is_fine and step >= 1000 and not _UNIX_TIME[0] < stamps[0] < _UNIX_TIME[1]:
            raise InputError(
                f"{self._subject} has no unit, and its step of {step:g} hardly is in seconds. "
                "Give --time-unit us, or ms, ns or s."
            )
        if step >= 2 and is_whole:
            logger.warning(
                "%s has no unit, so its step of %g is taken as seconds. "
                "If it counts milliseconds, give --time-unit ms.",
                self._subject,
                step,
            )
        return "s"


def _skips_at_minutes(stamps: Floats, step: float) -> bool:
    """Whether stamps are HHMMSS, perhaps after a date: none has 60 seconds or more, and they go
    on from 59 to 00 as from any other second."""
    clock = stamps % 1e6
    dated = (stamps > 1.99e13) & (stamps < 2.1e13)
    valid = (clock % 100 < 60) & (clock % 1e4 < 6000) & (clock < 240_000) & (dated | (stamps < 1e6))
    turns = np.diff(clock // 100) > 0
    over = (np.diff(clock % 100) + 60)[turns]
    goes_on = turns.any() and step < 20 and np.median(over) < 3 * step
    return bool(stamps.min() >= 0 and valid.all() and (goes_on or dated.all()))


def _counts_days(first: float, step: float) -> bool:
    """Whether stamps lie where today's day numbers do, with a step that is odd as seconds."""
    is_round = any(abs(float(f"{x:.2g}") / x - 1) < 1e-4 for x in (step, 1 / step))
    is_whole = abs(step * 86400 - round(step * 86400)) < 1e-3 and step < 0.05
    is_usual = any(abs(step * 86400 - each) < 0.1 for each in (900, 1800, 3600, 7200))
    plausible = step < 1e-4 or is_usual or (is_whole and (step < 1e-3 or not is_round))
    return plausible and any(low < first < high for low, high in _DAY_NUMBERS)
