"""A quick linear look at the data, before any network is trained.

It finds how long the plant remembers, and which signals say something about each sensor.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from renfdi_train.data.dataset import Dataset
from renfdi_train.settings import Settings

ROWS = 20_000
ORDER = 3  # Low-pass filters in a row, for each signal.
MAX_MEMORY = 2048  # samples
PLENTY = 5000  # With this many samples to fit on, a useless signal does little harm.
HELPS = 0.98  # A signal helps if it leaves at most this much of the held-out error.


@dataclass(frozen=True)
class Prospect:
    """What the linear look found for one sensor. Signals are indices of channels."""

    memory: float  # The longest time constant, in samples.
    inputs: tuple[int, ...]  # For a filter that uses no other sensor.
    signals: tuple[int, ...]  # For one that may.
    error: float  # That a regression leaves on unseen folds, in standard deviations.


def screen(data: Dataset, settings: Settings) -> list[Prospect]:
    data = data.thinned(400_000)
    x = data.x
    longest = min(max(len(stretch.x) for stretch in data.stretches) / 10, MAX_MEMORY)
    paces = 2.0 ** np.arange(max(np.log2(longest), 0) + 1e-9)
    if settings.filters.time_constant is not None:
        paces = np.array([min(settings.filters.time_constant / data.sample_time, longest) / 2])
    models = [_Regression(data, pace) for pace in paces]

    shifted = {j for j, c in enumerate(data.channels) if any(c.name in s for s in settings.shifts)}
    varying = [j for j in range(x.shape[1]) if j in shifted or np.ptp(x[:, j]) > 0.5]
    inputs = [j for j in varying if j < data.n_inputs]
    idle = {j for j in inputs if j not in shifted and _barely_excited(data, j)}

    prospects = []
    for own in range(data.n_inputs, x.shape[1]):
        name = data.channels[own].name
        limits = settings.of_sensor(name).max_gain
        banned = {j for j, c in enumerate(data.channels) if limits.get(c.name) == 0} | {own}
        known = [j for j in inputs if j not in banned and settings.filters.max_input_gain > 0]
        others = [j for j in varying if j >= data.n_inputs and j not in banned]
        others *= settings.filters.max_cross_gain > 0 and settings.states_faults(name)
        if own not in varying:
            known, others = [], []

        lively = [j for j in known if j not in idle] or known or others
        errors = np.array([model.error(own, lively) for model in models])
        best = int(np.argmax(errors <= 1.05 * errors.min()))
        model = models[best]
        for j in sorted(idle.intersection(known)):  # Singly, as two may stand in for each other.
            if not model.depends(own, j, known):
                known.remove(j)
        # The logs cannot show the use of an input that only a declared shift moves.
        room, needed = settings.filters.max_signals, [j for j in known if j in shifted]
        prospects.append(
            Prospect(
                memory=_memory(data, settings, own, 2 * float(paces[best])),
                inputs=model.choose(own, known, needed, room),
                signals=model.choose(own, known + others, needed, room),
                error=float(errors.min()),
            )
        )
    return prospects


def _memory(data: Dataset, settings: Settings, own: int, linear: float) -> float:
    """A linear model may miss slow effects behind a nonlinearity, so the signal has a say too."""
    if (given := settings.filters.time_constant) is not None:
        return min(max(given / data.sample_time, 1.0), MAX_MEMORY)
    return min(max(linear, data.correlation_time(own) / 8, 4.0), MAX_MEMORY)


def _barely_excited(data: Dataset, j: int) -> bool:
    """Nearly constant, or only drifting: the logs say little about other values of this input."""
    channel, x = data.channels[j], data.x[:, j]
    far = np.abs(x) > 0.5
    # A visit to either side counts again in another run, as that is other evidence.
    visits = np.count_nonzero(np.diff(x[far] > 0) | (np.diff(np.cumsum(data.age == 0)[far]) > 0))
    return bool(np.ptp(x) * channel.scale < 0.05 * abs(channel.offset) or visits < 4)


class _Regression:
    """Ridge regressions of any signal on any others, their magnitudes and their smoothed pasts."""

    def __init__(self, data: Dataset, pace: float) -> None:
        pole, stride = np.exp(-1 / pace), -(-data.n_samples // ROWS)
        features, folds = [], []
        for stretch in data.stretches:
            x = stretch.x.astype(np.float64)
            columns, smoothed = [x[::stride], np.abs(x[::stride])], x - x[0]
            for _ in range(ORDER):
                smoothed = lfilter([0, 1 - pole], [1, -pole], smoothed, axis=0)
                columns.append(smoothed[::stride] + x[0])
            rows = np.stack(columns, axis=-1)
            features.append(np.column_stack([rows.reshape(len(rows), -1), np.ones(len(rows))]))
            folds.append(stretch.fold[::stride])
        table, fold = np.concatenate(features), np.concatenate(folds)
        self._width, self._plenty = ORDER + 2, len(table) * (1 - 1 / data.n_folds) >= PLENTY
        # A Gram matrix for each fold, and one for all the rest, with its ridge.
        self._check = np.array([(rows := table[fold == k]).T @ rows for k in np.unique(fold)])
        self._fit = self._check.sum(axis=0) - self._check + np.eye(table.shape[1])
        self._check /= len(table)

    def error(self, own: int, signals: Sequence[int]) -> float:
        """The cross-validated RMS error, in standard deviations of the sensor."""
        used = [j * self._width + k for j in signals for k in range(self._width)]
        columns = np.array([*used, -1, own * self._width])
        gram, check = (each[:, columns[:, None], columns] for each in (self._fit, self._check))
        weights = np.linalg.solve(gram[:, :-1, :-1], gram[:, :-1, -1:])
        weights = np.concatenate([weights, -np.ones_like(weights[:, :1])], axis=1)
        return float(np.sqrt(max((weights.mT @ check @ weights).sum(), 1e-12)))

    def depends(self, own: int, signal: int, signals: Sequence[int]) -> bool:
        """Whether much of the sensor's variation is explained by this signal alone."""
        without = self.error(own, [j for j in signals if j != signal])
        return without > 1.25 * self.error(own, signals) + 0.1

    def choose(
        self, own: int, signals: Sequence[int], needed: Sequence[int], room: int
    ) -> tuple[int, ...]:
        """The signals that help most. Where there is room and data, others too, as their use may
        be nonlinear; fitting takes out those that prove idle."""
        if len(signals) <= room:
            return tuple(signals)
        chosen = list(needed[:room])
        while len(chosen) < room:
            error, best = min(
                (self.error(own, [*chosen, j]), j) for j in signals if j not in chosen
            )
            if not self._plenty and error > HELPS * self.error(own, chosen):
                break
            chosen.append(best)
        return tuple(sorted(chosen))
