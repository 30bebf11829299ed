"""The rate of a log, and how long its samples may be held."""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.errors import InputError
from renfdi_train.logs.log import Floats
from renfdi_train.logs.timing.rows import Rows

RATE_TOLERANCE = 0.01
"""Rates as close as this are one rate, measured by two clocks."""
_MAX_UPSAMPLING = 500


@dataclass(frozen=True, eq=False)
class Timing:
    """How one log is brought onto the grid."""

    sample_time: float
    own_step: float
    """Between the samples of the fastest channel."""
    fastest: int
    max_gap: float
    max_hold: Floats
    """For each channel: a slow one is held for longer than `max_gap`, unless the user set that."""

    @property
    def decimation(self) -> int:
        """The number of the log's steps to a sample, if that is whole, and else 1."""
        ratio = max(1, round(self.sample_time / self.own_step))
        return ratio if same_rate(ratio * self.own_step, self.sample_time) else 1


def same_rate(first: float, second: float) -> bool:
    return abs(first - second) <= RATE_TOLERANCE * second


def channel_steps(source: str, opening: Rows) -> Floats:
    """Each channel's time between samples, from the first rows of a log. NaN if they don't tell."""
    steps = np.diff(opening.time)
    if (steps < 0).sum() > max(1, (steps > 0).sum()):
        raise InputError(
            f"{source}: time runs backwards. Sort the rows with the oldest first, or name another "
            "column with --time."
        )
    if len(steps) > 1 and not steps.any():
        raise standstill(source, opening.time[0])
    of_rows = typical_step(opening.time)
    found = np.array(
        [of_rows if has.all() else typical_step(opening.time[has]) for has in opening.present.T]
    )
    return np.full(len(found), of_rows) if np.isnan(found).all() else found


def standstill(source: str, time: float) -> InputError:
    return InputError(
        f"{source}: time stands still at {time:g} s. Name another column with --time, "
        "or give --time none and --sample-time."
    )


def plan(
    source: str, opening: Rows, steps: Floats, sample_time: float, max_gap: float | None
) -> Timing:
    steps = np.full(len(steps), sample_time) if np.isnan(steps).all() else steps
    fastest = int(np.nanargmin(steps))
    step = float(steps[fastest])
    counts = np.unique(opening.time[opening.present[:, fastest]], return_counts=True)[1]
    if len(counts) and same_rate(step / float(np.median(counts)), sample_time):
        step = sample_time  # Also where the rate is right, but the stamps are too coarse for it.
    if step > _MAX_UPSAMPLING * sample_time:
        raise InputError(
            f"{source} has a sample every {step:g} s, which is far from the sample time of "
            f"{sample_time:g} s. If its time is not in seconds, give --time-unit, such as ms."
        )
    if max_gap is not None and max_gap < step * (1 - RATE_TOLERANCE):
        raise InputError(
            f"{source} has a sample every {step:g} s, so each step is longer than the gap limit "
            f"of {max_gap:g} s. Give a longer --max-gap."
        )
    gap = max_gap or default_gap(max(step, sample_time))
    holds = [max_gap or max(gap, default_gap(each)) for each in np.fmax(steps, step)]
    return Timing(sample_time, step, fastest, gap, np.array(holds))


def default_gap(step: float) -> float:
    """Thirty steps, kept between 0.1 s and 3 s, but never under five steps."""
    return max(5 * step, min(max(30 * step, 0.1), 3.0))


def typical_step(time: Floats) -> float:
    """The step between stamps, as the roundest figure that their rounding and jitter allow."""
    steps = np.diff(time)
    if (steps < 0).any():
        steps = np.concatenate([np.diff(np.sort(run)) for run in runs(time)])
    steps = steps[steps > 1e-12]
    if not len(steps):
        return np.nan
    median = float(np.quantile(steps, 0.5, method="lower"))
    unbroken = steps[steps < 2.5 * median]
    mean = float(unbroken.mean())
    wander = float(np.ptp(np.cumsum(np.r_[0, unbroken - mean])))
    # A double step is a lost row, unless whole milliseconds make 1, 1, 1, 2 of an even 800 Hz.
    doubles = int((unbroken > 1.75 * median).sum())
    is_whole = not doubles or (doubles > 7 and same_rate(median, 1e-3))
    if is_whole and wander < 1.2 * mean and len(unbroken) >= 0.9 * len(steps):
        return _roundest(mean, wander / unbroken.sum())
    regular = steps[np.abs(steps - median) < 0.6 * median]
    if len(regular) < 0.9 * len(steps):
        return _roundest(median, 0.03)
    mean = float(regular.mean())
    return _roundest(mean, 3 * float(regular.std()) / mean / len(regular) ** 0.5)


def runs(time: Floats) -> list[Floats]:
    """The stretches between restarts of the clock."""
    if not len(steps := np.diff(time)):
        return [time]
    return np.split(time, np.flatnonzero(steps < -5 * np.median(np.abs(steps))) + 1)


def _roundest(step: float, doubt: float) -> float:
    """The step or rate with the fewest digits within the relative `doubt` of `step`."""
    for digits in range(1, 10):
        drift = {1: 5e-3, 2: 2e-4}.get(digits, 1e-9)  # A logger's crystal is a little off.
        for candidate in (float(f"{step:.{digits}g}"), 1 / float(f"{1 / step:.{digits}g}")):
            if abs(candidate / step - 1) <= max(min(doubt, 0.05), drift):
                return candidate
    return step
