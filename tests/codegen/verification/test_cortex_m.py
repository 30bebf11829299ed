import re
from pathlib import Path

import numpy as np
import pytest

from renfdi_codegen.c import emit_c
from renfdi_codegen.errors import InputError
from renfdi_codegen.verification import verify
from renfdi_codegen.verification.cortex_m import emulate
from tests.banks import random_bank, random_signals
from tests.c_tools import MIXED, SMALLEST, VARIANTS, each_variant, need, write


@pytest.fixture
def toolchain():
    need("arm-none-eabi-gcc", "qemu-system-arm")


@pytest.mark.usefixtures("toolchain")
@pytest.mark.parametrize("core", ["cortex-m4", "cortex-m3"])
def test_a_step_of_known_cost_is_measured_exactly(core):
    sources = emit_c(random_bank(2, inputs=0, sensors=1, states=1, neurons=0, version=1), "m")
    sources["m.c"] = Path(__file__).with_name("known_cost.c").read_text()
    _, found = emulate(sources, "m", [np.zeros((50, 1))], n_sensors=1, core=core, flags=["-Os"])
    assert (found.instructions, found.stack, found.flash) == (205, 64, 16)
    assert found.ram == 4 * (1 + 1 + 8 + 1)


@pytest.mark.usefixtures("toolchain")
@pytest.mark.parametrize(
    ("core", "variants"),
    [("cortex-m4", VARIANTS[:2]), ("cortex-m3", VARIANTS[1:])],
    ids=["m4", "m3"],
)
def test_exports_behave_as_the_reference_on_an_emulated_core(tmp_path, core, variants):
    for k, variant in enumerate(variants):
        write(tmp_path, emit_c(MIXED, f"m{k}", **variant))
    checks = verify(MIXED, tmp_path, target=core).checks
    assert [check.failures for check in checks] == [()] * len(variants)
    speed, size = (check.footprint for check in checks[-2:])
    assert speed.instructions < size.instructions
    assert speed.flash > size.flash


@pytest.mark.usefixtures("toolchain")
@each_variant
def test_a_larger_bank_keeps_to_its_stated_stack(variant):
    bank = random_bank(0, inputs=3, sensors=2, states=[24, 3], neurons=[4, 20])
    core = "cortex-m3" if variant["arithmetic"] == "fixed" else "cortex-m4"
    sources, signals = emit_c(bank, "m", **variant), random_signals(bank, 50)
    _, found = emulate(sources, "m", [signals], n_sensors=2, core=core, flags=["-O2"])
    assert found.stated_stack / 5 < found.stack <= found.stated_stack


@pytest.mark.usefixtures("toolchain")
def test_a_wrong_result_a_broken_promise_and_a_crash_each_fail(tmp_path):
    edits = {
        "a": (r"(?<=\{ )(\S+)f,", r"\1f * 1.01f,"),
        "b": (r"STACK_BYTES \d+", "STACK_BYTES 8"),
        "c": (r"out->unexplained =", "__builtin_trap(); out->unexplained ="),
    }
    for name, edit in edits.items():
        write(tmp_path, {f: re.sub(*edit, text) for f, text in emit_c(SMALLEST, name).items()})
    checks = verify(SMALLEST, tmp_path, target="cortex-m4").checks
    for check, cause in zip(checks, ["residual", "stack", "fault"], strict=True):
        assert cause in check.failures[0]


def test_a_missing_toolchain_says_what_to_install(tmp_path, monkeypatch):
    write(tmp_path, emit_c(SMALLEST, "m"))
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="apt install gcc-arm-none-eabi qemu-system-arm"):
        verify(SMALLEST, tmp_path, target="cortex-m3")
