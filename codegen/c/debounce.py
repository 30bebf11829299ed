"""The debounce by itself, for the checks that replay verdicts."""

from collections.abc import Mapping

import numpy as np

from renfdi_codegen.c.constants import Numbers
from renfdi_codegen.decision import Flags, Verdict


def debounce(detectors: Mapping[str, Numbers], verdicts: Numbers) -> Flags:
    """The alarms that follow from verdicts (T, ..., m), from the initial state."""
    fail_limit, heal_limit = detectors["fail_limit"], detectors["heal_limit"]
    counter, alarm = np.zeros(verdicts.shape[1:], np.int64), np.zeros(verdicts.shape[1:], bool)
    alarms = np.empty(verdicts.shape, bool)
    for t, verdict in enumerate(verdicts):
        failed = np.maximum(counter, 0) + detectors["fail_step"]
        passed = counter - detectors["heal_step"]
        counter = np.where(verdict == Verdict.PASSED, passed, counter)
        counter = np.where(verdict == Verdict.FAILED, failed, counter).clip(-heal_limit, fail_limit)
        alarms[t] = alarm = (alarm | (counter == fail_limit)) & (counter != -heal_limit)
    return alarms
