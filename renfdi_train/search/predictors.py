"""The search where nothing is known of the faults: a filter that reads inputs alone.

No sensor's fault can then reach another's residual, and its own shows in full. What the sensors
say about each other is left to the decision layer, whose answer to any fault is known.
"""

from collections.abc import Sequence

import numpy as np

from renfdi_train.data.dataset import Signals
from renfdi_train.data.smoothing import smooth
from renfdi_train.data.tolerances import Tolerances
from renfdi_train.fitting.candidates import Candidate, Trial
from renfdi_train.ren.recipes import PREDICTOR
from renfdi_train.search.brief import USELESS, Brief
from renfdi_train.search.choice import Choice, Ladder

# States and neurons. With the residual's row, these fill the blocks of four that the C sums.
LINEAR, SMALL, LARGE = (3, 0), (3, 4), (7, 8)
FRUGAL = (1, 0), (1, 2), (2, 4)  # For a budget.
BRIEF = 0.5  # Of the steps: on few data, and for a first look unless a budget may end there.
SPANS = 1, 4, 32  # samples
PEAKS = 0.8, 0.95, 0.99  # Quantiles. Any one alone is too much a matter of luck.
NEGLIGIBLE = 0.02  # In standard deviations. No filter needs to be better than this.
WORTH = 0.95  # A larger filter must cut the smallest fault caught to this share.
REPEATS = 3  # What a start alone foretells must have been seen in this many runs.


class PredictorSearch:
    def __init__(self, brief: Brief) -> None:
        self._brief = brief

    def first_round(self) -> list[Candidate]:
        """On few data, a network that can bend may do worse than one that cannot."""
        brief = self._brief
        sizes = [*FRUGAL * brief.settings.has_budget, *[LINEAR] * (brief.data.ampleness < 1), SMALL]
        return self._candidates(sizes, 1 if brief.settings.has_budget else BRIEF)

    def second_round(self, trials: Sequence[Trial]) -> list[Candidate]:
        brief = self._brief
        if not trials or self._smallest_fault(trials[-1].residual) <= NEGLIGIBLE:
            return []
        promising = any(trial.explained < USELESS for trial in trials)
        large = self._candidates([(LARGE[0] * brief.growth, LARGE[1] * brief.growth)], 1)
        tried = [trial.candidate for trial in trials]
        return [c for c in large if c not in tried and (promising or brief.settings.effort > 1)]

    def ladder(self, first: Sequence[Trial], second: Sequence[Trial]) -> Ladder:
        """It ends with the smallest filter whose alarms no larger one beats."""
        brief, mean = self._brief, self._brief.mean()
        # However good a filter is, a fault must also stand out of the sensor's tolerance.
        floor = Tolerances.of([brief.sensor], brief.settings).offset[0] / brief.sensor.scale
        bar, rungs = WORTH * (self._smallest_fault(mean.residual) + floor), list[Choice]()
        for trial in sorted([*first, *second], key=lambda t: t.filter.weights.multiply_adds):
            # On one long run, a filter that no input helps has only learned the time of day.
            driven = trial.explained < USELESS
            if not driven and len(brief.data.stretches) < REPEATS:
                continue
            if (smallest := self._smallest_fault(trial.residual) + floor) < bar:
                rungs.append(brief.choice(trial, predictable=driven, error=smallest))
                bar = WORTH * smallest
        return rungs or [mean]

    def _candidates(self, sizes: Sequence[tuple[float, float]], share: float) -> list[Candidate]:
        """The user's limits may make some of them alike."""
        brief = self._brief
        steps = PREDICTOR.steps * min(max(brief.data.ampleness, BRIEF), share)
        every = (brief.candidate(PREDICTOR, brief.prospect.inputs, *size, steps) for size in sizes)
        return list({repr(each): each for each in every if each.limits}.values())

    def _smallest_fault(self, residual: Signals) -> float:
        """About the offset that would stand out of this residual, soon or with patience."""
        age = self._brief.data.age
        peaks = [np.quantile(np.abs(smooth(residual, 1 / span, age)), PEAKS) for span in SPANS]
        return NEGLIGIBLE * float(np.exp(np.log(np.divide(peaks, NEGLIGIBLE).clip(1)).mean()))
