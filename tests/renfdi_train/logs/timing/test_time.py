"""Time columns, rates and resampling."""

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from renfdi_codegen.errors import InputError
from renfdi_train.logs import LogOptions, read_logs


def read(source, channels=("x",), **options):
    return read_logs([source], channels, LogOptions(**options))[0]


def counting(time, /, **options):
    """A log whose one channel is its row number."""
    return read({"time": np.array(time), "x": np.arange(len(time))}, **options)


def stamped(name, stamps):
    return f"{name};x\n" + "".join(f"{stamp};{n}\n" for n, stamp in enumerate(stamps.split("|")))


@pytest.mark.parametrize(
    ("name", "stamps"),
    [
        ("t", "0|0.5|1"),
        ("Zeit [ms]", "0|500|1000"),
        ("time_ms", "0|500|1000"),
        ("time_boot_ms", "0|500|1000"),
        ("TimeUS", "0|500000|1000000"),
        ("Time/µs", "0|500000|1000000"),
        ("time in ms", "0|500|1000"),
        ("Time", "0 sec|0.5 sec|1 sec"),
        ("Time", "0 days 23:59:59.500000|1 days 00:00:00|1 days 00:00:00.500000"),
        ("millis", "0|500|1000"),
        ("timestamp", "1700000000000|1700000000500|1700000001000"),
        ("timestamp", "1700000000000000000|1700000000500000000|1700000001000000000"),
        ("Time", "08:59:59.5|09:00:00|09:00:00.5"),
        ("Time", "23:59:59,5|00:00:00,0|00:00:00,5"),
        ("Time", "11:59:59.5 AM|12:00:00 PM|12:00:00.5 PM"),
        ("Time", "08:59:59:500|09:00:00:000|09:00:00:500"),
        ("Time", "59:59.5|00:00.0|00:00.5"),
        ("when", "2024-02-28T23:59:59.5|2024-02-29T00:00:00|2024-02-29 00:00:00.5"),
        ("when", "2024-03-31T01:59:59.5+01:00|2024-03-31T03:00:00+02:00|2024-03-31T01:00:00.5Z"),
        ("when", "31.01.2024 23:59:59,5|01.02.2024 00:00:00|01.02.2024 00:00:00,5"),
        ("when", "1/31/2024 11:59:59.5 PM|2/1/2024 12:00:00 AM|2/1/2024 12:00:00.5 AM"),
        ("when", "01/02/24 10:00:00|01/02/24 10:00:00.5|01/02/24 10:00:01"),
        ("when", "31-Jan-2024 23:59:59.5|01-Feb-2024 00:00:00|01-Feb-2024 00:00:00.5"),
    ],
)
def test_time_is_read_in_any_notation(saved, name, stamps):
    log = read(saved(stamped(name, stamps)))
    (segment,) = log.segments
    assert log.sample_time == 0.5
    assert_allclose(segment.time - segment.time[0], [0, 0.5, 1], atol=1e-6)
    assert segment.values.ravel().tolist() == [0, 1, 2]


@pytest.mark.parametrize(
    ("name", "stamps", "option", "step"),
    [
        (
            "t",
            "01/02/2024 23:59|02/02/2024 00:00|02/02/2024 00:01",
            {"time_format": "%d/%m/%Y %H:%M"},
            60,
        ),
        ("t", "10:00|10:01|10:02", {"time_format": "%M:%S"}, 1),
        ("t", "45323.5|45323.5006944444|45323.5013888889", {"time_unit": "d"}, 60),
        ("t [ticks]", "0|5|10", {"time_unit": "ms"}, 0.005),
        ("T", "0|1|2", {"time": "T"}, 1),
        ("n", "7|3|5", {"sample_time": 2}, 2),
    ],
)
def test_unclear_time_is_refused_with_the_option_that_settles_it(saved, name, stamps, option, step):
    path = saved(stamped(name, stamps))
    with pytest.raises(InputError, match="--" + next(iter(option)).replace("_", "-")):
        read(path)
    assert read(path, **option).sample_time == step


