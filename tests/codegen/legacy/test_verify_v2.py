"""`verify` on an export of format 2."""

import pytest

from renfdi_codegen.c import emit_c
from renfdi_codegen.expectation import expect
from renfdi_codegen.verification.c_export import check_c
from renfdi_codegen.verification.probes import probes
from renfdi_codegen.verification.trial import Trial
from tests.banks import random_bank
from tests.c_tools import with_constants, write

BANK = random_bank(10, inputs=1, sensors=2, states=2, neurons=2, version=2)


@pytest.fixture(scope="module")
def trial():
    return Trial(BANK, "host", expect(BANK, probes(BANK)))


def passes(bank, folder, trial, **variant):
    write(folder, emit_c(bank, "m", optimize="size", **variant))
    return check_c(folder / "m.c", trial).passed


@pytest.mark.parametrize("arithmetic", ["float32", "fixed"])
def test_an_export_passes(tmp_path, trial, arithmetic):
    assert passes(BANK, tmp_path, trial, arithmetic=arithmetic)


@pytest.mark.usefixtures("unoptimised")
def test_the_build_that_the_next_test_edits_passes_as_it_is(tmp_path, trial):
    assert passes(BANK, tmp_path, trial)


@pytest.mark.usefixtures("unoptimised")
@pytest.mark.parametrize(
    "member",
    ["twins", "witness", "pooling", "hold", "early", "ageing", "tracking", "calming", "follow"],
)
def test_a_changed_constant_that_only_this_format_has_fails(tmp_path, trial, member):
    value = getattr(BANK.decision, member)
    changed = with_constants(BANK, **{member: value + 2 if value.dtype == int else 0.95 * value})
    assert not passes(changed, tmp_path, trial)
