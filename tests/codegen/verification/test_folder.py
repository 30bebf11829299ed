import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from renfdi_codegen.bank import decision
from renfdi_codegen.c import emit_c
from renfdi_codegen.errors import InputError
from renfdi_codegen.expectation import expect
from renfdi_codegen.reference.outputs import Kind
from renfdi_codegen.stepper import Reference
from renfdi_codegen.verification import verify
from renfdi_codegen.verification.c_export import check_c
from renfdi_codegen.verification.probes import probes
from renfdi_codegen.verification.trial import Trial
from tests.banks import random_bank, random_signals
from tests.c_tools import MIXED, SMALLEST, VARIANTS, with_constants, write
from tests.exact_bank import exact_bank, healthy_signals

BANK = random_bank(10, inputs=1, sensors=2, states=2, neurons=2)


@pytest.fixture(scope="module")
def trial():
    return Trial(BANK, "host", expect(BANK, probes(BANK)))


def check(folder, trial, sources):
    write(folder, sources)
    return check_c(folder / "m.c", trial)


def test_every_export_in_a_folder_is_checked_on_seeded_signals_and_the_log(tmp_path):
    for k, variant in enumerate(VARIANTS):
        write(tmp_path, emit_c(BANK, f"m{k}", **variant))
    (tmp_path / "pid.c").write_text("int pid_step(pid_state_t *state);")
    logs = [random_signals(BANK, 300), random_signals(BANK, 1), np.empty((0, 3))]
    verification = verify(BANK, tmp_path, signals=logs)
    assert verification.passed
    assert [c.file for c in verification.checks] == ["m0.c", "m1.c", "m2.c", "m3.c"]
    assert [c.bit_exact for c in verification.checks] == [None, None, True, True]
    log = verification.checks[0].comparisons[-1]
    assert (log.signals, log.samples, log.alarms) == ("log", 301, 2)
    for sensor, error in zip(BANK.sensors, log.sensors, strict=True):
        assert 0 < error.error < error.tolerance < 1e-3 * sensor.scale


def test_a_threshold_that_saturates_in_fixed_point_is_no_failure(tmp_path):
    bank = exact_bank(motion=500 * np.eye(7)[0])
    write(tmp_path, emit_c(bank, "m", arithmetic="fixed"))
    signals = healthy_signals(100) * (-1) ** np.arange(100)[:, None]
    trial = Trial(bank, "host", expect(bank, {"log": [signals]}))
    assert trial.expectations[0].outputs.threshold.max() > 1024
    assert check_c(tmp_path / "m.c", trial).passed


def test_the_seeded_signals_raise_and_heal_every_alarm_and_flag():
    outputs = [each.outputs for each in expect(MIXED, probes(MIXED)) if each.kind != "extremes"]
    changes = np.concatenate([np.diff(each.alarm.astype(int), axis=0) for each in outputs])
    assert (changes.max(axis=0).tolist(), changes.min(axis=0).tolist()) == ([1] * 3, [-1] * 3)
    for flag in "bad_sample", "out_of_range", "unexplained", "input_alarm":
        assert any(getattr(each, flag).any() for each in outputs)
    assert set(np.concatenate([each.kind for each in outputs]).ravel()) == set(Kind)
    assert set(np.concatenate([each.failed_test for each in outputs]).ravel()) == set(decision.Test)


def test_the_seeded_signals_blame_an_input_by_the_residuals():
    bank = exact_bank()
    outputs = Reference(bank).run(np.concatenate(list(probes(bank).values())))[1]
    assert decision.Test.PARITY in outputs.input_failed_test


def test_few_samples_go_unchecked_as_close_calls(trial):
    assert np.concatenate([each.close for each in trial.expectations]).mean() < 0.02


@pytest.mark.usefixtures("unoptimised")
def test_the_build_that_the_next_tests_edit_passes_as_it_is(tmp_path, trial):
    assert check(tmp_path, trial, emit_c(BANK, "m", optimize="size")).passed


@pytest.mark.usefixtures("unoptimised")
def test_any_weight_that_is_one_percent_off_fails(tmp_path, trial):
    sources = emit_c(BANK, "m", optimize="size")
    start, end = (sources["m.c"].index(word) for word in ("weights[] =", "layout[] ="))
    numbers = re.compile(r"\d\.\d+(e-\d+)?(?=f)").finditer(sources["m.c"], start, end)
    weights = [number for number in numbers if float(number[0])]
    assert len(weights) > 40
    for weight in weights[::6]:
        text = weight.string
        edited = f"{text[: weight.start()]}{1.01 * float(weight[0]):e}{text[weight.end() :]}"
        assert not check(tmp_path, trial, sources | {"m.c": edited}).passed, weight


