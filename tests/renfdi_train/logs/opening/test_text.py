"""Delimited text gives what a clean file gives, or a message that names the cause."""

import csv
import gzip
import hashlib

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_array_equal

from renfdi_codegen.errors import InputError
from renfdi_train.logs import LogOptions, read_logs

CLEAN = "time,speed,load\n0,1.5,10\n0.5,-2.25,20\n1,3,30\n1.5,4.75,40\n"
BODY = CLEAN.partition("\n")[2]
VALUES = [[1.5, 10], [-2.25, 20], [3, 30], [4.75, 40]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(path, channels=("speed", "load"), **options):
    return read_logs([path], channels, LogOptions(**options))[0]


def with_column(name, cells):
    return "".join(f"{a},{b}\n" for a, b in zip(CLEAN.split(), [name, *cells], strict=True))


SAME_AS_CLEAN = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "gzip": gzip.compress(CLEAN.encode()),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "padding after a power loss": CLEAN + "\0" * 500,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "aligned with blanks": "  " + CLEAN.replace(",", "   ").replace("\n", "\n  "),
    "blanks and units": "time [s] speed (m/s) load [%]\n" + BODY.replace(",", " "),
    "blanks and spaced names": "Time  Speed  Load  Oil temp\n"
    + BODY.replace(",", "  ").replace("\n", "  7\n"),
    "blanks and decimal commas": GERMAN.replace(";", " "),
    "blanks after commas": CLEAN.replace(",", ", "),
    "decimal commas": GERMAN,
    "quoted decimal commas": "".join(
        '"' + line.replace(";", '","') + '"\n' for line in GERMAN.split()
    ),
    "whole lines in quotes": "".join(f'"{line}"\n' for line in CLEAN.split()),
    "thousands of comments": "# gain 1\n" * 3000 + CLEAN,
    "dates between blanks": "time speed load\n"
    + "".join(
        f"2024-01-05 0:00:{float(t):04.1f} {a} {b}\n" for t, a, b in csv.reader(BODY.split())
    ),
    "declared separator": "sep=;\n" + GERMAN,
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": "time,speed,load\n" + BODY.replace("\n", ",\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "title": "Brake test, run 4\n\n" + CLEAN,
    "details": "Operator,Kim,\nTime,10:15:00,\nRate,2,Hz\nChannels,2,\n,,\n" + CLEAN,
    "many details": "".join(f"Gain {n},{n},{n}\n" for n in range(99)) + CLEAN,
    "comments": "# a, b, c\n% 1, 2, 3\n" + CLEAN.replace("\n1,", "\n# 9,9,9\n1,") + "# end\n",
    "header as a comment": "# made by a script\n# " + CLEAN,
    "header as a comment, with blanks": "% " + CLEAN.replace(",", " "),
    "group names": ",Engine,Engine\n" + CLEAN,
    "units and descriptions": "time,speed,load\ns,m/s,%\nclock,at the wheel,of full\n" + BODY,
    "gains below the names": "time,speed,load\nGain,1,1\n" + BODY,
    "other case and spacing": " TIME , Speed ,LOAD\n" + BODY,
    "header again": CLEAN.replace("\n1,", "\ntime,speed,load\n1,"),
    "closing remark": CLEAN + "End of log\n",
    "last line cut short": CLEAN + "2,5.",
    "typographic minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "Fortran exponent": CLEAN.replace("4.75", "0.475D+01"),
    "text column": with_column("note", ["ok", "a; b", "1.2.3", "#1"]),
    "separators in a last text column": with_column("note", ["ok", "a, b", "c", "d"]),
    "line break in a quoted cell": with_column("note", ["ok", '"a\nb, c"', "c", "d"]),
    "stray quotes": with_column("note", ['"a', "b", '5" pipe', "d"]),
    "column with both decimal marks": with_column("x", ["1.5", '"1,5"', '"1,234"', "?!"]),
    "column with a stray byte": with_column("x", ["a", "é", "b", "c"]).encode("cp1252"),
    "two columns of one name": with_column("x,x", ["1,2"] * 4),
    "remark on one row": CLEAN.replace("load", "load,note").replace("20\n", "20,lap 2\n"),
    "index of a data frame": ",time,speed,load\n"
    + "".join(f"{n},{row}\n" for n, row in enumerate(BODY.split())),
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_a_file_reads_like_the_clean_one(saved, content):
    log = read(saved(content))
    (segment,) = log.segments
    assert (log.names, log.sample_time) == (("speed", "load"), 0.5)
    assert segment.time.tolist() == [0, 0.5, 1, 1.5]
    assert segment.values.tolist() == VALUES


def test_a_clean_file_needs_no_remark_and_is_known_by_its_hash(saved, said):
    assert read(saved(CLEAN)).sha256 == hashlib.sha256(CLEAN.encode()).hexdigest()
    assert not said.text


@pytest.mark.parametrize(
    "header",
    [
        "time [s],speed [m/s],load [°C]",
        "time (s),speed(m/s),load (°C)",
        "time / s,speed in m/s,load / °C",
        "time,speed,load\ns,m/s,°C",
        "time,speed,load\n[s],[m/s],(°C)",
        "time,speed [m/s],load [Â°C]",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_units_are_found(saved, header, encoding):
    assert read(saved(f"{header}\n{BODY}".encode(encoding))).units == ("m/s", "°C")


def test_names_that_look_like_units_are_names(saved):
    log = read(saved("Cell test\nt,V,A\n" + BODY), ["V", "A"])
    assert log.segments[0].values.tolist() == VALUES


@pytest.mark.parametrize(
    ("names", "encoding"),
    [("скорость,нагрузка", "cp1251"), ("エンジン回転数,アクセル開度", "cp932")],
)
def test_other_scripts_are_recognised_with_a_warning(saved, said, names, encoding):
    log = read(saved(f"time,{names}\n{BODY}".encode(encoding)), names.split(","))
    assert log.segments[0].values.tolist() == VALUES
    assert "--encoding" in said.text


def test_the_encoding_can_be_given(saved):
    path = saved(f"time,prędkość,load\n{BODY}".encode("cp1250"))
    assert read(path, ["prędkość"], encoding="cp1250").segments[0].values[0] == 1.5


@pytest.mark.parametrize("marker", ["", " ", "-", "NA", "n/a", "#N/A", "null"])
def test_a_marker_holds_the_last_sample(saved, marker):
    values = read(saved(CLEAN.replace("-2.25", marker))).segments[0].values
    assert values[:, 0].tolist() == [1.5, 1.5, 3, 4.75]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[(cell, nan) for cell in ("nan", "NaN", "-nan(ind)", "1.#QNAN", "#DIV/0!")],
        *[("inf", inf), ("-Inf", -inf), ("-1.#INF", -inf), ("3e38", 3e38)],
        *[("TRUE", 1), ("0x1F", 31), ('"1,234.5"', 1234.5), ('"1,234"', 1234), ("1'234.5", 1234.5)],
    ],
)
@pytest.mark.parametrize("row", [0, 1])
def test_a_written_sample_arrives_unchanged_even_if_bad(saved, cell, value, row):
    expected = np.array(VALUES)
    path = saved(CLEAN.replace(f",{expected[row, 0]},", f",{cell},"))
    expected[row, 0] = value
    assert_array_equal(read(path).segments[0].values, expected)


@pytest.mark.parametrize("cell", ["fast", "1.2.3", "1_0", "10²", "3 4", "12 V"])
@pytest.mark.parametrize(("old", "line"), [(",1.5,", 2), (",3,", 4)])
def test_a_cell_that_is_no_number_is_refused_with_its_place(saved, cell, old, line):
    with pytest.raises(InputError, match=f"log.csv, line {line}, column 'speed': '{cell}'"):
        read(saved(CLEAN.replace(old, f",{cell},")))


@pytest.mark.parametrize(("decimal", "first"), [(",", 1.25), (".", 1250)])
def test_a_mark_that_may_group_thousands_needs_the_option(saved, decimal, first):
    path = saved("time;speed\n0;1,250\n1;2,500\n2;3,750\n")
    with pytest.raises(InputError, match=r"line 2.*'1,250'.*--decimal"):
        read(path, ["speed"])
    assert read(path, ["speed"], decimal=decimal).segments[0].values[0] == first


def test_whole_numbers_that_seem_grouped_do_not_follow_the_other_columns(saved):
    with pytest.raises(InputError, match=r"'1,050'.*--decimal"):
        read(saved("time;speed\n0;750\n0,5;900\n1;1,050\n"), ["speed"])


def test_a_column_that_shows_its_decimal_comma_may_group_with_points(saved):
    path = saved("time;p\n0;999,5\n1;1.250\n2;101.325,25\n")
    assert read(path, ["p"]).segments[0].values.ravel().tolist() == [999.5, 1250, 101325.25]


@pytest.mark.parametrize("damaged", ["1,30", "1,3,0,30", "1,3,1.5,4.75,40"])
def test_a_row_with_shifted_cells_is_left_out_with_a_warning(saved, said, damaged):
    values = read(saved(CLEAN.replace("1,3,30", damaged) + "2,5,50\n2.5,6,60\n")).segments[0].values
    assert values[:4].tolist() == [VALUES[0], VALUES[1], VALUES[1], VALUES[3]]
    assert "line 4" in said.text


def test_a_name_without_a_column_is_warned_of(saved, said):
    read(saved("time,gear,speed,load\n" + BODY), ["speed"])
    assert "more names than its rows have cells" in said.text


@pytest.mark.parametrize("mark", ["", "# "])
def test_joined_logs_with_columns_in_another_order_are_refused(saved, mark):
    with pytest.raises(InputError, match="line 6"):
        read(saved(f"{mark}{CLEAN}{mark}time,load,speed\n2,50,5\n"))


def test_unquoted_decimal_commas_between_commas_are_refused(saved):
    with pytest.raises(InputError):
        read(saved(CLEAN.replace(".", ",") + "2,0,5,5,50\n2,5,6,5,60\n"))


def test_a_writer_may_leave_off_empty_cells_at_the_end_of_rows(saved):
    rows = [f"{n},{n}" + (f",{n}" if n % 3 else "") for n in range(1, 30)]
    values = read(saved("\n".join(["time,speed,load", *rows]))).segments[0].values
    assert values[:4].tolist() == [[1, 1], [2, 2], [3, 2], [4, 4]]


@pytest.mark.parametrize("above", ["", "Run 4 of the pump test\n", "# 1,2,3\n", "0,1,2\n"])
def test_columns_without_names_are_numbered(saved, above):
    log = read(saved(above + BODY), ["c2", "c3"], time="c1")
    assert log.segments[0].values.tolist() == VALUES


def test_channels_in_rows_are_read_on_request(saved):
    path = saved("time,0,0.5,1,1.5\nspeed,1.5,-2.25,3,4.75\nload,10,20,30,40\n")
    assert read(path, transposed=True).segments[0].values.tolist() == VALUES


def test_a_wide_table_without_names_is_turned_unless_that_is_declined(tmp_path, said):
    matrix = np.arange(300.0).reshape(3, 100) ** 2
    np.savetxt(path := tmp_path / "wide.dat", matrix)
    assert_array_equal(read(path, ["c2"], sample_time=1).segments[0].values[:, 0], matrix[1])
    assert "--no-transposed" in said.text
    log = read(path, ["c2"], sample_time=1, transposed=False)
    assert_array_equal(log.segments[0].values[:, 0], matrix[:, 1])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("time,speed,load\n", "no rows"),
        (bytes(range(256)) * 9, "is not text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        ("time,speed,load\n0,,1\n1,,2\n2,,3\n", "no samples of 'speed'"),
    ],
)
def test_a_file_without_data_is_refused(saved, content, cause):
    with pytest.raises(InputError, match=f"log.csv.*{cause}"):
        read(saved(content))


def test_a_missing_file_is_refused_with_the_nearest_name(saved):
    path = saved(CLEAN)
    with pytest.raises(InputError, match=r"does not exist. Did you mean 'log.csv'"):
        read(path.with_name("lgo.csv"))
    (empty := path.with_name("drives")).mkdir()
    with pytest.raises(InputError, match="folder"):
        read(empty)
