"""The hour that local time repeats in autumn, and skips in spring."""

from collections.abc import Sequence
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np

from renfdi_train.logs.log import Floats
from renfdi_train.logs.notes import logger

_HOUR = 3600
# One for each rule of when the clocks change.
_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "Asia/Jerusalem", "Africa/Cairo"),
    *("America/New_York", "America/Santiago", "Australia/Sydney", "Pacific/Auckland"),
)


class ClockChanges:
    """Follows the blocks of one column of dates. A jump of an hour is a clock change only if it
    comes on the very day and hour at which some country has one."""

    def __init__(self, subject: str) -> None:
        self._subject = subject
        self._last, self._shift = np.nan, 0.0

    def undone(self, seconds: Floats, starts: Sequence[float]) -> Floats:
        """The seconds that have really passed, for those on the wall clock since its start, which
        is one of `starts`."""
        if not len(rows := np.flatnonzero(np.isfinite(seconds))):
            return seconds
        wall = seconds[rows]
        steps, self._last = np.diff(wall, prepend=self._last), wall[-1]
        step = float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0
        is_hourly = step == _HOUR and (steps == 0).mean() < 0.25  # And not several rows a stamp.
        repeats = (steps <= -_HOUR / 2) | ((steps == 0) & is_hourly)
        skips = np.abs(steps - _HOUR - step) <= min(step, _HOUR) / 2
        true = seconds + self._shift
        for at in np.flatnonzero(repeats | skips):
            before = self._shift
            readings = (start + wall[at] for start in starts)
            changed = [x for x in readings if _is_changed_hour(x - _HOUR * skips[at], repeats[at])]
            if steps[at] < -_HOUR:  # The next recording, or the next signal of a long table.
                self._shift = 0.0
            elif changed:
                self._shift += _HOUR if repeats[at] else -_HOUR
                logger.warning(
                    "%s %s an hour at %s. That is taken as a clock change for daylight saving "
                    "time, and undone. If it is none, give the stamps with their time zone.",
                    self._subject,
                    "repeats" if repeats[at] else "skips",
                    f"{datetime.fromtimestamp(changed[0], UTC):%Y-%m-%d %H:%M}",
                )
            if self._shift != before:
                true[rows[at] :] = seconds[rows[at] :] + self._shift
        return true


def _is_changed_hour(wall: float, is_repeated: bool) -> bool:
    """Whether this reading of a wall clock comes twice somewhere, or else never."""
    if not 1e8 < wall < 1e10:  # A time of day without a date.
        return False
    reading = datetime.fromtimestamp(wall, UTC)
    for zone in map(ZoneInfo, _ZONES):
        first, second = (reading.replace(tzinfo=zone, fold=fold).timestamp() for fold in (0, 1))
        if first < second if is_repeated else first > second:
            return True
    return False
