"""Brings rows onto the grid as an ECU does: at each tick, every channel has its latest sample.

Rows that already come at the sample time are the ticks themselves, so that jitter and rounding
in their stamps neither drop nor double a sample.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from renfdi_codegen.errors import InputError
from renfdi_train.logs.limits import check_values
from renfdi_train.logs.log import Floats, Segment
from renfdi_train.logs.notes import logger
from renfdi_train.logs.resampling.rate import RATE_TOLERANCE, Timing, same_rate
from renfdi_train.logs.resampling.stretches import rounding, stretches
from renfdi_train.logs.table import BLOCK_ROWS
from renfdi_train.logs.timing.rows import Rows, counted, require_samples

_WINDOW = 32  # Rows within which the stamps of an even log stay less than a tick off.
_NEIGHBOURS = 5
_MOST_STRAYS = 0.1


class Resampler:
    """Resamples one log, in memory that does not grow with its length."""

    def __init__(self, source: str, names: Sequence[str], timing: Timing) -> None:
        self._source, self._names, self._timing = source, names, timing
        self._step = timing.sample_time / timing.decimation
        self._latest = np.full(len(names), np.nan)
        self._latest_at = np.full(len(names), -np.inf)
        self._missing = np.zeros(len(names), np.int64)
        self._last_tick: float | None = None
        self._tick_count = 0
        self._was_even = True
        self._tally: Counter[str] = Counter()

    def run(self, parts: Iterable[Rows]) -> Iterator[tuple[bool, Segment]]:
        """The samples piece by piece, each with whether it starts a segment."""
        for starts, rows in stretches(self._source, parts, self._timing, self._tally):
            if starts:
                self._last_tick, self._tick_count = None, 0
                self._latest[self._latest_at > rows.time[0]] = np.nan  # From before a restart.
            ticks = self._ticks(rows)
            for start in range(0, len(ticks), BLOCK_ROWS):
                time = ticks[start : start + BLOCK_ROWS]
                yield starts and not start, Segment(time, self._held(rows, time))
            self._remember(rows)
        require_samples(self._source, self._names, np.isfinite(self._latest_at))
        self._report()

    def _ticks(self, rows: Rows) -> Floats:
        step, before = self._step, [] if self._last_tick is None else [self._last_tick]
        first, last = [*before, rows.time[0]][0], rows.time[-1]
        if np.spacing(latest := max(abs(first), abs(last))) > step / 2:
            raise InputError(
                f"{self._source}: time stamps near {latest:g} s are too large to tell steps of "
                f"{step:g} s apart. Check --time and --time-unit, or subtract the first stamp."
            )
        check_values(self._source, (last - first) / step * (len(self._names) + 8))
        # A few rows are too few to show that an uneven log has become even.
        may_be_even = self._was_even or not before or len(rows) >= _WINDOW
        ticks = self._even_ticks(rows, before) if may_be_even else None
        self._was_even = ticks is not None
        if ticks is None:
            count = math.floor((last - first + rounding(rows.time, step)) / step) + 1
            ticks = _tidy(first + step * np.arange(count), step)
            self._tally["uneven"] += 1
        self._last_tick = float(ticks[-1])
        ticks, decimation = ticks[len(before) :], self._timing.decimation
        skipped = -self._tick_count % decimation
        self._tick_count += len(ticks)
        return ticks[skipped::decimation]

    def _even_ticks(self, rows: Rows, before: list[float]) -> Floats | None:
        """The stamps of all rows, or else of the fastest channel, if they keep to the step."""
        first, last, step = [*before, rows.time[0]][0], rows.time[-1], self._step
        for own in (rows.time, rows.time[rows.present[:, self._timing.fastest]]):
            stamps = np.unique(np.concatenate([before, own]))
            covers = len(stamps) and stamps[0] - first < step and last - stamps[-1] < step
            if covers and (ticks := _filled(stamps, step)) is not None:
                self._tally["filled"] += len(ticks) - len(stamps)
                return ticks
        return None

    def _held(self, rows: Rows, ticks: Floats) -> Floats:
        slack = rounding(rows.time, self._step)
        arrived = np.searchsorted(rows.time, ticks + slack, side="right")
        time = np.concatenate([[0.0], rows.time])  # Place 0 is for the sample from before.
        places = np.arange(1, len(rows) + 1)
        values = np.empty((len(ticks), len(self._names)))
        for channel, has in enumerate(rows.present.T):
            latest = np.concatenate([[0], np.maximum.accumulate(places * has)])[arrived]
            time[0] = self._latest_at[channel]
            samples = np.concatenate([[self._latest[channel]], rows.values[:, channel]])
            stale = ticks - time[latest] > self._timing.max_hold[channel] + slack
            values[:, channel] = np.where(stale, np.nan, samples[latest])
            self._missing[channel] += stale.sum()
        self._tally["samples"] += len(ticks)
        self._tally["empty"] += int((~rows.present).sum())
        return values

    def _remember(self, rows: Rows) -> None:
        channels = np.flatnonzero(rows.present.any(axis=0))
        last = len(rows) - 1 - rows.present[::-1].argmax(axis=0)[channels]
        self._latest[channels] = rows.values[last, channels]
        self._latest_at[channels] = rows.time[last]

    def _report(self) -> None:
        """Say what was done. Of a clean log there is nothing to say."""
        source, timing, tally = self._source, self._timing, self._tally
        done = []
        if tally["uneven"] or not same_rate(timing.own_step, timing.sample_time):
            steps = f"{'uneven steps of about ' if tally['uneven'] else ''}{timing.own_step:g} s"
            done.append(f"resampled from {steps} to {timing.sample_time:g} s by holding samples")
        elif tally["filled"]:
            done.append(f"filled {counted(tally['filled'], 'missing row')} by holding samples")
        elif tally["empty"]:
            done.append("held each channel's latest sample where it has no new one")
        if tally["late"]:
            done.append(f"sorted {counted(tally['late'], 'late row')} into place")
        if tally["repeats"]:
            done.append(f"kept the later sample at {counted(tally['repeats'], 'repeated stamp')}")
        if tally["gaps"]:
            gaps = counted(tally["gaps"], "gap")
            done.append(f"started a new segment at {gaps} over {timing.max_gap:g} s (--max-gap)")
        if done:
            logger.info("%s: %s.", source, "; ".join(done))
        if tally["repeats"] > tally["samples"] * timing.decimation / 2:
            logger.warning(
                "%s: many rows share a time stamp. If the stamps are coarser than the samples, "
                "give the true --sample-time.",
                source,
            )
        if tally["restarts"]:
            times = counted(tally["restarts"], "time")
            logger.warning("%s: time jumps back %s. Each starts a new segment.", source, times)
        if lacking := [
            f"{name!r} ({count:,})"
            for name, count in zip(self._names, self._missing, strict=True)
            if count
        ]:
            logger.warning(
                "%s: samples count as bad where a channel has not begun, or has paused for longer "
                "than --max-gap: %s.",
                *(source, ", ".join(lacking)),
            )


def _filled(stamps: Floats, step: float) -> Floats | None:
    """The stamps, with ticks put in for missing rows, if they keep to `step`."""
    due = _when_due(stamps, step)
    counts = np.maximum(np.floor(np.diff(due) / step + 0.25), 1).astype(np.int64)
    numbers = np.concatenate([[0], np.cumsum(counts)])
    phase = (due - due[0]) / step - numbers
    windows = np.pad(phase, (0, -len(phase) % _WINDOW), mode="edge").reshape(-1, _WINDOW)
    if abs(phase[-1]) > 0.45 + RATE_TOLERANCE * numbers[-1] or np.ptp(windows, axis=1).max() > 0.99:
        return None
    if numbers[-1] == len(counts):
        return stamps
    ticks = _tidy(np.interp(np.arange(numbers[-1] + 1), numbers, stamps), step)
    ticks[numbers] = stamps
    return ticks


def _when_due(stamps: Floats, step: float) -> Floats:
    """The stamps, with the few that are out of step put back. After a lost row all later rows lag,
    whereas a late row is made up for by a short step."""
    if len(stamps) < _WINDOW or np.diff(stamps).min() > step / 2:
        return stamps
    lag = stamps - step * np.arange(len(stamps))
    around = sliding_window_view(np.pad(lag, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
    lateness = lag - np.median(around, axis=1)
    stray = np.abs(lateness) > step / 4
    return stamps - lateness * stray if stray.mean() <= _MOST_STRAYS else stamps


def _tidy(time: Floats, step: float) -> Floats:
    """0.3 for 0.30000000000000004."""
    return np.round(time, 7 - math.floor(math.log10(step)))
