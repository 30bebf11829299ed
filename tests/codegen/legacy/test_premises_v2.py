"""However a bank's constants are edited, it keeps its promise or makes none."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from renfdi_codegen.bank_file import save_bank
from renfdi_codegen.c import emit_c
from renfdi_codegen.guarantees import certify
from renfdi_codegen.legacy.decision_v2 import DecisionV2, View
from renfdi_codegen.stepper import Reference
from renfdi_train.cli import app
from tests.c_tools import with_constants, with_weights
from tests.codegen.legacy.exact_bank import A, B, U, V, exact_bank, thresholds

ONSET, LONGEST, LEAK = 12, 150, 0.1
LEVELS = np.array([-8, 0.5, 8])  # Of u. From the outer two, an offset takes a out of its range.
FACTORS = np.array([-1, 1, -3, 3, 1e4])  # On the promised offset. The last makes it absurd.
VALUES = [-20, -1, 0, 0.02, 0.3, 1, 3, 11, 60, 900]
CONSTANTS = DecisionV2.constants()


def leaky_bank():
    """Nothing can be blamed, a's prediction follows a a little, and u enables it."""
    bank = exact_bank(
        base=thresholds(alone=0.5),
        smoothing=0.6,
        pooling=0.5,
        sharpness=0,
        patience=1000,
        doubt_limit=8,
        tolerance=50,
        condition_sensor=[A],
        condition_input=[U],
        condition_low=-9,
        condition_high=9,
    )
    bank = with_weights(bank, 0, D22=(1 - LEAK) * bank.filters[0].weights.D22)
    f, gains = bank.filters[0], 20 * np.eye(7)[U] + 1.01 * LEAK * np.eye(7)[A]
    f = replace(f, certificate=replace(f.certificate, gains=gains))
    return replace(bank, filters=(f, *bank.filters[1:]))


BANK = leaky_bank()


def edited(*edits):
    """Each edit is (constant, source, value), of the entry about the test that is promised."""
    changes = {}
    for name, source, value in edits:
        places = {"view": View.ALONE, "signal": A, "source": source}
        values = changes.setdefault(name, getattr(BANK.decision, name).astype(float))
        values[tuple(places.get(axis, 0) for axis in CONSTANTS[name].axes)] = value
    return with_constants(BANK, **changes)


def edits_of(name):
    constant = CONSTANTS[name]
    valid = [v for v in VALUES if constant.low <= v <= constant.high]
    values = [v for v in valid if v % 1 == 0 or not constant.whole]
    return st.tuples(st.just(name), st.sampled_from([U, V, A, B]), st.sampled_from(values))


EDITS = st.sampled_from(
    [name for name in CONSTANTS if name not in ("condition_sensor", "condition_input")]
).flatmap(edits_of)


def flagged(bank, offsets, length):
    """For each level and offset, whether a flag is on at some time from the onset. And for each
    level, whether the healthy plant is judged there, with its largest misfit."""
    d, reference = bank.decision, Reference(bank)
    u = LEVELS[:, None] + 0.5 * np.sin(np.arange(ONSET + length))
    signals = np.tile(u[:, None, :, None], (1, 1 + len(offsets), 1, 7))
    signals[:, 1:, ONSET:, A] += np.array(offsets)[:, None]
    out = reference.run(signals)[1]
    flags = out.alarm.any(axis=-1) | out.input_alarm.any(axis=-1) | out.unexplained
    enabled = (u >= d.condition_low) & (u <= d.condition_high)
    judged = (enabled & ~out.out_of_range[:, 0]).all(axis=1) & (d.warm_up[A] < ONSET)
    misfit = np.abs(u).max(axis=1) * abs(d.twins[A].sum())  # The residuals are 0.
    return flags[:, 1:, ONSET:].any(axis=-1), judged, misfit


@settings(max_examples=100)
@given(st.lists(EDITS, min_size=1, max_size=6))
@example([("weather", U, 3)])
@example([("whitening", A, 1), ("prototypes", U, 0.3), ("base", U, 3)])
@example([("fail_limit", U, 60)])
def test_a_promise_that_is_made_is_kept(edits):
    try:
        bank = edited(*edits)
    except ValueError:
        assume(False)
    guarantee = certify(bank)[0]
    assert bool(guarantee.promise) != bool(guarantee.unmet_premise)
    if promise := guarantee.promise:
        length = round(promise.within / bank.sample_time)
        assume(length <= LONGEST)
        flags, judged, misfit = flagged(bank, FACTORS * promise.offset, length)
        assert flags[judged & (misfit <= promise.healthy_misfit)].all()


@pytest.mark.parametrize(
    ("edits", "reason"),
    [
        ([("weather", U, 3)], "excuse itself"),
        ([("whitening", A, 11)], "whitening"),
        ([("condition_low", U, 11), ("condition_high", U, 60)], "nowhere"),
    ],
)
def test_a_failed_premise_is_named_in_place_of_the_promise(tmp_path, edits, reason):
    bank = edited(*edits)
    guarantee, *others = certify(bank)
    assert (guarantee.holds, guarantee.promise) == (True, None)
    assert reason in guarantee.unmet_premise
    assert all(other.promise for other in others)

    header = " ".join(emit_c(bank, "m")["m.h"].replace("*", "").split())
    assert guarantee.unmet_premise in header
    assert header.count("raises a flag within") == len(others)
    save_bank(bank, tmp_path / "bank.json")
    printed = CliRunner().invoke(app, ["certify", str(tmp_path / "bank.json")]).output
    assert f"NONE, as {guarantee.unmet_premise}" in printed


def test_a_sensor_with_weather_and_tolerance_does_miss_the_offset_that_others_are_promised():
    promise = certify(BANK)[0].promise
    assert flagged(BANK, [3 * promise.offset], LONGEST)[0].all()
    assert not flagged(edited(("weather", U, 3)), [3 * promise.offset], LONGEST)[0][-1].any()


def test_an_input_s_weather_leaves_the_promise_as_it_was():
    bank = with_constants(BANK, weather=np.eye(7)[V])
    assert certify(bank)[0].promise == certify(BANK)[0].promise
