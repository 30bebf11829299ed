"""Files that carry on from each other, and tables that lie below each other."""

import pytest

from renfdi_codegen.errors import InputError
from renfdi_train.data.provenance import name_of
from tests.renfdi_train.logs.reading import names, read, values


def table(steps, head="time,speed", form="{0},{0}"):
    return f"{head}\n" + "".join(form.format(k) + "\n" for k in steps)


@pytest.mark.parametrize("stamp", ["{0}", "2021-05-04 07:30:{0:02}", "16200000{0:02}"])
def test_consecutive_files_give_one_channel_in_the_order_of_time(saved, tmp_path, stamp):
    saved(table(range(10), form=stamp + ",{0}"), "part_9.csv")
    saved(table(range(10, 20), "speed;time", "{0},0;" + stamp), "part_10.csv")
    saved(table(range(19, 30), "time,load,speed", stamp + ",1,{0}"), "part_11.csv")
    assert names(tmp_path) == ["speed", "load"]
    assert values(tmp_path, "speed").tolist() == [list(range(30))]


@pytest.mark.parametrize(
    "second", [table(range(10), "time,speed [m/s]"), table(range(10, 20), "time,speed [km/h]")]
)
def test_files_that_overlap_or_differ_in_unit_are_not_chained(saved, tmp_path, second):
    saved(table(range(10), "time,speed [m/s]"), "front.csv")
    saved(second, "rear.csv")
    with pytest.raises(InputError, match="could mean"):
        read(tmp_path, "speed")


def test_a_plus_may_be_part_of_a_name(saved, tmp_path):
    (tmp_path / "c++").mkdir()
    first = saved(table(range(5)), "c++/10h+0100.csv")
    second = saved(table(range(5), "time,load"), "c++/a+b.csv")
    assert name_of(read(first, "speed")) == "10h+0100.csv"
    assert name_of(read(f"{first}+{second}", "speed", "load")) == "10h+0100.csv+a+b.csv"


def test_tables_below_each_other_are_both_read_or_the_second_is_named(saved):
    second = "\n" + table(range(5), "time,load [N]", "{0},-{0}")
    log = read(saved(table(range(5)) + second), "speed", "load")
    assert (log.units, log.segments[0].values[4].tolist()) == (("", "N"), [4, -4])
    with pytest.raises(InputError, match="line 3003: another table begins here"):
        read(saved(table(range(3000)) + second), "speed")


def test_simulinks_data_inspector_has_labelled_rows_of_units(saved):
    head = "time,slip,gap\n,Type: double,Type: single\n,Unit: %,Unit: mm\n,Port: 1,Port: 2"
    assert read(saved(table(range(5), head, "{0},1,2")), "slip", "gap").units == ("%", "mm")
