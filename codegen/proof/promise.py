"""An offset that is certain to raise a flag, and by when.

The residual test compares the mean `m` of `min(|r|, reach)`, of weight `w`, with its threshold. An
offset `f` on a sensor that its own filter does not read adds exactly `f` to the residual. Let the
threshold stay under `T`, and let the healthy signal's `m` stay under it too. After `k` samples,

    m >= min(f, reach) (1 - (1 - w)^k) - T

by the triangle inequality. With `f = ROOM T <= reach`, that is over `T` for good once
`(1 - w)^k < 1 - 2 / ROOM`. The test's counter then fills in `COUNT_LIMIT / count_step` samples, and
from there on the doubt grows by 1 a sample until `unexplained`, unless an alarm comes first. The
first sample of the offset may be skipped as a spike.
"""

import math
from dataclasses import dataclass

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.decision import COUNT_LIMIT, SHAPED, Decision, Test

ROOM = 2.1


@dataclass(frozen=True)
class Promise:
    """A lasting `offset`, or a larger one, of either sign, raises an alarm or `unexplained` within
    so many seconds, if the sensor's healthy error would stay within `healthy_misfit`. From format
    3 on, the output `promise_threshold` must stay within `threshold` meanwhile."""

    offset: float
    within: float
    healthy_misfit: float
    threshold: float | None = None


def promise(bank: Bank, i: int) -> Promise | str | None:
    """For sensor i, whose certificate holds. A text says which premise the bank does not meet."""
    d, f, j = bank.decision, bank.filters[i], len(bank.inputs) + i
    assert isinstance(d, Decision)
    if f.form != "observer":
        return None
    if f.certificate.gains[j] > 0:
        return "its filter reads the sensor itself, and so can follow an offset for a while"
    k, threshold = SHAPED.index(Test.RESIDUAL), float(d.usual_threshold[j])
    if threshold < max(d.base[k, i] + d.tolerance[k, i], d.min_fault[j]):
        return "its residual test's threshold is never within usual_threshold"
    if ROOM * threshold > d.reach[j]:
        return f"its reach is under {ROOM:g} times its usual_threshold"

    rising = math.log(1 - 2 / ROOM) / math.log1p(-d.smoothing) if d.smoothing < 1 else 0
    samples = 1 + math.floor(rising + 1) + math.ceil(COUNT_LIMIT / d.count_step[j]) + d.doubt_limit
    return Promise(ROOM * threshold, float(samples * bank.sample_time), threshold, threshold)
