import re

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from renfdi_codegen.c.syntax import check_name, comment, literal
from renfdi_codegen.errors import InputError
from renfdi_codegen.format.identifiers import identifiers
from renfdi_codegen.guarantees import bound
from tests.c_tools import STRICT, run


def test_every_constant_comes_back_from_the_compiler_bit_for_bit(tmp_path):
    random = np.random.default_rng(0).integers(0, 2**32, 3000, dtype=np.uint32).view(np.float32)
    special = np.float32([1e-30, -0.0, 0.0, 3.0, -16777216.0, 1e7, 1e-4, 1e-45, 3.4028235e38])
    numbers = np.concatenate([special, random[np.isfinite(random)]])
    text = ", ".join(literal(number) for number in numbers.tolist())
    (tmp_path / "table.c").write_text(f"const float table[] = {{ {text} }};\n")
    run("gcc", "-std=c99", *STRICT, "-c", "table.c", cwd=tmp_path)
    run("objcopy", "-O", "binary", "-j", ".rodata", "table.o", "table.bin", cwd=tmp_path)
    assert (tmp_path / "table.bin").read_bytes() == numbers.tobytes()


@pytest.mark.parametrize("number", [np.nan, np.inf, -1e39])
def test_a_number_that_is_no_finite_float32_is_refused(number):
    with pytest.raises(ValueError, match="finite"):
        literal(number)


def test_a_printed_bound_is_still_a_bound():
    assert (bound(0.12301), bound(0.12399, lower=True), bound(0.5)) == ("0.124", "0.123", "0.5")


@pytest.mark.parametrize(
    "name", ["", "2fast", "a b", "a-b", "../up", "_a", "a__b", "a_", "é", "a\n", "x" * 33, "stdint"]
)
def test_a_name_that_cannot_be_a_prefix_is_refused(name):
    with pytest.raises(InputError):
        check_name(name)


@given(st.text() | st.text("*/?\\\n"))
@example("a*/b/*c//d??/")
def test_any_text_stays_inside_a_comment(text):
    plain = comment(text)
    assert plain.isascii()
    assert plain.isprintable()
    assert not re.search(r"\*/|/\*|//|\?\?", plain)


@given(st.lists(st.text("aA1 -_°温", min_size=1), unique=True))
@example(["a-b", "a_b"])
def test_channels_get_distinct_identifiers(names):
    words = identifiers(names)
    assert len(set(words)) == len(names)
    assert all(re.fullmatch("[a-z0-9]+(_[a-z0-9]+)*", word) for word in words)


def test_plain_names_stay_as_they_are():
    assert identifiers(["Yaw rate", "oil °C"]) == ["yaw_rate", "oil_degc"]
