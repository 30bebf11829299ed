"""Long tables, loggers' own headers and clocks, and runs that are spread over files."""

import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from renfdi_codegen.errors import InputError
from renfdi_train.logs import LogOptions, read_logs
from renfdi_train.logs.survey import survey

STEPS = np.arange(12)
BOTH = np.column_stack([STEPS, 100 + 2 * STEPS])


def read(source, *channels, **options):
    (log,) = read_logs(
        source if isinstance(source, list) else [source], channels, LogOptions(**options)
    )
    (segment,) = log.segments
    return log, segment


def names(source, **options):
    return [
        c.name for group in survey(source, LogOptions(**options)).groups for c in group.channels
    ]


def long_rows(form, keys=("oil", "fuel"), stacked=False):
    rows = [(k, key, BOTH[k, at]) for k in STEPS for at, key in enumerate(keys)]
    rows.sort(key=lambda row: row[stacked])
    return "".join(form.format(*row) + "\n" for row in rows)


LONG = {
    "names": ("time,signal,value,unit\n" + long_rows("{},{},{},bar"), "oil", "fuel"),
    "stacked": ("time;Name;Value\n" + long_rows("{};{};{}", stacked=True), "oil", "fuel"),
    "numbered": ("time,channel_id,value\n" + long_rows("{},{},{}", (7, 9)),
                 "channel_id7", "channel_id9"),
    "influx": (
        "#group,false,false,true,true\n,_time,_value,_field,room\n"
        + long_rows(",2025-01-01T00:00:{0:02}Z,{2},temp,{1}", stacked=True),
        "oil.temp",
        "fuel.temp",
    ),
    "instances": ("time,I,x\n" + long_rows("{},{},{}", (0, 1)), "I0.x", "I1.x"),
    "devices": ("time,device,x\n" + long_rows("{},{},{}"), "oil.x", "fuel.x"),
}  # fmt: skip


@pytest.mark.parametrize("layout", LONG)
def test_a_long_table_is_pivoted(saved, layout):
    content, *channels = LONG[layout]
    assert sorted(names(saved(content))) == sorted(channels)
    for source in (
        saved(content),
        pd.read_csv(saved(content), sep=";" if ";" in content else ",", comment="#"),
    ):
        log, segment = read(source, *channels)
        assert log.sample_time == 1
        assert_array_equal(segment.values, BOTH)


def test_a_layout_that_is_not_plain_is_refused_with_the_option_that_settles_it(saved):
    path = saved("time,side,x\n" + long_rows("{},{},{}"))
    with pytest.raises(InputError, match="--split-by 'side'"):
        read(path, "x")
    assert_array_equal(read(path, "oil.x", "fuel.x", split_by="side")[1].values, BOTH)
    assert names(path, split_by="none") == ["side", "x"]
    with pytest.raises(InputError, match="no channel 'sides'"):
        read(path, "x", split_by="sides")


def test_a_name_is_one_signal_whatever_kind_of_blank_it_has(saved):
    blanks = " \N{NO-BREAK SPACE}"
    rows = (f"{k},oil{blanks[k % 2]}level,{k}\n{k},fuel,9\n" for k in range(8))
    assert names(saved("time,signal,value\n" + "".join(rows))) == ["oil level", "fuel"]


def test_like_devices_that_take_turns_are_parted_and_unknown_keys_are_refused(saved):
    rows = "".join(f"{k / 10 + i / 1000},{i},{k}\n" for k in range(20) for i in (0, 1))
    assert names(saved("time,I,gyro\n" + rows)) == ["I0.gyro", "I1.gyro"]
    rows = "".join(f"{k},{'ab'[k % 2]},{k + 900 * (k % 2)}\n" for k in range(40))
    assert names(saved("time,entity_id,state\n" + rows)) == ["a", "b"]
    with pytest.raises(InputError, match="--split-by 'art'"):
        names(saved("zeit,art,betrag\n" + rows))


def test_a_state_a_current_or_an_alive_counter_is_no_instance(saved):
    rows = (f"{k // 2},{k % 2},{k // 8},{k * k // 7 % 4},{k * k}\n" for k in range(40))
    assert names(saved("time,alive,id,I,value\n" + "".join(rows))) == ["alive", "id", "I", "value"]


@pytest.mark.parametrize(
    ("header", "stamps"),
    [
        ("time", ["105958.5", "105959.0", "105959.5", "110000.0", "110000.5"]),
        ("UTC [hhmmss.ss]", ["235958.5", "235959.0", "235959.5", "000000.0", "000000.5"]),
        ("time", [f"2025013010{t}" for t in ("5858.5", "5859", "5859.5", "5900", "5900.5")]),
        ("time (sec.ms)", ["0.000", "0.500", "1.000", "1.500", "2.000"]),
    ],
)  # fmt: skip
def test_a_clock_in_digits_runs_on_through_the_minute(saved, header, stamps):
    path = saved(f"{header},x\n" + "".join(f"{stamp},1\n" for stamp in stamps))
    assert_allclose(read(path, "x")[1].time, np.arange(5) / 2, atol=1e-2)


