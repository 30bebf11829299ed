"""The search where nothing is known of the faults: a filter that reads inputs alone.

No sensor's fault can then reach another's residual, and its own shows in full. What the sensors
say about each other is left to the decision layer, whose answer to any fault is known.
"""

from collections.abc import Sequence

import numpy as np

from renfdi_train.calibration.series import smooth
from renfdi_train.data.dataset import Signals
from renfdi_train.ren.recipes import PREDICTOR
from renfdi_train.search.brief import SIZE, USELESS, Brief
from renfdi_train.search.candidates import Candidate, Choice, Trial

LINEAR_STATES = 3
SPANS = 1, 4, 32  # samples
NEGLIGIBLE = 0.02  # In standard deviations. No threshold is as low as this by default.
WORTH = 0.95  # A larger filter must cut the smallest fault caught to this share.
REPEATS = 3  # What a start alone foretells must have been seen in this many runs.


class PredictorSearch:
    def __init__(self, brief: Brief) -> None:
        self._brief = brief

    def first_round(self) -> list[Candidate]:
        """On few data, a network that can bend may do worse than one that cannot."""
        brief, ample = self._brief, self._brief.data.ampleness
        sizes = [(LINEAR_STATES, 0.0)] * (ample < 1) + [(SIZE * brief.growth,) * 2]
        steps = PREDICTOR.steps * max(ample, 0.25)
        candidates = [
            brief.candidate(PREDICTOR, brief.prospect.inputs, states, neurons, steps)
            for states, neurons in sizes
        ]
        return [candidate for candidate in candidates if candidate.limits]

    def second_round(self, trials: Sequence[Trial]) -> list[Candidate]:
        return []

    def choose(self, first: Sequence[Trial], second: Sequence[Trial]) -> Choice:
        """The smallest filter whose alarms no larger one beats."""
        brief, best = self._brief, self._brief.mean()
        bar = WORTH * self._smallest_fault(best.residual)
        for trial in first:
            # On one long run, a filter that no input helps has only learned the time of day.
            driven = trial.explained < USELESS
            if not driven and len(brief.data.stretches) < REPEATS:
                continue
            if (smallest := self._smallest_fault(trial.residual)) < bar:
                best, bar = brief.choice(trial, predictable=driven), WORTH * smallest
        return best

    def _smallest_fault(self, residual: Signals) -> float:
        """About the offset that would stand out of this residual, soon or with patience."""
        age = self._brief.data.age
        peaks = [np.quantile(np.abs(smooth(residual, 1 / span, age)), 0.95) for span in SPANS]
        return max(float(np.exp(np.mean(np.log(np.add(peaks, 1e-9))))), NEGLIGIBLE)
