"""Exports of process historians and home automation: quality flags, and words for no reading."""

import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from tests.renfdi_train.logs.reading import names, values

RIGHT = [10, 11, nan, 13, 14, 15, nan, 17, 18, 19]


def rows(form, good, bad):
    """A value that is bad reads 0."""
    cells = ((k, x, good) if x > 0 else (k, 0, bad) for k, x in enumerate(RIGHT))
    return "".join(form.format(*each) + "\n" for each in cells)


FLAGS = [
    ("Quality", 192, 24),
    ("Quality", "Good", "Bad_NotConnected"),
    ("Quality", "Good", "Uncertain"),
    ("StatusCode", 0, "0x80310000"),
    ("Quality", 3, 0),
    ("IsGood", "True", "False"),
    ("Questionable", "False", "True"),
    ("Status", "OK", "Error"),
    ("Qualität", "Gut", "Schlecht"),
]


@pytest.mark.parametrize(("flag", "good", "bad"), FLAGS)
def test_a_value_of_bad_quality_is_a_bad_sample(saved, flag, good, bad):
    form = f"{{0}},PT7,{{1}},{{2}}\n{{0}},TT8,5,{good}"
    path = saved(f"time,Tag,Value,{flag}\n" + rows(form, good, bad))
    assert_array_equal(values(path, "PT7", "TT8"), [RIGHT, [5] * 10])


@pytest.mark.parametrize("head", ["PT7,PT7_Quality,TT8,TT8_Quality", "PT7,Quality,TT8,Quality"])
def test_in_a_wide_table_a_flag_is_for_its_own_channel(saved, head):
    path = saved(f"time,{head}\n" + rows("{},{},{},5,192", 192, 0))
    assert_array_equal(values(path, "PT7", "TT8"), [RIGHT, [5] * 10])


def test_a_state_or_a_measure_of_quality_is_no_flag(saved):
    path = saved("time,pump,pump_status,air quality\n" + rows("{},{},{},40", 1, 0))
    assert values(path, "pump").tolist() == [[x if x > 0 else 0 for x in RIGHT]]


@pytest.mark.parametrize(
    "word", ["I/O Timeout", "Bad Input", "Comm Fail", "unavailable", "+OVER", "*****"]
)
def test_a_word_for_no_reading_is_a_bad_sample(saved, word):
    assert_array_equal(
        values(saved("time,PT7\n" + rows("{0},{1}", 0, 0).replace(",0", f",{word}")), "PT7"),
        [RIGHT],
    )


def test_numbered_tags_that_follow_each_other_are_parted(saved):
    lines = (f"{tag},,{k + tag}.5,{k}\n" for tag in (4, 70) for k in range(8))
    path = saved("tagid,intvalue,floatvalue,t_stamp\n" + "".join(lines))
    assert "tagid4.floatvalue" in names(path)
    assert values(path, "tagid70.floatvalue").tolist() == [[k + 70.5 for k in range(8)]]


@pytest.mark.parametrize("key", ["ValueID", "Register"])
def test_tags_may_be_numbered_as_a_plc_has_them(saved, key):
    lines = (f"{k},{tag},{k + tag}\n" for tag in (4, 70) for k in range(8))
    path = saved(f"time,{key},value\n" + "".join(lines))
    assert values(path, f"{key}70").tolist() == [list(range(70, 78))]


def test_an_empty_column_of_tags_parts_nothing(saved):
    path = saved("time,tag,value\n" + rows("{},,{}", 0, 0))
    assert names(path) == ["tag", "value"]
