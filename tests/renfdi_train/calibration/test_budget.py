import re
from functools import cache

import numpy as np
import pytest

from renfdi_codegen.bank.decision import Part
from renfdi_codegen.c.cost import cost
from renfdi_codegen.errors import InputError
from renfdi_codegen.monitor import Monitor
from renfdi_train import calibrate, train
from renfdi_train.search.checkpoints import Checkpoints
from tests.plants import pump_log, signals_of

LOG = pump_log(6000)


@pytest.fixture(autouse=True)
def trials_are_kept(monkeypatch):
    monkeypatch.setattr(Checkpoints, "clear", lambda self: None)


@cache
def trained(**budget):
    return train(LOG, inputs=["drive"], sensors=["pressure", "flow"], effort=0.2, jobs=1, **budget)


@cache
def halfway():
    """Flash and instructions, between the least that will do and what an ample budget takes."""
    with pytest.raises(InputError) as refusal:
        trained(max_flash=1000, max_instructions=1000)
    least = map(int, re.findall(r"--max-\w+ (\d+)", str(refusal.value)))
    return [(a + b) // 2 for a, b in zip(least, cost(trained(max_flash=10**6)), strict=True)]


def size(bank):
    return sum(f.weights.multiply_adds for f in bank.filters)


def test_an_ample_budget_costs_nothing_and_a_tighter_one_is_kept():
    ample = trained(max_flash=10**6)
    assert Part.INPUTS in ample.decision.parts
    flash, (tight, instructions) = cost(ample).flash, halfway()
    assert flash <= cost(trained()).flash
    for limit in flash - 100, tight:
        assert limit - 700 < cost(trained(max_flash=limit)).flash <= limit
    assert cost(trained(max_instructions=instructions)).instructions <= instructions


def test_where_nothing_fits_the_least_is_named_and_that_does_fit_and_work(caplog):
    with pytest.raises(InputError, match="no monitor of these sensors fits") as refusal:
        trained(max_flash=1000, max_instructions=10**6)
    assert "--max-instructions" not in str(refusal.value)
    least = int(re.search(r"--max-flash (\d+)", str(refusal.value))[1])
    with pytest.raises(InputError):
        trained(max_flash=least - 1)
    bank = trained(max_flash=least)
    assert cost(bank).flash == least
    assert size(bank) < size(trained())
    assert "does with less" in caplog.text

    signals = signals_of(bank, pump_log(1500, seed=5))
    signals[1000:, 1] += 4 * bank.sensors[0].scale
    alarm = Monitor(bank).run(signals).alarm
    assert not alarm[:1000].any()
    assert np.array_equal(alarm[-1], [True, False])


def test_calibrating_again_keeps_to_the_banks_budget():
    limit, _ = halfway()
    assert cost(calibrate(trained(max_flash=limit), pump_log(4000, seed=3))).flash <= limit
