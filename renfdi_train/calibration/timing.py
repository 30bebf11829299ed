"""The time scales of the tests, in samples.

Each view is a few times as slow as the one before, so whatever the pace of a sensor's errors, some
view suits it. Its thresholds then decide which view is the first to see a fault.
"""

import math
from dataclasses import dataclass, replace

from renfdi_codegen.bank import MAX_COUNT
from renfdi_codegen.legacy.decision_v2 import View
from renfdi_train.settings import AlarmSettings

LONGEST_HOLD = 90  # For the sake of a lower threshold.
OUTLAST, LONGEST_OUTLASTING = 3, 128
LONGEST_SPAN = 10**5


@dataclass(frozen=True)
class Pace:
    smoothing: float
    pooling: float
    hold: int  # The shortest.


PACES = {
    View.QUICK: Pace(smoothing=3, pooling=1, hold=8),
    View.STEADY: Pace(smoothing=12, pooling=1, hold=16),
    View.PATIENT: Pace(smoothing=100, pooling=1, hold=40),
    View.CHANGE: Pace(smoothing=8, pooling=1, hold=56),
    View.ALONE: Pace(smoothing=1.5, pooling=24, hold=32),
    View.NOISE: Pace(smoothing=1, pooling=48, hold=32),
}


@dataclass(frozen=True)
class Timing:
    paces: dict[View, Pace]
    flexible: bool = True  # A test may get a longer hold, where that lowers its threshold.
    fail: int = 3
    heal: int = 30
    patience: int = 64
    past: float = 256

    @staticmethod
    def of(alarms: AlarmSettings, sample_time: float) -> "Timing":
        """A time that the user gives stands for all views."""

        def samples(seconds: float) -> int:
            return min(max(round(seconds / sample_time), 1), MAX_COUNT // 8)

        timing = Timing(PACES)
        if alarms.smoothing_time is not None:
            span = min(1 / -math.expm1(-1 / samples(alarms.smoothing_time)), LONGEST_SPAN)
            paces = {
                view: replace(pace, pooling=span)
                if view >= View.ALONE
                else replace(pace, smoothing=span)
                for view, pace in PACES.items()
            }
            past = min(max(timing.past, 16 * span), LONGEST_SPAN)
            timing = replace(timing, paces=paces, past=past, heal=max(timing.heal, round(4 * span)))
        if alarms.fail_time is not None:
            paces = {view: replace(pace, hold=1) for view, pace in timing.paces.items()}
            timing = replace(timing, paces=paces, flexible=False, patience=0)
            timing = replace(timing, fail=samples(alarms.fail_time))
        if alarms.heal_time is not None:
            timing = replace(timing, heal=samples(alarms.heal_time))
        return timing

    def outlasting(self, view: View, violence: int) -> int:
        """The hold for a test that healthy data kept far over its threshold for so many samples,
        if only at a start or a rare operating point. Such a plant may do it again elsewhere. The
        test by itself has no sign, and so spans both halves of a swing."""
        return self.flexible * min(
            OUTLAST * violence, LONGEST_OUTLASTING * (1 + (view is View.ALONE))
        )

    def holds(self, view: View) -> list[int]:
        least = self.paces[view].hold
        return [least, *(k * least for k in (2, 4) if self.flexible and k * least <= LONGEST_HOLD)]
