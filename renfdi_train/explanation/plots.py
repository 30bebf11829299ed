"""The series by which an episode is drawn."""

import numpy as np

from renfdi_codegen.bank.decision import COUNT_LIMIT, Test
from renfdi_codegen.monitor.internals import COMPARING, Internals
from renfdi_train.explanation.diagnosis import Diagnosis
from renfdi_train.explanation.results import Plot
from renfdi_train.explanation.spells import MOST_ROWS

LEAST_BEFORE = 50  # Samples before the onset.


def plot_of(found: Diagnosis) -> Plot:
    lead, j, test = found.spell.lead[:-1], found.subject, found.test or Test.RESIDUAL
    before = max((found.body.time[-1] - found.onset) / 3, LEAST_BEFORE * found.bank.sample_time)
    lead = lead[lead.time >= found.onset - before]
    of = Internals.joined([lead[:: len(lead) // MOST_ROWS + 1], found.body])

    expected, trim = (of.reading - of.residual)[:, j], np.zeros(len(of))
    if not found.is_sensor:
        expected = of.reading[:, j] - found.error(of)
    elif test is Test.PARITY:
        expected, trim = expected + of.estimate[:, j], of.trim[:, j].astype(float)
    width = of.threshold[:, int(test is not Test.PARITY), j] * found.is_sensor
    channel = found.bank.channels[j]
    if test in COMPARING:
        statistic, threshold = of.statistic[:, test - 1, j], of.threshold[:, test - 1, j]
    else:
        statistic, threshold = of.counter[:, test - 1, j], np.full(len(of), COUNT_LIMIT)
    return Plot(  # Copies, so as not to keep all of the internals.
        signal=channel.name,
        unit=channel.unit,
        time=of.time,
        reading=of.reading[:, j].copy(),
        expected=expected.copy(),
        low=expected + trim.clip(max=0) - width,
        high=expected + trim.clip(min=0) + width,
        flagged=of.flags[:, found.spell.flag].copy(),
        judged=of.judged[:, j].copy(),
        statistic=statistic.astype(float) if found.is_sensor or test not in COMPARING else None,
        threshold=threshold.astype(float),
        test_unit=channel.unit if test in COMPARING else "its counter",
    )
