"""The debounce by itself, for the checks that take verdicts as given."""

from collections.abc import Mapping

import numpy as np

from renfdi_codegen.c.constants import Numbers
from renfdi_codegen.reference.decision import Flags, Verdict


def debounce_step(
    detectors: Mapping[str, Numbers], counter: Numbers, alarm: Flags, verdict: Numbers
) -> tuple[Numbers, Flags]:
    fail_limit, heal_limit = detectors["fail_limit"], detectors["heal_limit"]
    failed = np.maximum(counter, 0) + detectors["fail_step"]
    counter = counter - detectors["heal_step"] * (verdict == Verdict.PASSED)
    counter = np.where(verdict == Verdict.FAILED, failed, counter).clip(-heal_limit, fail_limit)
    return counter, (alarm | (counter == fail_limit)) & (counter != -heal_limit)


def debounce(detectors: Mapping[str, Numbers], verdicts: Numbers) -> Flags:
    """The alarms that follow from verdicts (T, m), from the initial state."""
    counter, alarm = np.zeros(verdicts.shape[1], np.int64), np.zeros(verdicts.shape[1], bool)
    alarms = np.empty(verdicts.shape, bool)
    for t, verdict in enumerate(verdicts):
        counter, alarm = debounce_step(detectors, counter, alarm, verdict)
        alarms[t] = alarm
    return alarms
