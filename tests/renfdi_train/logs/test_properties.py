"""What holds for any log."""

import csv
import io
from bisect import bisect_right
from itertools import accumulate

import numpy as np
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.io import savemat

from renfdi_codegen.errors import InputError
from renfdi_train.logs import LogOptions, read_logs
from renfdi_train.logs.survey import survey

TABLES = st.lists(
    st.tuples(st.floats(), st.floats(-1e4, 1e4).map(lambda x: round(x, 3))), min_size=3, max_size=20
)
NOTES = st.text(
    st.characters(codec="utf-8", exclude_categories=["Cc"]) | st.sampled_from(',;"\t\n 1'),
    max_size=8,
)
LOG = b'Run 1\ntime [s];a;b\n0;1,5;"x"\n0,1;2;y\n0,2;-3;z\n0,3;NA;z\n0,4;5e3;z\n'


@settings(max_examples=200)
@given(
    table=TABLES,
    note=NOTES,
    order=st.permutations(range(4)),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from(["", "Run 12\n", "# date: 2024-01-05\n\n"]),
)
def test_any_table_survives_any_dialect_bit_for_bit(
    saved, table, note, order, separator, decimal, encoding, line_end, quoting, title
):
    rows = [["time", "a", "b", "note"]]
    for n, values in enumerate(table):
        rows.append([*(repr(x).replace(".", decimal) for x in (n / 4, *values)), "n" + note])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    writer.writerows([row[at] for at in order] for row in rows)
    (log,) = read_logs([saved((title + text.getvalue()).encode(encoding))], ["a", "b"])
    assert log.sample_time == 0.25
    assert_array_equal(log.segments[0].values, table)


@settings(max_examples=200)
@given(
    steps=st.lists(st.integers(0, 30) | st.integers(200, 400), min_size=2, max_size=60).filter(any),
    sample_time=st.integers(4, 40),
)
def test_every_sample_is_the_latest_that_had_arrived_and_no_gap_is_bridged(steps, sample_time):
    stamps = list(dict.fromkeys(accumulate([0, 1, *steps])))
    source = {"time": stamps, "x": np.arange(len(stamps))}
    options = LogOptions(sample_time=sample_time / 1000, max_gap=0.1, time_unit="ms")
    assume(sum(step > 100 for step in steps) < len(stamps) / 3)
    (log,) = read_logs([source], ["x"], options)
    assert len(log.segments) == 1 + sum(step > 100 for step in steps)
    for segment in log.segments:
        latest = [bisect_right(stamps, 1000 * time + 1e-3) - 1 for time in segment.time]
        assert segment.values[:, 0].tolist() == latest
        off_grid = 1000 * segment.time - sample_time * np.arange(len(latest))
        assert np.ptp(off_grid) <= sample_time * (1 + len(latest) / 16)


def read_or_refuse(path):
    """Either a well-formed log, or an InputError that names the file."""
    for attempt in (survey, lambda path: read_logs([path], ["a"])[0]):
        try:
            result = attempt(path)
        except InputError as error:
            result = error
        assert path.name in str(result)
    for segment in getattr(result, "segments", ()):
        assert segment.values.shape == (len(segment.time), 1)
        assert (np.diff(segment.time) > 0).all()
    return result


EDITS = st.lists(
    st.tuples(
        st.integers(0, 500),
        st.integers(0, 4),
        st.binary(max_size=3) | st.text('019.,;:e-"\n #', max_size=4).map(str.encode),
    ),
    max_size=5,
)


def edited(content, edits):
    for at, length, new in edits:
        at %= len(content)
        content = content[:at] + new + content[at + length :]
    return content


@settings(max_examples=300)
@given(content=st.binary(max_size=60) | EDITS.map(lambda edits: edited(LOG, edits)))
def test_damaged_text_is_read_or_refused_by_name(saved, content):
    result = read_or_refuse(saved(content))
    assert "cannot be read as text" not in str(result) or content[:2] == b"\x1f\x8b"  # No crash.


@given(edits=EDITS)
def test_a_damaged_archive_is_read_or_refused_by_name(saved, edits):
    archive = io.BytesIO()
    np.savez(archive, time=np.arange(5.0), a=np.arange(5.0))
    result = read_or_refuse(saved(edited(archive.getvalue(), edits), "log.npz"))
    for segment in getattr(result, "segments", ()):
        assert segment.values[:, 0].tolist() == [0, 1, 2, 3, 4]


@settings(max_examples=200)
@example(time=[1.0, 2.0**53 + 2, 2.0**53 + 2, 0.0])
@given(time=st.lists(st.floats() | st.integers(0, 9).map(float), min_size=2, max_size=12))
def test_any_time_column_gives_rising_time_or_a_refusal(tmp_path, time):
    savemat(tmp_path / "log.mat", {"time": time, "a": np.arange(len(time))})
    read_or_refuse(tmp_path / "log.mat")
