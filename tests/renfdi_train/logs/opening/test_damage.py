"""Files that are cut short or damaged. The frames of CAN have such tests of their own."""

import random
import re
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose

from renfdi_codegen.errors import InputError
from tests.renfdi_train.logs.one_log import VALUES, WRITERS
from tests.renfdi_train.logs.reading import values

TEXTS = {
    "plain.csv": "time,speed,load\n",
    "rig.lvm": "LabVIEW Measurement,\n***End_of_Header***,\nX_Value,speed,load\n",
}
# These are written as they go. All others keep their index at the end, or are one array.
READ_IN_PART = ".mcap", ".tdms", ".ulg"


def rows_or_refusal(path, content):
    path.write_bytes(content)
    try:
        return values(path, "speed", "load").T
    except InputError as error:
        refusal = str(error)
    assert path.name in refusal
    return VALUES[:0]


@pytest.fixture
def whole(tmp_path, name):
    """Its reader is imported before `capped` counts the memory."""
    WRITERS[name](path := tmp_path / name)
    values(path, "speed")
    return path.read_bytes()


@pytest.mark.parametrize("name", [name for name in WRITERS if name not in TEXTS])
def test_a_file_that_is_cut_anywhere_is_read_as_far_as_it_is_whole_or_refused_by_name(
    tmp_path, whole, name, capped, capfd
):
    lengths = set()
    for end in random.Random(name).sample(range(len(whole)), 20):
        rows = rows_or_refusal(tmp_path / name, whole[:end])
        assert_allclose(rows, VALUES[: len(rows)])
        lengths.add(len(rows))
    assert len(lengths) > 1 or not name.endswith(READ_IN_PART)
    assert not re.search("Traceback|nptdms", "".join(capfd.readouterr()))


@pytest.mark.parametrize("name", TEXTS)
def test_text_that_is_cut_within_a_row_ends_with_the_row_before(tmp_path, name, capped):
    right = 100.125 + np.arange(80).reshape(40, 2)
    text = TEXTS[name] + "".join(f"{k / 8:.3f},{a},{b}\n" for k, (a, b) in enumerate(right))
    for end in random.Random(name).sample(range(len(text) // 2, len(text)), 40):
        count = (text[: end + 1].count("\n")) - TEXTS[name].count("\n")
        assert_allclose(rows_or_refusal(tmp_path / name, text[:end].encode()), right[:count])


@pytest.mark.parametrize("name", ["v5.mat", "simulink.mat", "dspace.mat"])
def test_a_matlab_file_that_ends_in_zeros_is_refused(tmp_path, whole, name, capped):
    for end in range(128, len(whole) // 2, 8):
        assert not len(rows_or_refusal(tmp_path / name, whole[:end].ljust(len(whole), b"\0")))


@pytest.mark.parametrize(
    ("name", "head"),
    [("v4.MF4", rb"(?s)##(DG|CG|CN|FH).{20}"), ("v3.dat", rb"(?s)(DG|CG|CN).\0")],
)
def test_mdf_blocks_that_link_to_themselves_are_refused(saved, whole, name, head, capped):
    blocks = list(re.finditer(head, whole))
    assert len(blocks) > 4
    for block in blocks:
        looped = whole[: block.end()] + struct.pack("<I", block.start()) + whole[block.end() + 4 :]
        with pytest.raises(InputError, match=f"{name}.*form a loop"):
            values(saved(looped, name), "speed")


@pytest.mark.parametrize("name", ["v4.MF4"])
@pytest.mark.parametrize("field", [80, 96, 100], ids=["records", "bytes", "invalidation bytes"])
def test_an_mdf_group_that_claims_more_than_it_has_is_refused(saved, whole, name, field, capped):
    at = whole.rindex(b"##CG") + field
    with pytest.raises(InputError, match="a group has 200 bytes"):
        values(saved(whole[:at] + b"\xff" * 4 + whole[at + 4 :], name), "speed")


@pytest.mark.parametrize("name", ["dspace.mat", "simulink.mat"])
@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ((6, 8, 6), (6, 8, 0x806), "an element of the wrong type"),
        ((6, 8, 6), (6, 8, 5), "an element of the wrong type"),
        ((4, 0, 5, 8), (4, 0, 5, 0), "impossible dimensions"),
        ((2, 0, 5, 8, 1), (2, 0, 5, 8, 2**30), "impossible dimensions"),
    ],
    ids=["no imaginary part", "no indices", "no dimensions", "no elements"],
)
def test_a_matlab_array_that_lacks_a_part_is_refused(saved, whole, name, right, wrong, cause):
    damaged = whole.replace(*(np.array(each, "<u4").tobytes() for each in (right, wrong)), 1)
    with pytest.raises(InputError, match=cause):
        values(saved(damaged, name), "speed")
