"""The search where the user has stated the faults: a filter that may read sensors too.

The first round compares three structures on a small network: an observer that uses no other
sensor, an observer that does, and the direct form. The second trains the winner in earnest, at
twice that size, and on few data several times over. Gains are learned within each trial.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from renfdi_train.fitting.candidates import Candidate, FaultErrors, Trial
from renfdi_train.ren.recipes import BY_FORM, DIRECT, OBSERVER, PAPER, FaultRecipe
from renfdi_train.search.brief import USELESS, Brief
from renfdi_train.search.choice import Choice, Ladder

SIZE = 8  # States, and neurons.
FIRST_STEPS = 800.0
SIZE_COSTS = 1.02  # Twice the size must cut the error by this factor.
TOO_CLOSE = 1.05  # A rival this near the winner of the first round goes on too.
NEGLIGIBLE = 0.003  # Errors this small, in standard deviations, are all alike.
NOISY = 0.15  # With this much error left, all attempts come out alike.

# The paper's beta = 100, gamma = 1e-4 and q = 10, as gains in physical units.
PAPER_OWN_GAIN, PAPER_CROSS_GAIN = math.sqrt(100 / 10), math.sqrt(1e-4 / 10)


class EstimatorSearch:
    def __init__(self, brief: Brief) -> None:
        self._brief = brief

    def first_round(self) -> list[Candidate]:
        prospect, filters = self._brief.prospect, self._brief.settings.filters
        structures = []
        if filters.form != "direct":
            structures += [(OBSERVER, prospect.inputs), (OBSERVER, prospect.signals)]
        if filters.form != "observer" and filters.min_own_gain is None:
            structures += [(DIRECT, prospect.signals)]
        return [
            self._brief.candidate(recipe, read, SIZE, SIZE, FIRST_STEPS)
            for recipe, read in dict.fromkeys(structures)
            if read
        ]

    def second_round(self, trials: Sequence[Trial]) -> list[Candidate]:
        if not _predictable(trials):
            return []
        best = min(trials, key=_cost)
        frugal = self._shrunk(best) if self._brief.settings.has_budget else []
        if best.best_step < 0.7 * best.candidate.steps and _errors(best).healthy > NOISY:
            return frugal  # It stopped gaining early, so a larger network is no use.
        rivals = [trial for trial in trials if trial is not best and _may_win(trial, best)]
        finalists = [best, *sorted(rivals, key=_cost)[:1]]
        return frugal + [candidate for trial in finalists for candidate in self._grown(trial)]

    def ladder(self, first: Sequence[Trial], second: Sequence[Trial]) -> Ladder:
        useful = [trial for trial in (*first, *second) if not _blind(trial) and _predictable(first)]
        rungs: list[Choice] = []
        for trial in sorted(useful, key=lambda trial: trial.filter.weights.multiply_adds):
            if not rungs or _cost(trial) < rungs[-1].error:
                rungs.append(self._brief.choice(trial, predictable=True, error=_cost(trial)))
        return rungs or [self._brief.mean()]

    def _shrunk(self, trial: Trial) -> list[Candidate]:
        brief, recipe = self._brief, BY_FORM[trial.filter.form]
        read = [j for j in trial.candidate.limits if j != brief.own]
        return [brief.candidate(recipe, read, k, k, 2 * FIRST_STEPS) for k in (SIZE / 4, SIZE / 2)]

    def _grown(self, trial: Trial) -> list[Candidate]:
        """The larger networks that a trial of the first round leads to."""
        brief, recipe = self._brief, BY_FORM[trial.filter.form]
        size, read = 2 * SIZE * brief.growth, [j for j in trial.candidate.limits if j != brief.own]
        attempts, steps = attempts_of(recipe, brief.data.ampleness, brief.settings.effort)
        return [
            replace(brief.candidate(recipe, read, size, neurons * size, steps), attempt=attempt)
            for attempt, neurons in enumerate(attempts if trial.error < NOISY else attempts[:1])
        ]


class PaperSearch:
    """No search at all: the paper's form and gains."""

    def __init__(self, brief: Brief) -> None:
        self._brief = brief

    def first_round(self) -> list[Candidate]:
        return []

    def second_round(self, trials: Sequence[Trial]) -> list[Candidate]:
        brief = self._brief
        usual = brief.candidate(PAPER, brief.prospect.signals, SIZE, SIZE, PAPER.steps)
        gains = {
            j: min(
                gain, PAPER_CROSS_GAIN if brief.data.n_inputs <= j != brief.own else PAPER_OWN_GAIN
            )
            for j, gain in usual.limits.items()
        }
        return [replace(usual, limits=gains)]

    def ladder(self, first: Sequence[Trial], second: Sequence[Trial]) -> Ladder:
        return [self._brief.choice(second[0], predictable=not _blind(second[0]))]


def attempts_of(
    recipe: FaultRecipe, ampleness: float, effort: float
) -> tuple[tuple[float, ...], float]:
    """The second round's attempts, and the steps of each at an effort of 1.

    On few data, how a network does on new samples is partly luck. Several short attempts then beat
    a long one.
    """
    count = round(len(recipe.attempts) * effort) if ampleness < 1 else 1
    return recipe.attempts[: max(count, 1)], recipe.steps * ampleness**0.5


def _errors(trial: Trial) -> FaultErrors:
    assert trial.with_faults is not None
    return trial.with_faults


def _cost(trial: Trial) -> float:
    candidate, recipe = trial.candidate, BY_FORM[trial.filter.form]
    error = trial.error + NEGLIGIBLE + recipe.sensitivity_price * _errors(trial).blind
    size = math.log2(candidate.states + candidate.neurons)
    return float(error * recipe.handicap * SIZE_COSTS**size)


def _may_win(rival: Trial, best: Trial) -> bool:
    if rival.filter.form == "observer":
        # One that lost to an observer with more signals would only fall further behind.
        fewer = len(rival.candidate.limits) < len(best.candidate.limits)
        beaten = fewer and best.filter.form == "observer"
        return not beaten and _cost(rival) < TOO_CLOSE * _cost(best)
    # Where faults drown in the error, a larger direct filter may learn to pick them out.
    return rival.error < best.error > 0.4 * _errors(best).blind


def _blind(trial: Trial) -> bool:
    """A direct filter that answers its own sensor's faults no better than a constant 0 would."""
    return trial.filter.form == "direct" and _errors(trial).own >= USELESS * _errors(trial).blind


def _predictable(trials: Sequence[Trial]) -> bool:
    """Whether the other signals matter to some observer. If not, a filter could only smooth its
    own sensor away. Where only direct filters were allowed, `_blind` is left to tell."""
    observers = [trial for trial in trials if trial.filter.form == "observer"]
    return any(trial.explained < USELESS for trial in observers) if observers else bool(trials)
