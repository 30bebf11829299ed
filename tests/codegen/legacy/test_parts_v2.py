"""The C leaves out what a bank has no use for."""

import pytest

from renfdi_codegen.c import emit_c
from renfdi_codegen.legacy.decision_v2 import Part
from renfdi_codegen.monitor import Monitor
from tests.backends import assert_like_the_reference, rough_signals
from tests.banks import random_bank
from tests.c_tools import STRICT, run, write
from tests.codegen.legacy.decisions import without

BANK, EVERY = random_bank(3, version=2), [part.name for part in ~Part.RATES]
ALONE = [[name] for name in EVERY] + [[other for other in EVERY if other != name] for name in EVERY]


@pytest.mark.usefixtures("unoptimised")
@pytest.mark.parametrize("parts", [*ALONE, EVERY], ids="-".join)
def test_without_some_parts_the_c_is_smaller_warns_of_nothing_and_still_agrees(tmp_path, parts):
    bank = without(BANK, *parts)
    assert BANK.decision.parts == ~Part.RATES
    assert not any(Part[name] in bank.decision.parts for name in parts)
    sources = emit_c(bank, "m", optimize="size")
    assert len(sources["m.c"]) < len(emit_c(BANK, "m", optimize="size")["m.c"])
    assert "_HAS_" not in sources["m.c"]
    write(tmp_path, sources)
    run("gcc", *STRICT, "-fsyntax-only", "m.c", cwd=tmp_path)
    signals = rough_signals(bank)
    assert_like_the_reference(bank, signals, vars(Monitor(bank, "c").run(signals)))
