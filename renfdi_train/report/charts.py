"""Plots as SVG geometry. They hold numbers only: names and units stay in the page's own text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator
from numpy.typing import ArrayLike

from renfdi_codegen.bank.weights import Array, Flags
from renfdi_train.evaluation.results import Curve, Trace
from renfdi_train.explanation.results import Episode, Plot
from renfdi_train.wording import moment

LEFT, RIGHT, TOP, BOTTOM = 46, 12, 8, 22  # Margins, in the units of the SVG's view box.
TIME_UNITS = {"days": 86400.0, "hours": 3600.0, "minutes": 60.0, "seconds": 1.0}
LEGIBLE = 10_000  # Seconds. Later times of a log count from the onset.


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    start: float  # Where `low` and `high` lie on the page.
    end: float
    logarithmic: bool = False

    def place(self, values: ArrayLike) -> Array:
        ends, inside = np.array([self.low, self.high]), np.clip(values, self.low, self.high)
        if self.logarithmic:
            ends, inside = np.log(ends), np.log(inside)
        return np.asarray(np.interp(inside, ends, [self.start, self.end]))

    @property
    def ticks(self) -> list[tuple[str, str]]:
        """Places and labels."""
        bins = max(int(abs(self.end - self.start) / 70), 4)
        locator = LogLocator() if self.logarithmic else MaxNLocator(bins, steps=[1, 2, 5, 10])
        slack = 1e-9 * (self.high - self.low)
        values = [float(v) for v in locator.tick_values(self.low, self.high)]
        shown = [v for v in values if self.low - slack <= v <= self.high + slack]
        return [(f"{self.place(v):.1f}", f"{v if abs(v) > slack else 0:.7g}") for v in shown]


@dataclass(frozen=True)
class Chart:
    width: int
    height: int
    x: Axis
    y: Axis
    paths: list[tuple[str, str]]  # A class of the style sheet, and path data; back to front.
    time_unit: str = ""  # Of the axis that is a time, if one is.


def trace_chart(trace: Trace, width: int, onset: float | None = None) -> Chart:
    """The residual, with the statistic and the threshold that it is tested against. With an
    onset, time counts from there."""
    unit = _time_unit(trace.time[-1] - trace.time[0])
    height, time = 190, (trace.time - (onset or 0.0)) / TIME_UNITS[unit]
    shown = trace.judged | trace.alarm if trace.judged.any() else slice(None)
    # A start-up transient or one spike must not flatten all of the rest.
    reach = np.quantile(np.maximum(-trace.low, trace.high)[shown], 0.995)
    fault = 0.0 if trace.fault is None else np.abs(trace.fault).max()
    limit = 1.15 * float(max(reach, fault, trace.threshold.max()))
    end = time[-1] if time[-1] > time[0] else time[0] + 1
    x = Axis(float(time[0]), float(end), LEFT, width - RIGHT)
    y = Axis(-limit, limit, height - BOTTOM, TOP)

    def line(values: ArrayLike) -> str:
        return _path(x.place(time), y.place(values))

    def band(low: Array, high: Array) -> str:
        return _band(x.place(time), y.place(low), y.place(high))

    paths = [
        ("healthy", band(-trace.threshold, trace.threshold)),
        ("unjudged", _stripes(x, y, time, ~trace.judged & ~trace.alarm)),
        ("alarm", _stripes(x, y, time, trace.alarm)),
        ("residual", band(trace.low, trace.high)),
        ("threshold", line(trace.threshold) + line(-trace.threshold)),
        ("statistic", line(trace.statistic)),
    ]
    if trace.fault is not None:
        paths.append(("fault", line(trace.fault)))
    if onset is not None:
        paths.append(("fault", _path(x.place([0, 0]), np.array([y.start, y.end]))))
    return Chart(width, height, x, y, paths, unit)


def episode_charts(episode: Episode, plot: Plot) -> Iterator[tuple[str, str, Chart]]:
    """Each with its title and unit: the reading in its band, and then the test that failed."""
    unit, time, onset = "seconds", plot.time, episode.onset
    if np.abs(time).max() > LEGIBLE:
        scale = TIME_UNITS[unit := _time_unit(time[-1] - time[0])]
        unit, time, onset = f"{unit} from {moment(onset, scale)}", (time - onset) / scale, 0.0
    width, height = 1020 if plot.statistic is None else 500, 190
    x = Axis(time[0], max(time[-1], np.nextafter(time[0], np.inf)), LEFT + 14, width - RIGHT)

    def chart(lines: dict[str, Array], band: Sequence[Array]) -> Chart:
        y = Axis(*_extent([*lines.values(), *band]), height - BOTTOM, TOP)
        paths = [
            ("unjudged", _stripes(x, y, time, ~plot.judged & ~plot.flagged)),
            ("alarm", _stripes(x, y, time, plot.flagged)),
            ("band", _band(x.place(time), *map(y.place, band))),
            *((style, _path(x.place(time), y.place(each))) for style, each in lines.items()),
            ("fault", _path(x.place([onset, onset]), np.array([y.start, y.end]))),
        ]
        return Chart(width, height, x, y, paths, unit)

    lines = {"expected": plot.expected, "reading": plot.reading}
    yield (
        plot.signal,
        plot.unit,
        chart(lines, [plot.low, plot.high]),
    )
    if plot.statistic is not None:
        lines = {"threshold": plot.threshold, "statistic": plot.statistic}
        title = f"The {episode.test} test" if episode.test else "Its test"
        yield title, plot.test_unit, chart(lines, [0 * plot.threshold, plot.threshold])


def _extent(series: Sequence[Array]) -> tuple[float, float]:
    """With some room, and without the rarest spikes."""
    ends = [np.nanquantile(each, [0.002, 0.998]) for each in series if np.isfinite(each).any()]
    low, high = (float(np.min(ends)), float(np.max(ends))) if ends else (0.0, 0.0)
    room = 0.06 * (high - low) or 1.0
    return low - room * bool(low), high + room


def caught_chart(monitor: Curve, baseline: Curve) -> Chart:
    """Per cent of faults caught, against their size."""
    ours, theirs = ([100 * point.caught for point in curve.points] for curve in (monitor, baseline))
    return _against_size(monitor, ours, theirs, top=100)


def delay_chart(monitor: Curve, baseline: Curve, window: float) -> Chart:
    """The median delay, at the sizes at which most faults are caught."""
    unit = _time_unit(window)
    ours, theirs = (
        [(p.median_delay or 0) / TIME_UNITS[unit] if p.caught >= 0.5 else None for p in c.points]
        for c in (monitor, baseline)
    )
    chart = _against_size(monitor, ours, theirs, top=window / TIME_UNITS[unit])
    return replace(chart, time_unit=unit)


def _time_unit(span: float) -> str:
    """The largest of which the span holds a few."""
    return next((unit for unit, seconds in TIME_UNITS.items() if span >= 3 * seconds), "seconds")


def _against_size(
    curve: Curve, ours: Sequence[float | None], theirs: Sequence[float | None], top: float
) -> Chart:
    width, height = 200, 120
    sizes = np.array([point.size for point in curve.points], dtype=float)
    x = Axis(sizes[0], sizes[-1], LEFT - 10, width - RIGHT, logarithmic=True)
    y = Axis(0.0, top, height - BOTTOM, TOP)
    paths = []
    for style, series in ("baseline", theirs), ("monitor", ours):
        values = np.array(series, dtype=float)
        known = ~np.isnan(values)
        paths.append((style, _path(x.place(sizes[known]), y.place(values[known]))))
    return Chart(width, height, x, y, paths)


def _path(x: Array, y: Array) -> str:
    """A line, with a break at each NaN."""
    points = ("\n" if np.isnan(b) else f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True))
    return "".join(f"M{part.strip()}" for part in " ".join(points).split("\n") if part.strip())


def _band(x: Array, low: Array, high: Array) -> str:
    """An outline for each run without a NaN."""
    edges = np.flatnonzero(np.diff(~np.isnan(low), prepend=False, append=False)).reshape(-1, 2)
    return "".join(
        _path(np.append(x[a:b], x[a:b][::-1]), np.append(low[a:b], high[a:b][::-1])) + "Z"
        for a, b in edges
    )


def _stripes(x: Axis, y: Axis, time: Array, flags: Flags) -> str:
    """A rectangle of full height for each run of set flags, never too thin to see."""
    changes = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    edges = x.place(np.append(time, time[-1])[changes]).reshape(-1, 2)
    return "".join(
        f"M{left:.1f},{y.start}V{y.end}H{max(right, left + 1.5):.1f}V{y.start}Z"
        for left, right in edges
    )
