"""Windows of healthy data with synthetic faults added: what a filter is fitted and judged on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank.weights import Array, Flags
from renfdi_train.data.dataset import Dataset, Signals
from renfdi_train.faults import Draw, fault
from renfdi_train.ren.recipes import FaultRecipe
from renfdi_train.settings import Settings

SECOND_FAULT = 0.25  # Where another sensor is faulty, the share in which yet another is too.
SMALLEST = 0.1  # Sizes are spread evenly on a log scale, from this share of the largest.
COMMON_CAUSE = 0.3  # The share in which simultaneous faults have one shape, as from one supply.
MOST_EXAGGERATION = 10.0
DITHER_SHARE = 0.02  # Of the fault's size, at most.


@dataclass(frozen=True, eq=False)
class Examples:
    """Standardised windows."""

    x: Signals  # (count, T, signals), with the faults
    fault: Signals  # (count, T): the one on the own sensor, which the residual should equal
    scored: Flags  # (count, T): False in the warm-up, and on the wrong side of the split


class Windows:
    """Draws examples for one filter, from the fitted or the held-out samples.

    `signals` are the channels that it needs, with its own sensor last.
    """

    def __init__(
        self,
        data: Dataset,
        settings: Settings,
        signals: Sequence[int],
        memory: float,
        recipe: FaultRecipe,
        *,
        hold_out: bool = True,
    ) -> None:
        self._data, self._settings, self._signals = data, settings, list(signals)
        lengths = np.array([len(stretch.x) for stretch in data.stretches])
        typical = int(np.median(np.repeat(lengths, lengths // 10)))
        self.length = min(max(round(12 * memory), 128), typical)
        self._warm_up = self.length // 4
        self._x, self._held_out = data.x[:, self._signals], (data.fold == 0) & hold_out
        self._enabled = data.enabled[:, self._signals[-1]]
        self._stops = np.cumsum(lengths)
        self._starts = self._stops - lengths
        channels = [data.channels[j] for j in signals]
        allowed = settings.faults.sensors or settings.sensors
        self._can_fail = np.array([channel.name in allowed for channel in channels])
        self._bands = {
            k: data.band(j, settings) for k, j in enumerate(signals) if self._can_fail[k]
        }
        self._shifts = data.shifts(settings)[:, self._signals]
        size = settings.fault_size(channels[-1]) / channels[-1].scale
        self._shares = recipe.scenarios
        self.exaggeration = min(max(recipe.plain_fault / size, 1.0), MOST_EXAGGERATION)
        self._dither = min(recipe.dither, DITHER_SHARE * size)

    def correlation(self) -> Array:
        """Of the healthy signals, which are standardised, with their declared shifts."""
        shifted = sum(np.outer(sizes, sizes) / 3 for sizes in self._shifts)
        return np.atleast_2d(np.cov(self._x[~self._held_out].T) + shifted)

    def fitting(self, count: int, rng: np.random.Generator, factor: float = 1.0) -> Examples:
        """Windows of every scenario, with faults `factor` times their size."""
        # Centring a window on a random sample gives the ends of a stretch their fair share.
        anchors = rng.choice(np.flatnonzero(~self._held_out), count)
        other, own = np.divmod(rng.choice(4, count, p=self._shares), 2)
        faulty = self._other_faults(rng, other > 0)
        faulty[:, -1] = own
        examples = self._examples(anchors, False, faulty, rng, factor)
        if self._dither:
            examples.x[:] += self._dither * rng.standard_normal(examples.x.shape, np.float32)
        return examples

    def judging(
        self, count: int, rng: np.random.Generator, *, held_out: bool = True
    ) -> tuple[Examples, Examples, Examples]:
        """The same evenly spread windows thrice: healthy, with an own fault, and with others."""
        samples = np.flatnonzero(self._held_out == held_out)
        anchors = samples[np.arange(count) * len(samples) // count]
        own = np.zeros((count, len(self._signals)), dtype=bool)
        own[:, -1] = True
        # One generator each, so that rival filters meet the same faults on their own sensor.
        first, second, third = rng.spawn(3)
        return (
            self._examples(anchors, held_out, np.zeros_like(own), first),
            self._examples(anchors, held_out, own, second),
            self._examples(anchors, held_out, self._other_faults(third, own[:, -1]), third),
        )

    def extremes(self, column: int, count: int, rng: np.random.Generator) -> Examples:
        """Healthy windows around the fitted samples where a signal is furthest from its mean."""
        size = np.abs(self._x[:, column]) * ~self._held_out
        anchors = rng.choice(np.argpartition(size, -count)[-count:], count)
        return self._examples(anchors, False, np.zeros((count, len(self._signals)), bool), rng)

    def _other_faults(self, rng: np.random.Generator, any_at_all: Flags) -> Flags:
        count = len(any_at_all)
        wanted = any_at_all * (1 + (rng.random(count) < SECOND_FAULT))
        lots = rng.random((count, len(self._signals))) + ~self._can_fail
        lots[:, -1] = 2
        faulty: Flags = lots.argsort().argsort() < wanted[:, None]
        faulty[:, -1] = False
        return faulty

    def _examples(
        self,
        anchors: NDArray[np.intp],
        held_out: bool,
        faulty: Flags,
        rng: np.random.Generator,
        factor: float = 1.0,
    ) -> Examples:
        stretch = np.searchsorted(self._stops, anchors, side="right")
        first, stop = self._starts[stretch], self._stops[stretch]
        start = np.maximum(
            np.minimum(anchors - (self.length + self._warm_up) // 2, stop - self.length), first
        )
        steps = np.arange(self.length)
        rows = np.minimum(start[:, None] + steps, stop[:, None] - 1)
        at_rest = self._data.from_rest & (start == first)
        warm_up = np.minimum(self._warm_up, (stop - start) // 4) * ~at_rest
        scored = (
            (self._held_out[rows] == held_out)
            & self._enabled[rows]
            & (steps >= warm_up[:, None])
            & (steps < (stop - start)[:, None])
        )

        x = self._x[rows]
        faults = self._faults(x, faulty & self._can_fail, at_rest, factor, rng)
        for sizes in self._shifts:
            x += rng.uniform(-1, 1, (len(x), 1, 1)) * sizes
        return Examples(x + faults, faults[..., -1], scored)

    def _faults(
        self,
        x: Signals,
        faulty: Flags,
        at_rest: Flags,
        factor: float,
        rng: np.random.Generator,
    ) -> Signals:
        count, kinds = len(x), self._settings.fault_kinds()
        faults = np.zeros_like(x)
        common = rng.random(count) < COMMON_CAUSE
        # A fault may be older than its window, unless that is the start of a run from rest.
        earliest = np.where(at_rest, 0, -self.length // 4)[:, None]
        shared = rng.integers(2**32)
        for column in reversed(np.flatnonzero(self._can_fail)):
            channel = self._data.channels[self._signals[column]]
            largest = factor * self._settings.fault_size(channel)
            healthy = x[..., column] * np.float64(channel.scale) + channel.offset
            for group, source in (~common, rng), (common, np.random.default_rng(shared)):
                # Draw for the whole common group, so that every sensor gets the same numbers.
                rows = np.flatnonzero(group if source is not rng else group & faulty[:, column])
                kind = source.integers(len(kinds), size=len(rows))
                onset = source.integers(earliest[rows], self.length * 3 // 4)
                size = source.choice([-largest, largest], (len(rows), 1))
                fraction = SMALLEST ** source.random((len(rows), 1))
                for k, name in enumerate(kinds):
                    of_kind = kind == k
                    draw = Draw(
                        reading=healthy[rows[of_kind]],
                        age=np.arange(self.length, dtype=np.float64) - onset[of_kind],
                        # A multisine draws its own size below the largest.
                        size=(size if name == "multisine" else size * fraction)[of_kind],
                        magnitude=float(np.hypot(channel.offset, channel.scale)),
                        band=self._bands[column],
                        rng=source,
                    )
                    faults[rows[of_kind], :, column] = fault(name, draw) / channel.scale
        return faults * faulty[:, None, :]