def test_seconds_that_pass_60_stay_seconds_and_stamps_since_a_boot_need_their_unit(saved):
    assert read({"time": np.arange(55.0, 110), "x": np.ones(55)}, "x")[1].time[-1] == 109
    content = "timestamp,x\n" + "".join(f"{5_000_000 + 2500 * k},1\n" for k in range(9))
    with pytest.raises(InputError, match="--time-unit us"):
        read(saved(content), "x")
    assert read(saved(content, "log_7_sensor_gyro_0.csv"), "x")[0].sample_time == 0.0025


def test_units_in_the_cells_are_the_columns_and_another_is_refused(saved):
    content = "time,T,p\n" + "".join(f"{k},2{k}.5 °C,{k}.1 bar\n" for k in range(6))
    log, segment = read(saved(content), "T", "p")
    assert (log.units, segment.values[1].tolist()) == (("°C", "bar"), [21.5, 1.1])
    for cell in "950 mbar", "0.9 kPa":
        with pytest.raises(InputError, match="line 8, column 'p'"):
            read(saved(content + f"6,20 °C,{cell}\n"), "p")


def test_haltech_names_its_channels_above_and_has_codes(saved):
    header = "%DataLog%\nChannel : Boost\nID : 1\nDisplayMaxMin : 9,0\nChannel : Lambda\nID : 2\n"
    rows = "".join(f"09:00:0{k}.000,{k},{-2147483630 if k == 2 else 990}\n" for k in range(4))
    values = read(saved(header + rows), "Boost", "Lambda")[1].values
    assert_array_equal(values.T, [[0, 1, 2, 3], [990, 990, nan, 990]])


def test_vcds_has_names_units_and_times_for_each_group(saved):
    header = ",Group A:,'011,,Group B:,'115\n,,Engine,,,Engine\n,TIME,speed,Boost,TIME,speed\n"
    header += "Marker,STAMP, /min, mbar,STAMP, /min\n"
    rows = "".join(f",{k}.0,{900 + k},1000,{k}.0,{800 + k}\n" for k in range(5))
    log, segment = read(saved(header + rows), "011.Engine speed", "Boost", "115.Engine speed")
    assert (log.units, segment.values[2].tolist()) == (("/min", "mbar", "/min"), [902, 1000, 802])


@pytest.fixture
def topics(saved, tmp_path):
    """With dates for stamps, and the second two seconds late."""
    (tmp_path / "run").mkdir()
    rows = [f"2025-01-01 10:00:{k:02},{k},{100 + k}\n" for k in range(12)]
    return [
        saved("time,x,rate\n" + "".join(rows), "run/day3_gyro.csv"),
        saved("time,x,duty\n" + "".join(rows[2:]), "run/day3_motor.csv"),
    ]


def test_the_files_of_one_run_are_lined_up_however_they_are_given(topics):
    for source in topics, topics[0].parent, f"{topics[0]}+{topics[1]}":
        segment = read(source, "rate", "duty", "gyro.x", "day3_motor.x")[1]
        assert_array_equal(segment.values.T, np.add.outer([100, 100, 0, 0], range(2, 12)))
    assert names(topics[0].parent) == ["gyro.x", "rate", "motor.x", "duty"]


def test_files_of_several_runs_are_not_joined(topics, saved):
    assert len(read_logs(topics, ["x"])) == 2
    again = saved(topics[0].read_text(), "day4_gyro.csv")
    with pytest.raises(InputError, match=r"no channel 'duty'.* a\.csv\+b\.csv"):
        read([*topics, again], "rate", "duty")
    later = saved(topics[1].read_text().replace("10:00", "11:00"), "later.csv")
    with pytest.raises(InputError, match="not of one run"):
        read(f"{topics[0]}+{later}", "rate", "duty")


def test_a_position_is_refused_where_another_log_has_other_columns_of_that_name(saved):
    logs = saved("t,x,x,x\n0,1,2,3\n1,1,2,3\n", "a.csv"), saved("t,x,x\n0,2,3\n1,2,3\n", "b.csv")
    with pytest.raises(InputError, match="number 2 of 2 here, but was number 2 of 3"):
        read_logs(logs, ["x#2"])


def test_gears_have_the_same_numbers_in_every_log_and_other_words_need_theirs(saved):
    def log(*words):
        return saved("time,gear\n" + "".join(f"{k},{word}\n" for k, word in enumerate(words)))

    assert read(log(*"PRND"), "gear")[1].values.ravel().tolist() == [-3, -2, -1, 0]
    assert read(log(*"DN12"), "gear")[1].values.ravel().tolist() == [0, -1, 1, 2]
    with pytest.raises(InputError, match=r"states=.*'eco': 0.0, 'sport': 1.0"):
        read(log("sport", "eco", "eco"), "gear")
    (given,) = read_logs([log("eco", "snow")], ["gear"], states={"gear": {"eco": 4}})
    assert_array_equal(given.segments[0].values.ravel(), [4, nan])