def test_whole_steps_without_a_unit_are_seconds_with_a_warning(said):
    assert counting([0, 10, 20, 30]).sample_time == 10
    assert "--time-unit ms" in said.text
    with pytest.raises(InputError, match="--time-unit"):
        counting([0, 10, 20, 30], sample_time=0.01)


def test_the_time_column_can_be_ignored():
    log = counting([5, 1, 1, 9], time="none", sample_time=0.1)
    assert log.segments[0].time.tolist() == [0, 0.1, 0.2, 0.3]


ROWS = np.arange(3000)
JITTER = np.random.default_rng(0).uniform(-0.003, 0.003, len(ROWS))


@pytest.mark.parametrize(
    ("time", "step"),
    [
        (np.cumsum(np.full(len(ROWS), 0.01)), 0.01),
        (1.7e9 + ROWS * 0.001, 0.001),
        ((5000 + ROWS * 0.01).astype(np.float32), 0.01),
        (np.round(ROWS / 30, 3), 1 / 30),
        (np.round(ROWS / 128, 3), 1 / 128),
        (np.round(ROWS / 800, 3), 1 / 800),
        (ROWS / 1024, 1 / 1024),
        (ROWS * 0.01 + JITTER, 0.01),
        (ROWS * 0.01002, 0.01),
        (ROWS * 180.0, 180),
    ],
)
def test_an_even_log_passes_row_for_row_with_its_own_stamps(time, step):
    log = counting(time, time_unit="s")
    (segment,) = log.segments
    assert log.sample_time == step
    assert_array_equal(segment.time, time)
    assert_array_equal(segment.values[:, 0], ROWS)


def test_a_slower_rate_takes_every_nth_row_despite_jitter():
    (segment,) = counting(ROWS * 0.01 + JITTER, sample_time=0.05).segments
    assert_array_equal(segment.values[:, 0], ROWS[::5])


def test_uneven_steps_hold_the_latest_sample_and_say_so(said):
    (segment,) = counting([0, 0.04, 0.13, 0.15, 0.3, 0.42, 0.61], sample_time=0.1).segments
    assert segment.time.tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    assert segment.values.ravel().tolist() == [0, 1, 3, 4, 4, 5, 5]
    assert "to 0.1 s by holding" in said.text


def test_a_lost_row_is_filled_and_the_later_of_a_repeated_stamp_is_kept(said):
    (segment,) = counting([0, 0.1, 0.1, 0.2, 0.3, 0.5, 0.6, 0.7]).segments
    assert segment.time.tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert segment.values.ravel().tolist() == [0, 2, 3, 4, 4, 5, 6, 7]
    assert "1 missing row" in said.text
    assert "1 repeated stamp" in said.text


