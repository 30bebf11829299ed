import pandas as pd
import pytest

from tests.renfdi_train.logs.reading import read

DAYS = [
    ("Europe/Paris", "2021-10-30 23:00", "repeats"),
    ("Europe/Paris", "2021-03-27 23:00", "skips"),
    ("America/Denver", "2022-11-05 23:00", "repeats"),
    ("Australia/Sydney", "2022-10-01 23:00", "skips"),
]


def log(stamps, form="%Y-%m-%d %H:%M:%S"):
    return "time,x\n" + "".join(f"{each:{form}},{k}\n" for k, each in enumerate(stamps))


def assert_is_even(found, step, count):
    (segment,) = found.segments
    assert (found.sample_time, segment.values.ravel().tolist()) == (step, list(range(count)))


@pytest.mark.parametrize("step", [600, 3600])
@pytest.mark.parametrize(("zone", "start", "change"), DAYS)
def test_a_clock_change_is_undone_and_named(saved, said, zone, start, change, step):
    stamps = pd.date_range(start, periods=40, freq=f"{step}s", tz=zone)
    assert_is_even(read(saved(log(stamps)), "x"), step, 40)
    assert f"{change} an hour" in said.text


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S %Z", "%Y-%m-%dT%H:%M%z", "%d %b %Y %H:%M %z"])
@pytest.mark.parametrize(("zone", "start"), [each[:2] for each in DAYS])
def test_stamps_with_their_zone_need_no_guess(saved, said, zone, start, form):
    stamps = pd.date_range(start, periods=40, freq="600s", tz=zone)
    assert_is_even(read(saved(log(stamps, form)), "x"), 600, 40)
    assert not said.text


def test_an_hour_that_is_lost_on_another_day_is_a_gap(saved):
    stamps = pd.date_range("2021-06-01", periods=40, freq="600s").delete(range(12, 18))
    assert [len(each.time) for each in read(saved(log(stamps)), "x").segments] == [12, 22]


@pytest.mark.parametrize("form", ["%m/%d/%Y %I:%M:%S %p", "%d/%m/%Y %H:%M", "%a %d %b %Y %H:%M"])
@pytest.mark.parametrize("day", ["2022-11-06", "2023-03-12"])
def test_a_clock_change_is_found_whether_the_day_or_the_month_comes_first(saved, day, form):
    stamps = pd.date_range(day, periods=40, freq="600s", tz="America/Denver")
    assert_is_even(read(saved(log(stamps, form)), "x"), 600, 40)
