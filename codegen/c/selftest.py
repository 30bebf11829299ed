"""The vectors of the self-test, which a user runs on their own board."""

from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.declaration import Numbers
from renfdi_codegen.bank.weights import Array, as_float32
from renfdi_codegen.c.fixed import FixedPoint
from renfdi_codegen.c.fixed_reference import FixedReference
from renfdi_codegen.expectation import Expectation, expect
from renfdi_codegen.reference.rates import Rates
from renfdi_codegen.versions import format_of

FIELDS = "residual", "statistic", "threshold"
MAX_REPEATS = 1500
ANYTHING = 1e30

Range = tuple[Numbers, Numbers]


@dataclass(frozen=True, eq=False)
class Vector:
    """A sample that is given several times, and the outputs that are right after that."""

    repeats: int
    missing: int  # 1 if the signals are to be replaced by missing values.
    status: int  # Of the last step.
    signals: Numbers
    ranges: dict[str, Range]
    alarm: Range


def vectors(bank: Bank, fixed: FixedPoint | None) -> list[Vector]:
    samples, repeats = _script(bank)
    if not fixed:  # In fixed point, the test is of the step that takes the rates' counts.
        samples = as_float32(Rates.of(bank).readings_for(samples))
    signals, ends = samples.repeat(repeats, axis=0), np.cumsum(repeats) - 1
    missing = np.isnan(samples[:, 0])
    if fixed:
        exact = FixedReference(bank).run(fixed.to_counts(signals))[1]
        ranges = {field: (getattr(exact, field),) * 2 for field in FIELDS}
        alarms, status = (exact.alarm, exact.alarm), exact.bad_sample
        given = fixed.to_counts(samples) * ~missing[:, None]
    else:
        (expected,) = expect(bank, {"self-test": [signals]})
        (ranges, alarms), status = _float_ranges(expected), expected.outputs.bad_sample
        given = np.nan_to_num(samples)
    return [
        Vector(
            repeats[k],
            int(missing[k]),
            int(status[t]),
            given[k],
            {field: (lowest[t], highest[t]) for field, (lowest, highest) in ranges.items()},
            (alarms[0][t].astype(int), alarms[1][t].astype(int)),
        )
        for k, t in enumerate(ends)
    ]


def _script(bank: Bank) -> tuple[Array, list[int]]:
    """Random samples in range, the warm-up, more of them, and missing samples until all alarm."""
    offset, low, high = np.array([(c.offset, c.low, c.high) for c in bank.channels]).T
    levels = np.random.default_rng(0).uniform(-1, 1, (16, len(offset)))
    levels *= np.resize([0.03, 0.1, 0.3, 1.0], (16, 1))
    moving = offset + levels * np.where(levels > 0, high - offset, offset - low)
    warm_up = max(int(bank.decision.warm_up.max()), 1)
    failing = int((bank.decision.fail_limit // bank.decision.fail_step).max()) + 1
    failing += format_of(bank).probing.lost_samples
    samples = [*moving[:8], offset, *moving[8:], np.full_like(offset, np.nan), offset]
    repeats = [1] * 8 + [warm_up] + [5] * 8 + [failing, 1]
    return as_float32(samples), [min(count, MAX_REPEATS) for count in repeats]


def _float_ranges(expected: Expectation) -> tuple[dict[str, Range], Range]:
    low, high, close = expected.low, expected.high, expected.close[:, None]
    ranges = {}
    for field in FIELDS:
        unknown = ANYTHING * (close & (field != "residual"))
        ranges[field] = getattr(low, field) - unknown, getattr(high, field) + unknown
    return ranges, (low.alarm & ~close, high.alarm | close)