def test_stamps_coarser_than_the_samples_lose_no_row_at_the_true_sample_time(said):
    assert counting(ROWS // 10).sample_time == 1
    assert "give the true --sample-time" in said.text
    (segment,) = counting(ROWS // 10, sample_time=0.1).segments
    assert_array_equal(segment.values[:, 0], ROWS)


def test_a_change_of_rate_is_resampled():
    time = np.concatenate([np.arange(100) * 0.01, 1 + np.arange(125) * 0.008])
    (segment,) = counting(time, sample_time=0.01).segments
    assert_allclose(segment.time, np.arange(200) * 0.01)


@pytest.mark.parametrize(
    ("step", "pause", "max_gap", "lengths"),
    [
        (0.01, 5, None, [50, 50]),
        (0.01, 0.05, None, [104]),
        (0.1, 2.7, None, [126]),
        (0.1, 2.7, 1, [50, 50]),
        (0.01, 5, 10, [599]),
    ],
)
def test_only_a_long_pause_starts_a_segment(step, pause, max_gap, lengths):
    half = np.arange(50) * step
    log = counting(np.concatenate([half, half[-1] + pause + half]), max_gap=max_gap)
    assert [len(segment.time) for segment in log.segments] == lengths


def test_a_late_row_is_sorted_in_and_a_clock_that_restarts_starts_a_segment(said):
    log = counting([0, 1, 3, 2, 4, 5, 6, 7, 0, 1, 2])
    assert [s.values.ravel().tolist() for s in log.segments] == [
        [0, 1, 3, 2, 4, 5, 6, 7],
        [8, 9, 10],
    ]
    assert "jumps back" in said.text


@pytest.mark.parametrize(
    ("time", "options", "cause"),
    [
        ([4, 3, 2, 1], {}, "backwards"),
        ([1], {}, "only one time stamp"),
        ([1, 1, 1, 1], {"sample_time": 0.1}, "stands still"),
        ([0, 1, 2, 3], {"max_gap": 0.5}, "--max-gap"),
        ([0, 1, 2, 1e12], {"max_gap": 1e13}, "limit"),
    ],
)
def test_time_that_gives_no_grid_is_refused(time, options, cause):
    with pytest.raises(InputError, match=cause):
        counting(time, **options)


def test_a_channel_that_stops_is_held_up_to_the_gap_limit_and_is_then_bad(saved, said):
    path = saved("time,x,y\n0,,0\n1,5,1\n2,,2\n3,,3\n4,,4\n5,6,5\n")
    values = read(path, ["x", "y"], max_gap=2).segments[0].values
    assert_array_equal(values[:, 0], [nan, 5, 5, 5, nan, 6])
    assert "'x' (2)" in said.text


def test_a_slow_channel_is_held_between_the_samples_of_a_fast_one(saved):
    rows = [f"{n / 100},{n},{'' if n % 100 else n}\n" for n in range(500)]
    log = read(saved("time,fast,slow\n" + "".join(rows)), ["fast", "slow"])
    assert log.sample_time == 0.01
    assert_array_equal(log.segments[0].values[:, 1], np.repeat([0, 100, 200, 300, 400], 100))


def test_channels_that_take_turns_in_the_rows_keep_their_own_rate(saved):
    rows = [f"{n / 10},{n},\n{n / 10 + 0.003},,{-n}\n" for n in range(50)]
    log = read(saved("time,a,b\n" + "".join(rows)), ["a", "b"])
    assert log.sample_time == 0.1
    assert log.segments[0].values[1:4].tolist() == [[1, 0], [2, -1], [3, -2]]


@pytest.mark.parametrize("second", ["time", "time.1"])
def test_each_channel_goes_by_the_time_column_before_it(saved, second):
    rows = [f"{n / 10},{n}," + (f"{n / 5},{n}\n" if n < 4 else ",\n") for n in range(8)]
    log = read(saved(f"time,a,{second},b\n" + "".join(rows)), ["a", "b"])
    assert log.segments[0].values.tolist() == [[n, n // 2] for n in range(8)]


def test_time_columns_may_come_after_their_channels(saved):
    rows = [f"{n},{n / 10},{n},{n / 5}\n" for n in range(8)]
    log = read(saved("a,time,b,time\n" + "".join(rows)), ["a", "b"])
    assert log.segments[0].values[:8].tolist() == [[n, n // 2] for n in range(8)]


def test_logs_of_different_rates_are_read_at_the_slowest(said):
    fast, slow = ({"time": np.arange(20) * step, "x": np.arange(20)} for step in (0.1, 0.2))
    logs = read_logs([fast, slow], ["x"])
    assert [log.sample_time for log in logs] == [0.2, 0.2]
    assert_array_equal(logs[0].segments[0].values[:, 0], np.arange(0, 20, 2))
    assert "differ in rate" in said.text


@pytest.mark.parametrize("hours", [0.25, 1, 2])
def test_a_spreadsheets_day_numbers_are_not_taken_for_seconds(saved, hours):
    path = saved("time,x\n" + "".join(f"{44000 + k * hours / 24:.8f},{k}\n" for k in range(30)))
    with pytest.raises(InputError, match="--time-unit d"):
        read_logs([path], ["x"])
    assert read_logs([path], ["x"], LogOptions(time_unit="d"))[0].sample_time == 3600 * hours


def test_dates_in_an_unknown_form_are_refused_with_the_flag_for_them(saved):
    path = saved("time,x\n" + "".join(f"Wed Jun 1 08:00:0{k} 2022,{k}\n" for k in range(5)))
    with pytest.raises(InputError, match=r"line 2.*--time-format"):
        read_logs([path], ["x"])
    assert read_logs([path], ["x"], LogOptions(time_format="%a %b %d %X %Y"))[0].sample_time == 1
