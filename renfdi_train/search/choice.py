"""What the search offers for a sensor."""

from collections.abc import Sequence
from dataclasses import dataclass

from renfdi_codegen.bank import Filter
from renfdi_train.data.dataset import Signals


@dataclass(frozen=True, eq=False)
class Choice:
    filter: Filter
    residual: Signals  # As a trial's.
    summary: str
    error: float = 1.0  # By its search's measure. It only compares the choices for one sensor.


# What a search offers for one sensor: each filter is larger than the one before, and better.
Ladder = Sequence[Choice]
