"""Healthy logs, cut at bad samples, standardised, and split into fitted and held-out samples."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import MAX_MAGNITUDE, Channel
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import InputError
from renfdi_train.logs import Log
from renfdi_train.settings import PAPER_FAULT_BAND, Settings

MIN_STRETCH = 20  # samples
MIN_SAMPLES = 200
AMPLE_SAMPLES = 6000  # With fewer, a network soon has them by heart.
PIECE = 32_768
BLOCKS = 40  # Long logs are cut into about this many blocks, some of which are held out.
RANGE_MARGIN = 0.15  # Of the span seen in training: this far beyond it, inputs are still in range.
ABSURD = 50  # This many spans beyond what was seen, a sample is treated like NaN.

Signals = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive usable samples. A filter may run through all, but is not fitted on `held_out`."""

    x: Signals  # (T, n), standardised
    held_out: NDArray[np.bool_]  # (T,)


@dataclass(frozen=True, eq=False)
class Dataset:
    channels: tuple[Channel, ...]
    n_inputs: int
    sample_time: float
    stretches: tuple[Stretch, ...]
    from_rest: bool  # Every stretch starts from the same point, so a filter needs no warm-up.

    @property
    def n_samples(self) -> int:
        return sum(len(stretch.x) for stretch in self.stretches)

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

    def _spectrum(self, j: int) -> Array:
        x = np.concatenate([stretch.x[:, j] for stretch in self.thinned(8 * PIECE).stretches])
        return np.abs(np.fft.rfft(x - x.mean(dtype=np.float64), 2 * len(x))) ** 2

    def thinned(self, limit: int) -> "Dataset":
        """At most about `limit` samples, as evenly spread pieces of at most `PIECE`."""
        if self.n_samples <= limit:
            return self
        pieces = [
            Stretch(stretch.x[start : start + PIECE], stretch.held_out[start : start + PIECE])
            for stretch in self.stretches
            for start in range(0, len(stretch.x) - MIN_STRETCH + 1, PIECE)
        ]
        kept: list[Stretch] = []
        for held_out in True, False:  # Apart, so that both kinds of sample remain.
            alike = [p for p in pieces if p.held_out.any() == held_out]
            count = -(-len(alike) * limit // self.n_samples)
            kept += [alike[k * len(alike) // count] for k in range(count)]
        from_rest = self.from_rest and len(pieces) == len(self.stretches)
        return Dataset(self.channels, self.n_inputs, self.sample_time, tuple(kept), from_rest)


def make_dataset(logs: Sequence[Log], settings: Settings) -> Dataset:
    runs = usable_runs(logs, _plausible(logs))
    channels = tuple(_channel(j, runs, logs, settings) for j in range(len(logs[0].names)))
    stretches = tuple(
        Stretch(standardised(run, channels), mask)
        for run, mask in zip(runs, _split([len(run) for run in runs], settings), strict=True)
    )
    starts = np.array([stretch.x[0] for stretch in stretches])
    from_rest = len(starts) >= 4 and bool(
        starts[:, len(settings.inputs) :].std(axis=0).max() < 0.02
    )
    return Dataset(channels, len(settings.inputs), logs[0].sample_time, stretches, from_rest)


def standardised(values: Array, channels: Sequence[Channel]) -> Signals:
    x = values - [channel.offset for channel in channels]
    x /= [channel.scale for channel in channels]
    return np.asarray(x, dtype=np.float32)


def usable_runs(logs: Sequence[Log], limits: Sequence[tuple[float, float]]) -> list[Array]:
    """The runs of samples (T, n) between gaps and bad samples, if they are long enough to use."""
    floor, ceiling = np.transpose(limits)
    runs: list[Array] = []
    bad = np.zeros(len(logs[0].names), dtype=int)
    for log in logs:
        for segment in log.segments:
            usable = (segment.values >= floor) & (segment.values <= ceiling)
            bad += len(usable) - usable.sum(axis=0)
            runs += [
                segment.values[start:stop]
                for start, stop in true_runs(usable.all(axis=1))
                if stop - start >= MIN_STRETCH
            ]
    total, kept = sum(len(s.values) for log in logs for s in log.segments), sum(map(len, runs))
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
    if kept < total:
        logging.getLogger("renfdi").warning(
            "%d of %d samples are left out, as bad or in runs too short to use%s.",
            total - kept,
            total,
            worst,
        )
    return runs


def true_runs(mask: NDArray[np.bool_]) -> Iterator[tuple[int, int]]:
    """The start and stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)


def _plausible(logs: Sequence[Log]) -> list[tuple[float, float]]:
    """Limits far outside the bulk of each channel. One logger's code for "no reading", such as
    -9999, would otherwise set the channel's scale."""
    segments = [segment.values for log in logs for segment in log.segments]
    limits = []
    for j in range(len(logs[0].names)):
        values = np.concatenate([segment[:, j] for segment in segments])
        values = values[np.abs(values) <= MAX_MAGNITUDE]
        low, high = np.quantile(values, [0.005, 0.995]) if len(values) else (0.0, 0.0)
        reach = ABSURD * (high - low) or np.inf  # A signal that rarely moves has no bulk to go by.
        beyond = (values < low - reach) | (values > high + reach)
        if 2 * np.count_nonzero(beyond[1:] & beyond[:-1] & (np.diff(values) != 0)) > beyond.sum():
            reach = np.inf  # These last and vary, so they are rare events, not codes or glitches.
        limits.append((max(low - reach, -MAX_MAGNITUDE), min(high + reach, MAX_MAGNITUDE)))
    return limits


def _channel(j: int, runs: Sequence[Array], logs: Sequence[Log], settings: Settings) -> Channel:
    name, values = logs[0].names[j], np.concatenate([run[:, j] for run in runs])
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
    margin = RANGE_MARGIN * span
    limits = np.array([low - margin, high + margin, low - reach, high + reach])
    unit = settings.units.get(name) or next((log.units[j] for log in logs if log.units[j]), "")
    return Channel(name, unit, offset, scale, *limits.clip(-MAX_MAGNITUDE, MAX_MAGNITUDE))


def _split(lengths: Sequence[int], settings: Settings) -> list[NDArray[np.bool_]]:
    """Hold out evenly spread blocks. A run no longer than two blocks stays whole."""
    block = max(sum(lengths) // BLOCKS, 2 * MIN_STRETCH)
    counts = [max(round(length / block), 1) if length > 2.5 * block else 1 for length in lengths]
    # Starting half-way keeps the first and the last block for fitting.
    chosen = np.diff(np.floor(np.arange(sum(counts) + 1) * settings.held_out + 0.45)) > 0
    chosen[len(chosen) // 2] |= not chosen.any()
    return [
        blocks[np.arange(length) * len(blocks) // length]
        for length, blocks in zip(lengths, np.split(chosen, np.cumsum(counts)[:-1]), strict=True)
    ]
