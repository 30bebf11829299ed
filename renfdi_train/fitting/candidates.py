"""A filter that could be tried, and how it did. Errors are RMS, in standard deviations."""

import math
from dataclasses import dataclass

from renfdi_codegen.bank import Filter
from renfdi_train.data.dataset import Signals
from renfdi_train.ren.recipes import Recipe


@dataclass(frozen=True)
class Candidate:
    """Signals are indices of channels."""

    own: int
    recipe: Recipe
    limits: dict[int, float]  # The signals that the network reads, and their largest gains.
    states: int
    neurons: int
    memory: float  # samples
    steps: int
    attempt: int = 0  # Another attempt has other first weights and faults, but the same judge.


@dataclass(frozen=True)
class FaultErrors:
    """Of residual minus fault: on held-out data, or on fitted data where that is worse."""

    healthy: float
    own: float
    other: float
    blind: float  # What a filter that always answers 0 would score on the own faults.

    @property
    def overall(self) -> float:
        return math.hypot(self.healthy, self.own, self.other) / math.sqrt(3)


@dataclass(frozen=True, eq=False)
class Trial:
    candidate: Candidate
    filter: Filter
    best_step: int  # After this, more steps did not help.
    residual: Signals  # (T,): on all healthy samples, as it would be had none been fitted on.
    error: float
    explained: float  # The healthy error, over that with all other signals frozen at their means.
    with_faults: FaultErrors | None = None

    @property
    def reads(self) -> list[int]:
        """The signals that the filter kept, besides its own sensor."""
        return [
            j for j, used in enumerate(self.filter.weights.uses) if used and j != self.candidate.own
        ]
