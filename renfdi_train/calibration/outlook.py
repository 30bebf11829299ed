"""What a user can expect of each sensor's alarm, from samples that no filter was fitted on."""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.legacy.decision_v2 import View
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.calibration.series import lasting
from renfdi_train.calibration.timing import Timing
from renfdi_train.data.dataset import Signals
from renfdi_train.data.smoothing import smooth

ONSETS = 100
WINDOW = 300  # samples
RELIABLY = 0.9  # Of the trials.


@dataclass(frozen=True, eq=False)
class Test:
    """One test of one sensor on the healthy samples, standardised."""

    view: View
    of_change: bool
    evidence: Signals
    threshold: Signals
    hold: int


@dataclass(frozen=True)
class Outlook:
    """An offset of `smallest_fault`, in the sensor's unit, is caught in nine trials of ten within
    the `window`, and after `delay` in the median. Times are in seconds."""

    smallest_fault: float | None
    delay: float | None
    window: float
    judged_share: float


def outlook(
    healthy: Healthy,
    timing: Timing,
    i: int,
    tests: list[Test],
    judged: Flags,
    judged_share: float,
    own_gain: float,
) -> Outlook:
    """Evidence is linear in an offset, so each trial gives the least offset that would have failed
    a test by each sample. `own_gain` is the share of an offset that reaches the residual."""
    data, age = healthy.data, healthy.age
    slowest = timing.paces[View.PATIENT].smoothing + timing.fail
    length = min(max(WINDOW, round(3 * slowest)), int(1.5 * np.median(age)))
    ends = np.flatnonzero((age >= length - 1) & np.roll(judged, length - 1))
    window = length * data.sample_time
    if not len(ends) or own_gain < 0.05:
        return Outlook(None, None, window, float(judged_share))
    rows = ends[np.linspace(0, len(ends) - 1, ONSETS).astype(int), None] + np.arange(1 - length, 1)
    signs = np.resize([1, -1], (ONSETS, 1))

    def needed(test: Test, evidence: Test) -> Array:
        response = _step_response(timing, evidence, length)
        return np.asarray((test.threshold[rows] - signs * evidence.evidence[rows]) / response)

    least = np.full(rows.shape, np.inf)
    for test in tests:
        need = needed(test, test)
        if test.of_change and healthy.moving[healthy.first + i]:
            need = np.maximum(need, needed(test, tests[View.STEADY]))
        strength = judged[rows] / np.maximum(need, 1e-9)
        least = np.minimum(
            least, 1 / np.maximum(lasting(strength, test.hold + timing.fail - 1), 1e-30)
        )
    smallest = float(np.quantile(least.min(axis=1), RELIABLY, method="higher"))
    if smallest > 1e3:
        return Outlook(None, None, window, float(judged_share))
    caught = least <= smallest
    delay = np.median(caught.argmax(axis=1)[caught.any(axis=1)]) * data.sample_time
    size = smallest * data.channels[healthy.first + i].scale / own_gain
    return Outlook(float(size), float(delay), window, float(judged_share))


def _step_response(timing: Timing, test: Test, length: int) -> Array:
    step, age = np.ones(length), np.arange(length)
    if test.of_change:
        step -= smooth(step, 1 / timing.past, age)
    return smooth(step, 1 / timing.paces[test.view].smoothing, age)
