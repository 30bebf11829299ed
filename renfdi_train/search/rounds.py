"""The searches of all sensors, round by round."""

import logging
from collections.abc import Callable, Sequence
from typing import Protocol

from renfdi_train.data.dataset import Dataset
from renfdi_train.fitting.candidates import Candidate, Trial
from renfdi_train.search.brief import Brief
from renfdi_train.search.checkpoints import Checkpoints
from renfdi_train.search.choice import Ladder
from renfdi_train.search.estimators import EstimatorSearch, PaperSearch
from renfdi_train.search.predictors import PredictorSearch
from renfdi_train.search.screening import screen
from renfdi_train.search.workers import Runner
from renfdi_train.settings import Settings

# Told the stage, and how many of its trials are done, of how many.
Progress = Callable[[str, int, int], None]

logger = logging.getLogger("renfdi")


class Search(Protocol):
    def first_round(self) -> list[Candidate]: ...

    def second_round(self, trials: Sequence[Trial]) -> list[Candidate]: ...

    def ladder(self, first: Sequence[Trial], second: Sequence[Trial]) -> Ladder: ...


def search_filters(
    data: Dataset, settings: Settings, run: Runner, checkpoints: Checkpoints, progress: Progress
) -> list[Ladder]:
    def trials_of(stage: str, wanted: list[list[Candidate]]) -> list[list[Trial]]:
        """Run the candidates of all sensors together, the longest first."""
        every = {repr(candidate): candidate for some in wanted for candidate in some}
        done = {key: trial for key, c in every.items() if (trial := checkpoints.load(c))}
        if done:
            logger.info("resuming: %d of %d filters had finished", len(done), len(every))
        waiting = sorted((c for key, c in every.items() if key not in done), key=lambda c: -c.steps)
        if every:
            progress(stage, len(done), len(every))
        for trial in run(waiting):
            logger.debug("%s: error %.3g at step %d", trial.candidate, trial.error, trial.best_step)
            checkpoints.save(trial)
            done[repr(trial.candidate)] = trial
            progress(stage, len(done), len(every))
        return [[done[repr(candidate)] for candidate in some] for some in wanted]

    prospects = enumerate(screen(data, settings), start=data.n_inputs)
    searches = [_search(Brief(data, settings, own, prospect)) for own, prospect in prospects]
    first = trials_of("Training filters", [search.first_round() for search in searches])
    finalists = [search.second_round(some) for search, some in zip(searches, first, strict=True)]
    second = trials_of("Training the finalists", finalists)
    return [s.ladder(a, b) for s, a, b in zip(searches, first, second, strict=True)]


def _search(brief: Brief) -> Search:
    if brief.settings.preset:
        return PaperSearch(brief)
    stated = brief.settings.states_faults(brief.sensor.name)
    return EstimatorSearch(brief) if stated else PredictorSearch(brief)
