"""The constants of format version 1, whose steps are in `layer_v1.py`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from renfdi_codegen.bank import Filter
from renfdi_codegen.bank.declaration import Constant, Declared, Numbers, Unit, count
from renfdi_codegen.bank.weights import require

DEBOUNCE = "fail_step", "fail_limit", "heal_step", "heal_limit"


def _number(meaning: str, low: float, high: float = np.inf, above: float | None = None) -> Constant:
    return Constant(meaning, Unit.NUMBER, ("sensor",), low, high, once_above=above)


@dataclass(frozen=True, eq=False)
class DecisionV1(Declared):
    version = 1

    min_fault: Annotated[
        Numbers,
        Constant("The threshold is never below this", Unit.VALUE, ("sensor",), 1e-4, once_above=-1),
    ]
    base: Annotated[
        Numbers, Constant("The threshold at the pivot, at rest", Unit.VALUE, ("sensor",), 0)
    ]
    pivot: Annotated[
        Numbers, Constant("The reading at which the threshold is lowest", Unit.READING, ("sensor",))
    ]
    rise: Annotated[Numbers, _number("Threshold added for each unit above the pivot", 0)]
    fall: Annotated[Numbers, _number("Threshold added for each unit below the pivot", 0)]
    motion: Annotated[Numbers, _number("Threshold added for each unit from the recent mean", 0)]
    tracking: Annotated[Numbers, _number("The weight of a sample in the recent mean", 1e-4, 1, 0)]
    smoothing: Annotated[Numbers, _number("The weight of a sample in the statistic", 1e-4, 1, 0)]
    level_weight: Annotated[Numbers, _number("Brings the magnitude to the threshold's scale", 0)]
    reach: Annotated[
        Numbers, _number("A sample counts for at most this many thresholds", 1.5, above=1)
    ]
    decay: Annotated[
        Numbers, _number("What a sample leaves of the excuse for others", 0, 1 - 2**-24)
    ]
    caution: Annotated[
        Numbers, _number("The factor on the threshold while only others alarm", 1, 100)
    ]
    warm_up: Annotated[Numbers, count("Samples without a verdict at the start", "sensor")]
    recovery: Annotated[Numbers, count("The most of those after trouble with an input", "sensor")]
    fail_step: Annotated[Numbers, count("Added to the counter by a failed test", "sensor")]
    fail_limit: Annotated[Numbers, count("The count that raises the alarm", "sensor")]
    heal_step: Annotated[Numbers, count("Taken from the counter by a passed test", "sensor")]
    heal_limit: Annotated[Numbers, count("Minus the count that clears the alarm", "sensor")]
    cross: Annotated[
        Numbers,
        Constant(
            "How much of the source's fault may show here", Unit.RATIO, ("sensor", "other"), 0
        ),
    ]
    max_faults: Annotated[Numbers, count("More alarms than this at once are unexplained")]

    def check_together(self, first: int) -> None:
        require((self.min_fault >= 0).all(), "min_fault is negative")
        require((np.maximum(self.min_fault, self.base) > 0).all(), "min_fault and base are both 0")
        require((self.warm_up <= self.recovery).all(), "recovery is shorter than warm_up")
        require(not self.cross.diagonal().any(), "a sensor has a cross gain from itself")

    def check_bank(self, filters: Sequence[Filter], plain_signals: bool) -> None:
        require(
            not any(f.weights.Z0.any() for f in filters),
            "a filter of version 1 starts from the first sample",
        )
        require(plain_signals, "version 1 has plain signals")
