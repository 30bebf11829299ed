"""The C leaves out what a bank has no use for, and costs no more than is stated."""

from dataclasses import replace

import pytest

from renfdi_codegen.bank.decision import Part
from renfdi_codegen.c import emit_c
from renfdi_codegen.c.cost import cost
from renfdi_codegen.export import export
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.verification import verify
from tests.backends import assert_like_the_reference, rough_signals
from tests.banks import random_bank
from tests.c_tools import STRICT, need, run, write
from tests.decisions import without

BANK, EVERY = random_bank(3), [part.name for part in Part]
ALONE = [[name] for name in EVERY] + [[other for other in EVERY if other != name] for name in EVERY]


@pytest.mark.usefixtures("unoptimised")
@pytest.mark.parametrize("parts", [*ALONE, EVERY], ids="-".join)
def test_without_some_parts_the_c_is_smaller_warns_of_nothing_and_still_agrees(tmp_path, parts):
    bank = without(BANK, *parts)
    assert BANK.decision.parts == ~Part(0)
    assert not any(Part[name] in bank.decision.parts for name in parts)
    sources = emit_c(bank, "m", optimize="size")
    assert len(sources["m.c"]) < len(emit_c(BANK, "m", optimize="size")["m.c"])
    assert "_HAS_" not in sources["m.c"]
    write(tmp_path, sources)
    run("gcc", *STRICT, "-fsyntax-only", "m.c", cwd=tmp_path)
    signals = rough_signals(bank)
    assert_like_the_reference(bank, signals, vars(Monitor(bank, "c").run(signals)))


@pytest.mark.parametrize(
    "bank",
    [
        random_bank(101, states=7, neurons=8),
        without(random_bank(102, sensors=2, states=2, neurons=4), *EVERY),
        random_bank(103, inputs=5, sensors=9, states=1, neurons=2),
    ],
    ids=["whole", "least", "many"],
)
def test_the_stated_cost_holds_and_verify_refuses_a_build_over_its_budget(tmp_path, bank):
    need("arm-none-eabi-gcc", "qemu-system-arm")
    flash, instructions = cost(bank)
    budget = {"max_flash": int(flash / 1.25), "max_instructions": int(instructions / 1.5)}
    bank = replace(bank, provenance={"settings": budget})
    for goal in "size", "speed":
        export(bank, tmp_path, name=goal, optimize=goal)
    size, speed = verify(bank, tmp_path, target="cortex-m4").checks
    assert size.footprint.flash <= flash
    assert speed.footprint.instructions <= instructions
    for check, flag in (size, "--max-flash was"), (speed, "--max-instructions was"):
        (failure,) = check.failures
        assert flag in failure
