import hashlib
import json
import re
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from renfdi_codegen import bank_file
from renfdi_codegen.bank_file import bank_hash, load_bank, save_bank
from renfdi_codegen.c import emit_c
from renfdi_codegen.errors import InputError
from renfdi_codegen.guarantees import certify
from renfdi_codegen.stepper import Reference
from renfdi_codegen.toolchain.compiled import Compiled
from tests.banks import random_bank
from tests.c_tools import MIXED_V1, MIXED_V2, SMALLEST, with_weights

FIXTURES = Path(__file__).parent.parent / "fixtures"


@pytest.fixture
def path(tmp_path):
    save_bank(random_bank(states=2, neurons=2, inputs=1, sensors=2), tmp_path / "bank.json")
    return tmp_path / "bank.json"


def test_saving_over_a_bank_and_loading_keeps_every_number_name_and_unit(path):
    awkward = with_weights(
        random_bank(names=["b °", "a\n", '"z"', "=y", "0"]), 0, bz=[1e-30, -0.0, 3, 1e30]
    )
    for bank in replace(awkward, provenance={"seed": 1}, max_gap=2.5), SMALLEST, MIXED_V2, MIXED_V1:
        save_bank(bank, path)
        np.testing.assert_equal(asdict(load_bank(path)), asdict(bank))
        assert bank_hash(load_bank(path)) == bank_hash(bank)
    assert [file.name for file in path.parent.iterdir()] == ["bank.json"]


@pytest.mark.parametrize("version", range(1, bank_file.VERSION + 1))
def test_a_bank_of_every_released_version_opens_whole_and_behaves_as_it_did(version):
    """From version 2 on, each was trained on the pump with a mode and an angle added, by the
    settings in its provenance. Its run is the reference's of that release, with a late offset."""
    bank = load_bank(FIXTURES / f"bank_v{version}.json")
    recorded = json.loads((FIXTURES / f"bank_v{version}_run.json").read_text())
    assert all(guarantee.holds for guarantee in certify(bank))
    assert [[c.name, c.unit] for c in bank.channels] == recorded["channels"]
    assert bank.provenance["seed"] == 0
    _, outputs = Reference(bank).run(np.array(recorded["signals"]))
    for name in "residual", "threshold", "alarm":
        np.testing.assert_allclose(getattr(outputs, name), recorded[name], atol=1e-8)


def test_a_bank_of_version_1_keeps_its_file_its_hash_and_every_bit_in_fixed_point(tmp_path):
    """The digests are those that commit 408ec10 gives."""
    bank = load_bank(FIXTURES / "bank_v1.json")
    save_bank(bank, tmp_path / "again.json")
    files = tmp_path / "again.json", FIXTURES / "bank_v1.json"
    assert json.loads(files[0].read_text()) == json.loads(files[1].read_text())
    assert bank_hash(bank).startswith("73a277e016aa283e21ce5e393e56bb19")

    signals = np.array(json.loads((FIXTURES / "bank_v1_run.json").read_text())["signals"])
    out = Compiled(emit_c(bank, "m", arithmetic="fixed", optimize="size"), "m").run(signals)[1]
    content = b"".join(a.tobytes() for a in (out.residual, out.statistic, out.threshold, out.alarm))
    assert hashlib.sha256(content).hexdigest().startswith("f4a65b2bc3db65fc506608326a97e155")


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda text: text[:-50], "not valid JSON"),
        (lambda text: "", "not valid JSON"),
        (lambda text: "[" * 100_000, "not valid JSON"),
        (lambda text: "{}", "not a renfdi bank"),
        (lambda text: text.replace('"version": 3', '"version": 99'), "newer.*Upgrade"),
        (lambda text: re.sub(r'"br": \[.*\]', '"br": [NaN]', text), "br .* not finite"),
        (lambda text: re.sub(r'"br": \[.*\]', '"br": [1e300]', text), "br .* not finite"),
        (lambda text: re.sub(r'"br": \[.*\]', '"br": [1, 2]', text), "br has shape"),
        (lambda text: text.replace("[0.0, 0.0],", "[0.0, 1.0],"), "lower triangular"),
        (lambda text: re.sub(r'"smoothing": .*,', '"smoothing": 0,', text), "smoothing is not"),
        (lambda text: re.sub(r'"patience": .*,', '"patience": 1.5,', text), "not a whole number"),
        (lambda text: text.replace('"parity": [', '"parity": [[9, 0, 1.0], '), "out of bounds"),
        (lambda text: text.replace('"filters"', '"philtres"'), "'filters' is missing"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_with_its_name_and_the_cause(path, edit, cause):
    path.write_text(edit(path.read_text()))
    with pytest.raises(InputError, match=f"bank.json.*{cause}"):
        load_bank(path)


def test_banks_past_the_limits_are_refused(path):
    with pytest.raises(ValueError, match="more than 64 states"):
        random_bank(states=65)
    with path.open("wb") as stream:
        stream.truncate(bank_file.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        load_bank(path)


@settings(max_examples=300)
@given(
    data=st.data(),
    junk=st.recursive(
        st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
        lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
        max_leaves=3,
    ),
)
def test_any_value_anywhere_gives_a_clear_error_or_a_bank_that_can_be_judged(path, data, junk):
    parent = document = json.loads(path.read_text())
    while True:
        key = data.draw(
            st.sampled_from(list(parent if isinstance(parent, dict) else range(len(parent))))
        )
        if not (
            isinstance(parent[key], dict | list) and parent[key] and data.draw(st.integers(0, 5))
        ):
            break
        parent = parent[key]
    parent[key] = junk
    path.with_name("edited.json").write_text(json.dumps(document))
    try:
        outcome = len(certify(load_bank(path.with_name("edited.json"))))
    except InputError as error:
        outcome = str(error)
    assert outcome == 2 or "edited.json" in outcome
