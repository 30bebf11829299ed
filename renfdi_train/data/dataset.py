"""Healthy logs, cut at bad samples, standardised, and split into folds."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import MAX_MAGNITUDE, Channel
from renfdi_codegen.bank.weights import Array, Flags, as_float32
from renfdi_codegen.errors import InputError
from renfdi_train.data.machines import folds_of_machines, machines_of
from renfdi_train.logs import Log
from renfdi_train.settings import PAPER_FAULT_BAND, Settings

MIN_STRETCH = 20  # samples
MIN_SAMPLES = 200
LONGEST_BRIDGE = 5  # samples
AMPLE_SAMPLES = 6000  # With fewer, a network soon has them by heart.
PIECE = 32_768
LONG_STRETCH = 1000  # samples
RANGE_MARGIN = 0.15  # Of the span seen in training: this far beyond it, inputs are still in range.
FEW_SAMPLES = 100  # So few show only a part of the range, and add a whole span to that.
ABSURD = 50  # This many spans beyond what was seen, a sample is treated like NaN.

Signals = NDArray[np.float32]
Folds = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive usable samples. A filter is judged on a fold that it was not fitted on."""

    x: Signals  # (T, n), standardised
    fold: Folds  # (T,)
    enabled: Flags  # (T, n): where it is not, a sensor stands at its mean.

    def __getitem__(self, rows: slice) -> "Stretch":
        return Stretch(self.x[rows], self.fold[rows], self.enabled[rows])


