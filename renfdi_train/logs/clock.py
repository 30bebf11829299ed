"""From the cells of a time column to seconds."""

import logging
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.errors import InputError
from renfdi_train.logs.cells import as_texts, is_empty, numbers
from renfdi_train.logs.dates import Calendar, duration_unit, is_date
from renfdi_train.logs.log import Floats
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Table
from renfdi_train.logs.time_column import stated_unit
from renfdi_train.logs.units import SECONDS_PER_UNIT, canonical_unit

logger = logging.getLogger("renfdi")

_UNIX_TIME = (1.2e9, 2.5e9)  # The years 2008 to 2049.
_DAY_NUMBERS = ((36_000, 55_000), (730_000, 750_000))  # Of spreadsheets, and of MATLAB.


class Clock:
    """Reads the blocks of one time column in turn. A row without a usable stamp gives NaN."""

    def __init__(self, source: str, table: Table, column: int, options: LogOptions) -> None:
        heading = table.headings[column]
        self._subject = f"{source}: the time column {heading.name!r}"
        self._heading = heading
        self._calendar = Calendar(options.time_format)
        self._unit = "s" if column == table.clock else options.time_unit
        self._has_format = options.time_format is not None
        self._ending = ""
        self._holds_dates: bool | None = None

    def seconds(self, column: NDArray[Any]) -> Floats:
        if column.dtype.kind in "Mm":
            instants = np.ma.getdata(column).copy()
            instants[np.ma.getmaskarray(column)] = "NaT"
            return self._calendar.from_instants(instants)
        if column.dtype.kind in "OSUT":
            texts = as_texts(column)
            if self._holds_dates is None and (first := _first_filled(texts)):
                self._holds_dates = self._has_format or is_date(first)
                if ending := duration_unit(first):
                    self._holds_dates, self._ending = False, ending
                    self._unit = canonical_unit(ending)
            if self._ending:
                column = np.array([text.removesuffix(self._ending) for text in texts], object)
            if self._holds_dates:
                return self._calendar.from_texts(texts)
        stamps, present = numbers(column, self._heading.notation)
        usable = present & (np.abs(stamps) < 1e20)
        if not usable.any():
            return np.full(len(stamps), np.nan)
        self._unit = self._unit or self._find_unit(stamps[usable])
        scale = SECONDS_PER_UNIT[self._unit]
        seconds: Floats = np.where(usable, stamps, np.nan) * scale.numerator / scale.denominator
        return seconds

    def _find_unit(self, stamps: Floats) -> str:
        if (unit := stated_unit(self._heading)) in SECONDS_PER_UNIT:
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
        if step >= 2 and (stamps == np.rint(stamps)).all():
            logger.warning(
                "%s has no unit, so its step of %g is taken as seconds. "
                "If it counts milliseconds, give --time-unit ms.",
                self._subject,
                step,
            )
        return "s"


def _counts_days(first: float, step: float) -> bool:
    """Whether stamps lie where today's day numbers do, with a step that is odd as seconds."""
    is_round = any(abs(float(f"{x:.2g}") / x - 1) < 1e-4 for x in (step, 1 / step))
    is_whole = abs(step * 86400 - round(step * 86400)) < 1e-3 and step < 0.05
    plausible = step < 1e-4 or (is_whole and (step < 1e-3 or not is_round))
    return plausible and any(low < first < high for low, high in _DAY_NUMBERS)


def _first_filled(texts: list[str]) -> str:
    return next((text for text in texts if not is_empty(text) and text.lower() != "nan"), "")