@pytest.mark.usefixtures("unoptimised")
@pytest.mark.parametrize(
    "member",
    [
        *("smoothing", "averaging", "adaptation", "base", "rise", "fall", "tolerance", "motion"),
        *("min_fault", "pivot", "caution", "cross", "whitening", "prototypes", "reach", "parity"),
        *("authority", "slew", "still_limit", "count_step", "recovery", "settling", "pass_limit"),
        *("warm_up", "condition_low", "fail_limit", "heal_limit"),
    ],
)
def test_a_changed_constant_of_the_decision_layer_fails(tmp_path, trial, member):
    value = getattr(BANK.decision, member)
    changed = with_constants(BANK, **{member: value + 2 if value.dtype == int else 0.95 * value})
    assert not check(tmp_path, trial, emit_c(changed, "m", optimize="size")).passed


@pytest.mark.usefixtures("unoptimised")
@pytest.mark.parametrize("member", ["low", "high", "floor", "ceiling"])
def test_a_changed_range_fails(tmp_path, trial, member):
    (u,) = BANK.inputs
    wider = replace(u, **{member: u.offset + 1.01 * (getattr(u, member) - u.offset)})
    sources = emit_c(replace(BANK, inputs=(wider,)), "m", optimize="size")
    assert not check(tmp_path, trial, sources).passed


@pytest.mark.usefixtures("unoptimised")
@pytest.mark.parametrize(
    ("code", "edit", "objection"),
    [
        ("0xEDB88320u", "0xEDB88321u", "the status TAKEN"),
        ("memory->words[0] != M_BANK_ID", "false", "the status OTHER_BANK"),
        (" << 4u) | (uint32_t)s->kind", " << 4u)", "save does not record"),
        ("s->trim = m_from_bits(memory->words[1 + (2 * j)]);", "", "resume does not take all"),
        ("s->alarm = 1;", "s->alarm = 1; s->ready = 1;", "the alarms after resume"),
    ],
)
def test_a_flaw_in_save_or_resume_fails(tmp_path, trial, code, edit, objection):
    sources = emit_c(BANK, "m", optimize="size")
    assert sources["m.c"].count(code) == 1
    result = check(tmp_path, trial, sources | {"m.c": sources["m.c"].replace(code, edit)})
    assert objection in " ".join(result.failures)


def test_fixed_point_fails_by_a_single_count(tmp_path, trial):
    sources = emit_c(BANK, "m", arithmetic="fixed", optimize="size")
    edited = re.sub(r"(\d+)(?= \}, /\* residual)", lambda n: str(int(n[1]) + 1), sources["m.c"])
    result = check(tmp_path, trial, sources | {"m.c": edited})
    assert (result.passed, result.bit_exact) == (False, False)


def test_a_spike_that_saturates_fixed_point_is_no_failure_but_is_told(tmp_path, caplog):
    write(tmp_path, emit_c(SMALLEST, "m", arithmetic="fixed"))
    log = random_signals(SMALLEST, 100)
    log[60] += 250 * SMALLEST.sensors[0].scale
    assert verify(SMALLEST, tmp_path, signals=log).passed
    assert "40 samples of the log" in caplog.text


def test_an_edit_that_changes_no_behaviour_passes(tmp_path, trial):
    sources = emit_c(BANK, "m")
    bare = {file: re.sub(r"/\*.*?\*/", "", text, flags=re.S) for file, text in sources.items()}
    assert check(tmp_path, trial, bare).passed


def test_another_banks_export_fails_unless_a_name_leaves_it_out(tmp_path):
    twin = random_bank(11, inputs=1, sensors=2, states=2, neurons=2)
    for name, bank in ("own", BANK), ("twin", twin), ("unlike", SMALLEST):
        write(tmp_path, emit_c(bank, name, optimize="size"))
    assert [c.passed for c in verify(BANK, tmp_path).checks] == [True, False, False]
    assert verify(BANK, tmp_path, name="own").passed
    with pytest.raises(InputError, match="Did you mean 'twin'"):
        verify(BANK, tmp_path, name="twine")


def test_the_compiler_in_cc_is_the_one_that_is_used(tmp_path, monkeypatch):
    write(tmp_path, emit_c(SMALLEST, "m"))
    monkeypatch.setenv("CC", f"{shutil.which('cc')} -Dm_step=+")
    with pytest.raises(InputError, match="failed"):
        verify(SMALLEST, tmp_path)
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(InputError, match=r"no-such-compiler.*Install"):
        verify(SMALLEST, tmp_path)


def test_bad_input_names_its_cause(tmp_path):
    with pytest.raises(InputError, match="cannot be read as a folder"):
        verify(SMALLEST, tmp_path / "nowhere")
    with pytest.raises(InputError, match="holds no export"):
        verify(SMALLEST, tmp_path)
    write(tmp_path, emit_c(SMALLEST, "m"))
    with pytest.raises(InputError, match=r"shape \(9, 2\)"):
        verify(SMALLEST, tmp_path, signals=np.zeros((9, 2)))
    (tmp_path / "m.c").unlink()
    with pytest.raises(InputError, match=r"m\.c cannot be read"):
        verify(SMALLEST, tmp_path)