@dataclass(frozen=True, eq=False)
class Dataset:
    channels: tuple[Channel, ...]
    n_inputs: int
    sample_time: float
    stretches: tuple[Stretch, ...]
    from_rest: bool  # Every stretch starts from the same point, so a filter needs no warm-up.
    machines: int = 1  # How many the logs are of. If several, each lies wholly in one fold.

    @property
    def n_samples(self) -> int:
        return sum(len(stretch.x) for stretch in self.stretches)

    @cached_property
    def x(self) -> Signals:
        """All stretches end to end, as are the next three."""
        return np.concatenate([stretch.x for stretch in self.stretches])

    @cached_property
    def fold(self) -> Folds:
        return np.concatenate([stretch.fold for stretch in self.stretches])

    @cached_property
    def enabled(self) -> Flags:
        return np.concatenate([stretch.enabled for stretch in self.stretches])

    @cached_property
    def age(self) -> NDArray[np.intp]:
        """The samples since the start of the stretch."""
        return np.concatenate([np.arange(len(stretch.x)) for stretch in self.stretches])

    @property
    def n_folds(self) -> int:
        return int(self.fold.max()) + 1

    @property
    def scales(self) -> Array:
        return np.array([channel.scale for channel in self.channels])

    @property
    def ampleness(self) -> float:
        """1 where there are enough samples, and otherwise their share of that."""
        return min(self.n_samples / AMPLE_SAMPLES, 1.0)

    def correlation_time(self, j: int) -> int:
        """The lag, in samples, at which a channel's autocorrelation has fallen to a half."""
        power = self._spectrum(j)
        correlation = np.fft.irfft(power)[: len(power)]
        return int(np.argmax(correlation <= correlation[0] / 2))

    def band(self, j: int, settings: Settings) -> tuple[float, float]:
        """Of multisine faults, in cycles a sample: as set, or where the channel's power lies."""
        if band := settings.faults.band:
            return min(band) * self.sample_time, max(band) * self.sample_time
        if settings.preset:
            return PAPER_FAULT_BAND
        share = np.cumsum(self._spectrum(j))
        low, high = np.searchsorted(share, np.array([0.01, 0.95]) * share[-1]) / (2 * len(share))
        return float(low), float(high)

    def shifts(self, settings: Settings) -> Array:
        """(shifts, n): the largest move of each channel in each declared shift, standardised."""
        moves = [[shift.get(c.name, 0.0) for c in self.channels] for shift in settings.shifts]
        return np.asarray(np.reshape(moves, (-1, len(self.channels))) / self.scales)

    def _spectrum(self, j: int) -> Array:
        x = np.concatenate([stretch.x[:, j] for stretch in self.thinned(8 * PIECE).stretches])
        return np.abs(np.fft.rfft(x - x.mean(dtype=np.float64), 2 * len(x))) ** 2

    def thinned(self, limit: int) -> "Dataset":
        """At most about `limit` samples, as evenly spread pieces of at most `PIECE`."""
        if self.n_samples <= limit:
            return self
        pieces = [
            stretch[start : start + PIECE]
            for stretch in self.stretches
            for start in range(0, len(stretch.x) - MIN_STRETCH + 1, PIECE)
        ]
        kept: list[Stretch] = []
        for fold in sorted({piece.fold[0] for piece in pieces}):  # Apart, so that each remains.
            alike = [piece for piece in pieces if piece.fold[0] == fold]
            count = -(-len(alike) * limit // self.n_samples)
            kept += [alike[k * len(alike) // count] for k in range(count)]
        from_rest = self.from_rest and len(pieces) == len(self.stretches)
        return replace(self, stretches=tuple(kept), from_rest=from_rest)


def make_dataset(logs: Sequence[Log], settings: Settings) -> Dataset:
    by_log = usable_runs(logs, _plausible(logs, settings), settings)
    runs = list(chain(*by_log))
    channels = tuple(_channel(j, runs, logs, settings) for j in range(len(logs[0].names)))
    machines = machines_of(logs, settings.machines)
    data = dataset_of(by_log, machines, channels, logs[0].sample_time, settings)
    starts = np.array([stretch.x[0] for stretch in data.stretches])
    from_rest = len(starts) >= 4 and bool(
        starts[:, len(settings.inputs) :].std(axis=0).max() < 0.02
    )
    return replace(data, from_rest=from_rest)


def dataset_of(
    by_log: Sequence[Sequence[Array]],
    machines: Sequence[str],
    channels: tuple[Channel, ...],
    sample_time: float,
    settings: Settings,
) -> Dataset:
    """From each log's usable runs and, if they are known, each log's machine."""
    lengths, n_folds = [sum(map(len, runs)) for runs in by_log], round(1 / settings.held_out)
    samples = Counter[str]()
    for machine, length in zip(machines, lengths, strict=False):
        samples += Counter({machine: length})  # This drops a machine without any.
    if len(samples) == 1:
        logging.getLogger("renfdi").warning(
            "all usable samples are of one machine, %r, so they cannot show how machines differ.",
            *samples,
        )
    if len(samples) > 1:
        fold_of = folds_of_machines(samples, n_folds)
        folds = [
            np.full(n, fold_of[m], np.int8) for m, n in zip(machines, lengths, strict=True) if n
        ]
    else:
        folds = list(_folds([n for n in lengths if n], n_folds))
    stretches = _stretches([runs for runs in by_log if runs], folds, channels, settings)
    n_inputs, count = len(settings.inputs), max(len(samples), 1)
    return Dataset(channels, n_inputs, sample_time, stretches, from_rest=False, machines=count)


def standardised(values: Array, channels: Sequence[Channel]) -> Signals:
    x = values - [channel.offset for channel in channels]
    x /= [channel.scale for channel in channels]
    return np.asarray(x, dtype=np.float32)


def usable_runs(
    logs: Sequence[Log], limits: Sequence[tuple[float, float]], settings: Settings
) -> list[list[Array]]:
    """For each log, the runs of samples (T, n) between gaps and bad samples, if long enough."""
    floor, ceiling = np.transpose(limits)
    by_log: list[list[Array]] = [[] for _ in logs]
    bad, bridged = np.zeros(len(logs[0].names), dtype=int), False
    for log, runs in zip(logs, by_log, strict=True):
        for segment in log.segments:
            values = segment.values
            usable = ((values >= floor) & (values <= ceiling)) | ~enabled(values, settings)
            bad += len(usable) - usable.sum(axis=0)
            if _in_shreds(usable.all(axis=1)):
                values, usable = _bridged(values, usable)
                bridged = True
            runs += [
                values[start:stop]
                for start, stop in true_runs(usable.all(axis=1))
                if stop - start >= MIN_STRETCH
            ]
    total = sum(len(segment.values) for log in logs for segment in log.segments)
    kept = sum(map(len, chain(*by_log)))
    worst = (
        f" ({logs[0].names[bad.argmax()]!r} is missing or out of range in {bad.max()})"
        * bad.any().item()
    )
    if kept < MIN_SAMPLES:
        others = f" and {len(logs) - 1} more" * (len(logs) > 1)
        raise InputError(
            f"{logs[0].source}{others}: too little data. {kept} of {total} samples lie in unbroken "
            f"runs of {MIN_STRETCH} or more{worst}, and {MIN_SAMPLES} are needed. "
            "Give more or longer healthy logs."
        )
    if bridged:
        logging.getLogger("renfdi").warning(
            "bad samples are so frequent%s that up to %d in a row get the last good value. The "
            "monitor will report them as a loss of signal.",
            *(worst, LONGEST_BRIDGE),
        )
    if kept < total:
        logging.getLogger("renfdi").warning(
            "%d of %d samples are left out, as bad or in runs too short to use%s.",
            total - kept,
            total,
            worst,
        )
    return by_log


def _in_shreds(usable: Flags) -> bool:
    """Whether cutting at each bad sample would lose many of the good ones."""
    lengths = np.array([stop - start for start, stop in true_runs(usable)])
    return len(lengths) > 10 and bool(lengths[lengths < MIN_STRETCH].sum() > lengths.sum() / 5)


def _bridged(values: Array, usable: Flags) -> tuple[Array, Flags]:
    """With the last usable sample in place of the first few bad ones, as the monitor has it."""
    rows = np.arange(len(values))[:, None]
    last = np.maximum.accumulate(np.where(usable, rows, -len(values)), axis=0)
    return np.take_along_axis(values, last.clip(0), axis=0), rows - last <= LONGEST_BRIDGE


def enabled(values: Array, settings: Settings) -> Flags:
    """For samples (T, n), where each signal's enable conditions hold, as the ECU would see it."""
    holds = np.ones(values.shape, dtype=bool)
    for sensor, j, limits in settings.conditions():
        value, (low, high) = as_float32(values[:, j]), as_float32([limits.min, limits.max])
        holds[:, sensor] &= (value >= low) & (value <= high)
    return holds


def _enabled_values(runs: Sequence[Array], j: int, settings: Settings) -> Array:
    every = all(sensor != j for sensor, _, _ in settings.conditions())
    return np.concatenate([r[:, j] if every else r[enabled(r, settings)[:, j], j] for r in runs])


def true_runs(mask: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """The start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def _plausible(logs: Sequence[Log], settings: Settings) -> list[tuple[float, float]]:
    """Limits far outside the bulk of each channel. One logger's code for "no reading", such as
    -9999, would otherwise set the channel's scale."""
    segments = [segment.values for log in logs for segment in log.segments]
    limits = []
    for j in range(len(logs[0].names)):
        values = _enabled_values(segments, j, settings)
        values = values[np.abs(values) <= MAX_MAGNITUDE]
        low, high = np.quantile(values, [0.005, 0.995]) if len(values) else (0.0, 0.0)
        reach = ABSURD * (high - low) or np.inf  # A signal that rarely moves has no bulk to go by.
        beyond = (values < low - reach) | (values > high + reach)
        if 2 * np.count_nonzero(beyond[1:] & beyond[:-1] & (np.diff(values) != 0)) > beyond.sum():
            reach = np.inf  # These last and vary, so they are rare events, not codes or glitches.
        limits.append((max(low - reach, -MAX_MAGNITUDE), min(high + reach, MAX_MAGNITUDE)))
    return limits


def _channel(j: int, runs: Sequence[Array], logs: Sequence[Log], settings: Settings) -> Channel:
    name, values = logs[0].names[j], _enabled_values(runs, j, settings)
    if len(values) < MIN_SAMPLES:
        raise InputError(
            f"{logs[0].source}: {name!r} is enabled in only {len(values)} usable samples, and "
            f"{MIN_SAMPLES} are needed. Widen its enable conditions, which are in the inputs' "
            "units, or give logs that meet them."
        )
    shift = sum(abs(moves.get(name, 0.0)) for moves in settings.shifts)
    low, high = values.min() - shift, values.max() + shift
    offset, scale = np.clip(values.mean(), low, high), np.hypot(values.std(), shift / np.sqrt(3))
    span, reach = high - low, 0.0
    if scale <= max(1e-6 * abs(offset), 1e-20):  # Constant, as far as float32 can tell.
        if span > 1e-12 * abs(offset) > 0:
            logging.getLogger("renfdi").warning(
                "%r varies too little around %.7g for float32 to follow, and counts as constant. "
                "If it matters, subtract that offset from it.",
                name,
                offset,
            )
        span = scale = max(0.01 * abs(offset), 1e-20) if offset else 1.0
    if j < len(settings.inputs):  # A nearly constant input may stand elsewhere on another day.
        reach = abs(offset)
    reach = max(reach, ABSURD * span)
    margin = (RANGE_MARGIN + FEW_SAMPLES / len(values)) * span
    limits = np.array([low - margin, high + margin, low - reach, high + reach])
    stated = None if settings.of_signal(name).has_rate else settings.units.get(name)
    unit = stated or next((log.units[j] for log in logs if log.units[j]), "")
    return Channel(name, unit, offset, scale, *limits.clip(-MAX_MAGNITUDE, MAX_MAGNITUDE))


def _stretches(
    by_log: Sequence[Sequence[Array]],
    folds: Sequence[Folds],
    channels: Sequence[Channel],
    settings: Settings,
) -> tuple[Stretch, ...]:
    stretches, offsets = [], [channel.offset for channel in channels]
    for runs, fold in zip(by_log, folds, strict=True):
        parts = np.split(fold, np.cumsum([len(run) for run in runs])[:-1])
        for run, part in zip(runs, parts, strict=True):
            holds = enabled(run, settings)
            values = run if holds.all() else np.where(holds, run, offsets)
            stretches.append(Stretch(standardised(values, channels), part, holds))
    return tuple(stretches)


def _folds(lengths: Sequence[int], folds: int) -> Iterator[Folds]:
    """For logs of these lengths. Folds take whole logs in turn, as only another log shows how much
    days differ. A log is cut only where it would fill several folds, and then into long pieces."""
    total = sum(lengths)
    each = min(max(total // (folds * LONG_STRETCH), 1), 3) if len(lengths) < folds else 1
    counts = [max(round(each * folds * length / total), 1) for length in lengths]
    dealt, folds = -(folds // 2), min(folds, sum(counts))  # Fold 0 is not at either end.
    for length, count in zip(lengths, counts, strict=True):
        yield ((dealt + np.arange(length) * count // length) % folds).astype(np.int8)
        dealt += count
