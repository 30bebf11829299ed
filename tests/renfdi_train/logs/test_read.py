"""Names, options, limits, and reading for a bank."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from renfdi_codegen.errors import InputError
from renfdi_train.logs import LogOptions, expand_channels, limits, read_for, read_logs, stream_for
from tests.banks import random_bank


def numbered(header):
    """A log in which each channel holds its column number."""
    row = ",".join(str(at + 1) for at in range(header.count(",") + 1))
    return f"time,{header}\n" + "".join(f"{n / 100},{row}\n" for n in range(4))


def bank_in(unit, **changes):
    bank = random_bank(inputs=0, sensors=1, names=["x"])
    return replace(bank, sensors=(replace(bank.sensors[0], unit=unit),), **changes)


@pytest.mark.parametrize(
    ("header", "name", "column"),
    [
        ("a,Yaw Rate [rad/s]", "yaw_rate", 2),
        ("a,YawRate", "yaw-rate", 2),
        ("P,p", "p", 2),
        ("a-b,a_b", "a_b", 2),
        ("v [m/s],v [km/h]", "v [km/h]", 2),
        ("a[0],a[1]", "a[1]", 2),
        ("x,x", "x#2", 2),
        ("a,flow (firkins)", "flow", 2),
    ],
)
def test_a_name_finds_its_column_and_keeps_its_spelling(saved, header, name, column):
    (log,) = read_logs([saved(numbered(header))], [name])
    assert (log.names, log.segments[0].values[0, 0]) == ((name,), column)


@pytest.mark.parametrize(
    ("header", "names", "message"),
    [
        ("speed,load", ["sped"], "Did you mean 'speed'"),
        ("x,x", ["x"], "'x#1', 'x#2'"),
        ("Temp (rear),a", ["Temp (front)"], "no channel"),
        ("a1_2,b", ["a12"], "no channel"),
        ("speed,load", ["speed", "SPEED"], "same channel"),
    ],
)
def test_a_name_never_gets_another_column(saved, header, names, message):
    with pytest.raises(InputError, match=message):
        read_logs([saved(numbered(header))], names)


@pytest.mark.parametrize(
    ("patterns", "names"),
    [
        (["w_fl..w[0]", "x"], ("w_fl", "w_fr", "w[0]", "x")),
        (["W_F?"], ("w_fl", "w_fr")),
        (["w[*]"], ("w[0]",)),
        (["a*b"], ("a*b",)),
        (["*"], ("w_fl", "w_fr", "w[0]", "x", "a*b", "aab")),
    ],
)
def test_ranges_and_wildcards_expand_in_the_order_of_the_log(saved, patterns, names):
    assert expand_channels(patterns, saved(numbered("w_fl,w_fr,w[0],x,a*b,aab"))) == names


@pytest.mark.parametrize("pattern", ["z*", "b..a", "a..z"])
def test_a_pattern_that_matches_nothing_is_refused(saved, pattern):
    with pytest.raises(InputError, match="no channel"):
        expand_channels([pattern], saved(numbered("a,b")))


@pytest.mark.parametrize(
    ("first", "second", "differ"),
    [
        ("m/s", "km/h", True),
        ("Pa", "kPa", True),
        ("MPa", "mPa", True),
        ("m/s²", "m/s^2", False),
        ("°C", "degC", False),
        ("RPM", "1/min", False),
        ("", "Pa", False),
    ],
)
def test_units_that_differ_are_warned_of(saved, said, first, second, differ):
    paths = [saved(numbered(f"x [{unit}]"), f"{n}.csv") for n, unit in enumerate([first, second])]
    read_logs(paths, ["x"])
    read_for(bank_in(first), paths[1:])
    assert said.text.count("not converted") == 2 * differ


def test_a_log_is_brought_to_the_rate_and_gap_limit_of_the_bank(said):
    source = {"time": [0, 0.02, 0.04, 0.06, 0.16, 0.18], "x": np.arange(6)}
    (log,) = read_for(bank_in("", max_gap=0.05), [source])
    assert [s.values.ravel().tolist() for s in log.segments] == [[0, 0, 1, 1, 2, 2, 3], [4, 4, 5]]
    assert "the bank's sample time is 0.01 s" in said.text


def test_rows_without_stamps_are_at_the_rate_of_the_bank_unless_told():
    bank, rows = bank_in(""), np.arange(4.0)[:, None]
    assert read_for(bank, [rows])[0].segments[0].time.tolist() == [0, 0.01, 0.02, 0.03]
    (log,) = read_for(bank, [rows], LogOptions(sample_time=0.005))
    assert log.segments[0].values.ravel().tolist() == [0, 2]
    with pytest.raises(InputError, match="the bank runs at"):
        read_for(bank, [{"time": [0, 1], "x": [0, 1]}], LogOptions(sample_time=1))


@pytest.mark.parametrize("sample_time", [0.01, 0.03, 0.025])
def test_a_long_log_streams_without_a_seam(saved, sample_time):
    count = 150_000
    kept = np.random.default_rng(0).random(count) > 0.01
    kept[[0, -1]] = True
    path = saved("time,x\n" + "".join(f"{n / 100},{n}\n" for n in np.flatnonzero(kept)))
    starts, pieces = zip(*stream_for(bank_in("", sample_time=sample_time), path), strict=True)
    assert starts == (True,) + (False,) * (len(starts) - 1)
    assert max(len(piece.time) for piece in pieces) < count / 2
    due = np.arange(0, (count - 1) * 10 + 1, round(sample_time * 1000)) // 10
    latest = np.maximum.accumulate(np.arange(count) * kept)[due]
    assert_array_equal(np.concatenate([piece.values[:, 0] for piece in pieces]), latest)


def test_a_stream_gives_its_first_samples_before_it_has_read_the_end(saved):
    path = saved("time,x\n" + "".join(f"{n / 100},{n}\n" for n in range(300_000)) + "3000,oops\n")
    stream = stream_for(bank_in(""), path)
    assert next(stream)[1].values[0] == 0
    with pytest.raises(InputError, match="line 300002"):
        list(stream)


def test_a_file_past_the_size_limit_is_refused_unread(saved):
    path = saved("MATLAB 5.0 MAT-file", "huge.mat")
    with path.open("r+b") as file:
        file.truncate(limits.MAX_LOADED_BYTES + 1)
    with pytest.raises(InputError, match="limit for its format is 4 GiB"):
        read_logs([path], ["x"])


def test_a_log_with_too_many_channels_is_refused(saved):
    path = saved("a," * limits.MAX_CHANNELS + "a\n" + "1," * limits.MAX_CHANNELS + "1\n")
    with pytest.raises(InputError, match="100,001 channels"):
        read_logs([path], ["a"])


@pytest.mark.parametrize(
    "option",
    [
        {"sample_time": 0},
        {"sample_time": float("nan")},
        {"max_gap": -1},
        {"time_unit": "fortnight"},
        {"decimal": ";"},
        {"separator": "::"},
        {"encoding": "klingon"},
        {"encoding": "hex"},
    ],
)
def test_a_bad_option_is_refused_by_its_flag(option):
    with pytest.raises(InputError, match="--" + next(iter(option)).replace("_", "-")):
        LogOptions(**option)
