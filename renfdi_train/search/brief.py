"""What the search for one sensor's filter starts from, and what it ends with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from renfdi_codegen.bank import Channel
from renfdi_train.data.dataset import Dataset
from renfdi_train.fitting.candidates import Candidate, Trial
from renfdi_train.ren.conversion import mean_filter
from renfdi_train.ren.recipes import FaultRecipe, Recipe
from renfdi_train.search.choice import Choice
from renfdi_train.search.screening import Prospect
from renfdi_train.settings import Settings

DEFAULT_MIN_OWN_GAIN = 0.2
LARGEST_GAIN = 100.0  # Standardised.
USELESS = 0.9  # A filter that leaves this much of what it should explain has explained nothing.


@dataclass(frozen=True, eq=False)
class Brief:
    data: Dataset
    settings: Settings
    own: int  # The sensor's index among the channels.
    prospect: Prospect

    @property
    def sensor(self) -> Channel:
        return self.data.channels[self.own]

    def candidate(
        self, recipe: Recipe, read: Sequence[int], states: float, neurons: float, steps: float
    ) -> Candidate:
        """Within the user's limits, and at the user's effort."""
        filters = self.settings.filters
        return Candidate(
            own=self.own,
            recipe=recipe,
            limits=self._gain_limits(recipe, read),
            states=min(round(states), filters.max_states),
            neurons=min(round(neurons), filters.max_neurons),
            memory=self.prospect.memory,
            steps=max(round(steps * self.settings.effort), 10),
        )

    @property
    def growth(self) -> float:
        """The factor on a network's size for the user's effort."""
        return float(max(self.settings.effort, 1) ** 0.25)

    def choice(self, trial: Trial, *, predictable: bool, error: float = 1.0) -> Choice:
        candidate, sensor, form = trial.candidate, self.sensor, trial.filter.form
        read = ", ".join(self.data.channels[j].name for j in trial.reads)
        least = math.floor(100 * (1 - trial.filter.certificate.gains[self.own])) / 100
        sensitivity = f"own-fault gain at least {least:.2f}"
        return Choice(
            replace(trial.filter, predictable=predictable),
            trial.residual,
            f"{form} form, {candidate.states} states, {candidate.neurons} neurons, "
            f"from {read or 'no other signal'}; "
            f"{sensitivity if form == 'observer' else 'no guaranteed sensitivity'}; "
            f"validation error {trial.error * sensor.scale:.3g} {sensor.unit}".rstrip(),
            error,
        )

    def mean(self) -> Choice:
        """The sensor's mean as its prediction. Each fold meets that of the others."""
        y, fold = self.data.x[:, self.own], self.data.fold
        sums, counts = np.bincount(fold, y), np.bincount(fold)
        others = (sums.sum() - sums) / np.maximum(len(y) - counts, 1)
        return Choice(
            mean_filter(len(self.data.channels), self.own),
            ((y - others[fold]) * self.data.enabled[:, self.own]).astype(np.float32),
            "not predictable by a filter; compared with its mean",
        )

    def _gain_limits(self, recipe: Recipe, read: Sequence[int]) -> dict[int, float]:
        channels, filters, own = self.data.channels, self.settings.filters, self.own
        gains = {
            j: min(
                filters.max_input_gain if j < self.data.n_inputs else filters.max_cross_gain, 1e4
            )
            * (self.sensor.scale / channels[j].scale)
            for j in read
        }
        observer = recipe.form == "observer"
        if isinstance(recipe, FaultRecipe):
            leak = 1 - (filters.min_own_gain or DEFAULT_MIN_OWN_GAIN)
            gains[own] = leak if observer else LARGEST_GAIN
        # The user's own limits bound the residual. A hair is left for rounding.
        given = self.settings.of_sensor(self.sensor.name).max_gain
        for j, gain in gains.items():
            limit = given.get(channels[j].name, math.inf) - (j == own and observer)
            gains[j] = min(gain, limit) * (1 - 1e-9)
        return {j: gain for j, gain in gains.items() if gain > 0}
