"""A filter that could be tried, and how it did."""

import math
from dataclasses import dataclass

from renfdi_codegen.bank import Filter, Form


@dataclass(frozen=True)
class Candidate:
    """Signals are indices of channels."""

    own: int
    form: Form
    limits: dict[int, float]  # The signals that the network reads, and their largest gains.
    states: int
    neurons: int
    memory: float  # samples
    steps: int
    fixed_gains: bool = False  # The gains are the limits, rather than learned below them.
    attempt: int = 0  # Another attempt has other first weights and faults, but the same judge.


@dataclass(frozen=True, eq=False)
class Trial:
    """Errors are the RMS of residual minus fault, in standard deviations: on held-out data, or on
    fitted data where that is worse."""

    candidate: Candidate
    filter: Filter
    best_step: int  # After this, more steps did not help.
    healthy_error: float
    own_fault_error: float
    other_fault_error: float
    blind_error: float  # What a filter that always answers 0 would score on the own faults.
    error_alone: float  # The healthy error with every other signal frozen at its mean.

    @property
    def reads(self) -> list[int]:
        """The signals that the filter kept, besides its own sensor."""
        return [
            j for j, used in enumerate(self.filter.weights.uses) if used and j != self.candidate.own
        ]

    @property
    def error(self) -> float:
        errors = self.healthy_error, self.own_fault_error, self.other_fault_error
        return math.hypot(*errors) / math.sqrt(3)
