from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from renfdi_codegen.bank import Rate, State
from renfdi_codegen.bank_file import bank_hash, load_bank, save_bank
from renfdi_codegen.export import export
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.reference.rates import ABSURD, Rates
from renfdi_codegen.verification import verify
from tests.banks import random_bank, random_signals, with_rates
from tests.c_tools import STRICT, run

BANK = replace(
    with_rates(random_bank(4, inputs=2, sensors=2, states=2, neurons=2)),
    states=(State("u1", "P", 0), State("u1", "R */", -1)),
)
ANGLE = Rates.among([Rate("angle", "deg", 360, -360, 360)], ["angle", "other"], 0.5)


@given(st.integers(0, 359), st.lists(st.integers(-179, 179), min_size=1), st.sampled_from([0, 180]))
def test_an_angle_gives_its_true_rate_however_it_wraps(start, steps, shift):
    angles = np.cumsum([start, *steps]) % 360 - shift
    rates = ANGLE.over(np.column_stack([angles, angles]).astype(float))
    assert rates[:, 0].tolist() == [ABSURD, *(2 * step for step in steps)]
    assert rates[:, 1].tolist() == angles.tolist()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -9999])
def test_a_bad_reading_costs_its_own_rate_and_the_next(bad):
    rates = ANGLE.over(np.array([[1, 2, bad, 4, 5]] * 2).T)[:, 0]
    assert rates.tolist() == [ABSURD, 2, ABSURD, ABSURD, 2]


def test_the_monitor_takes_the_raw_signal_and_watches_its_rate():
    raw = Rates.of(BANK).readings_for(random_signals(BANK, 200))
    assert np.diff(raw[:, -1]).min() < -BANK.rates[-1].period / 2
    found = Monitor(BANK, "python").run(raw)
    wanted = Monitor(BANK.on_rates(), "python").run(Rates.of(BANK).over(raw))
    assert np.flatnonzero(found.bad_sample).tolist() == [0]
    assert np.array_equal(found.residual, wanted.residual)
    assert found.alarm.any()


def test_every_export_agrees_with_that_and_the_bank_is_saved_whole(tmp_path):
    save_bank(BANK, tmp_path / "bank.json")
    loaded = load_bank(tmp_path / "bank.json")
    assert (loaded.rates, loaded.states) == (BANK.rates, BANK.states)
    assert bank_hash(loaded) == bank_hash(BANK) != bank_hash(BANK.on_rates())
    export(BANK, tmp_path, name="m")
    export(BANK, tmp_path, name="fixed", arithmetic="fixed", optimize="size")
    for format in "onnx", "fmu":
        export(BANK, tmp_path, name="other", format=format)
    assert [check.failures for check in verify(BANK, tmp_path).checks] == [()] * 5
    for name in "m", "fixed":
        run("gcc", "-Ofast", *STRICT, f"{name}.c", f"{name}_selftest.c", cwd=tmp_path)
        run("./a.out", cwd=tmp_path)
    assert "M_STATE_U1_R (-1.0f)" in (tmp_path / "m.h").read_text()
