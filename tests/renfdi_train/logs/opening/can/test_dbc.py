"""DBC, SYM and KCD databases, with the flaws that real ones have."""

import pytest
from numpy import nan
from numpy.testing import assert_array_equal
from typer.testing import CliRunner

from renfdi_codegen.errors import InputError
from renfdi_train.cli import app
from renfdi_train.logs import LogOptions, expand_channels, read_logs


def signal(name, bits="0|8@1+", scale=1, unit=""):
    return f' SG_ {name} : {bits} ({scale},0) [0|0] "{unit}" ECU\n'


FAN = "BO_ 33 Fan: 8 ECU\n" + signal("duty")
LID = "BO_ 34 Lid: 8 ECU\n" + signal("angle")


@pytest.mark.parametrize(
    ("flawed", "warning"),
    [
        ('VAL_ 33 gone 0 "a" ;\n', "line 3: message 33 has no signal gone"),
        ("SIG_VALTYPE_ 99 gone : 1;\n", "line 3: message 99 has no signal gone"),
        (" SG_ noise : 8|8@1+ (1;0) ECU\n", "line 3: the signal 'noise' of Fan cannot be read"),
        ("BO_ x35 Horn: 8 ECU\n" + signal("loud"), "line 3: the message 'x35 Horn"),
        ("B0_ 35 Horn: 8 ECU\n" + signal("loud"), "line 4: a signal that follows no message"),
        ("BO_ 70000 Horn: 8 ECU\n" + signal("loud"), "line 3: an identifier of over 11 bits"),
        ('CM_ BO_ 33 "no end\n', ""),
        ('CM_ BO_ 33 "no semicolon"\n', ""),
        ('CM_ "was:\nBO_ 33 Old: 8 ECU\n' + signal("old").replace('""', r"\"\"") + '";\n', ""),
        ("// " + signal("old"), ""),
        ('BA_ "Undefined" BO_ 33 1;\nBA_DEF_ BO_ "Odd" FLOAT 0 1e+400;\n', ""),
    ],
)
def test_a_flawed_line_costs_no_other_message(readings, said, flawed, warning):
    assert readings("021#07 022#09", FAN + flawed + LID) == {"duty": [7], "angle": [9]}
    assert warning in said.text if warning else not said.text


def test_lapses_that_leave_no_doubt_are_read(readings):
    dbc = "BO_ 70000 2nd: 1 ECU\n" + signal("4x4", "8|8@1+", ".5") + signal("mode")
    dbc += 'VAL_ 70000 mode 0 "a;b"\n  1 "b" 2 "SNA"\n' + LID
    found = readings("00011170#0108 00011170#0208", dbc)
    assert found["4x4"] == [4, 4]
    assert_array_equal(found["mode"], [1, nan])


@pytest.mark.parametrize(
    ("encoding", "unit"), [("utf-8-sig", "°C"), ("cp1252", "°C"), ("utf-16", "°C"), ("cp932", "")]
)
def test_a_database_may_be_in_any_usual_encoding(saved, encoding, unit):
    # In Shift JIS, the last byte of this word is a backslash.
    comment = 'CM_ SG_ 33 duty "送風機の回転数の一覧表";\n' * (encoding == "cp932")
    text = "BO_ 33 Fan: 8 ECU\n" + signal("duty", "0|32@1+", unit=unit) + comment
    dbc = saved((text + "SIG_VALTYPE_ 33 duty : 1;\n").encode(encoding), "a.dbc")
    frames = saved("(1.0) can0 021#0000C03F\n(2.0) can0 021#000020C0\n")
    (log,) = read_logs([frames], ["duty"], LogOptions(dbc=dbc))
    assert (log.units, log.segments[0].values.ravel().tolist()) == ((unit,), [1.5, -2.5])


def test_long_names_replace_the_short_ones(readings):
    dbc = FAN + 'BA_ "SystemSignalLongSymbol" SG_ 33 duty "duty_cycle";\nVAL_ 33 duty 9 "SNA";'
    assert_array_equal(readings("021#07 021#09", dbc)["duty_cycle"], [7, nan])


def test_states_of_few_bits_keep_their_numbers(readings):
    dbc = "BO_ 33 Cab: 8 ECU\n" + signal("wiper", "0|2@1+", unit="SED") + signal("horn", "2|1@1+")
    dbc += 'VAL_ 33 wiper 0 "Off" 1 "Slow" 2 "Fast" 3 "Wash";\nVAL_ 33 horn 1 "Sounding";'
    assert readings("021#00 021#01 021#06 021#07", dbc) == {
        "wiper": [0, 1, 2, 3],
        "horn": [0, 0, 1, 1],
    }


PAGED = "BO_ 33 Query: 8 ECU\n" + "".join(
    signal(name, f"{8 * byte}|8@1+")
    for name, byte in [("service M", 0), ("item m2M", 1), ("oil m5", 2), ("air m6", 2)]
)
PAGES = "SG_MUL_VAL_ 33 oil item 5-5;\nSG_MUL_VAL_ 33 air item 6-7, 9-4000000000;\n"


def test_a_nested_signal_needs_all_its_multiplexers(readings):
    found = readings("021#02050A 021#02060B 021#05050C 021#02090D 021#02080E", PAGED + PAGES)
    assert (found["item"], found["oil"], found["air"]) == ([5, 6, 9, 8], [10], [11, 13])


def test_every_pdu_of_a_container_is_read(readings):
    dbc = "BO_ 33 Bundle: 64 ECU\n" + signal("Header_ID M", "7|24@0+")
    dbc += signal("Header_DLC", "31|8@0+") + signal("a m3", "32|8@1+") + signal("b m4", "40|8@1+")
    a, b, unknown, cut = "0000030111", "000004020022", "00000903FFFFFF", "0000040900"
    found = readings(f"021##0{a}{b}0000000000 021##0{unknown}{b}{a} 021##0{a}{cut}", dbc)
    assert found == {"a": [17] * 3, "b": [34] * 2}


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        (signal("x", "8|96@1+"), "it has 96 bits"),
        (signal("x", "16|8@1+"), "it ends in byte 3, and its frames have only 2"),
        (signal("x", "0|12@1+") + "SIG_VALTYPE_ 33 x : 1;", "no float has 12 bits"),
        (" SG_ x : 8|8@2+\n", "its line in the DBC is flawed"),
        (signal("p M") + signal("q m1M") + signal("x m1"), "no SG_MUL_VAL_"),
        (" SG_ p M : 8|\n" + signal("x m1"), "its multiplexer's line"),
    ],
)
def test_a_signal_that_cannot_be_read_is_named_with_the_reason(saved, lines, reason):
    log, dbc = saved("(1.0) can0 021#0701\n(2.0) can0 021#0801\n"), saved(FAN + lines, "a.dbc")
    result = CliRunner().invoke(app, ["inspect", str(log), "--dbc", str(dbc)])
    assert f"left out, as {reason}" in result.output
    assert "x" not in expand_channels(["*"], log, LogOptions(dbc=dbc))
    with pytest.raises(InputError, match=f"'x' cannot be read, as {reason}"):
        read_logs([log], ["x"], LogOptions(dbc=dbc))


def test_frames_that_no_message_or_two_describe_are_named(readings, said):
    assert readings("021#07 123#00", FAN + LID.replace("34", "33")) == {"duty": [7], "angle": [7]}
    assert "left out 0x123" in said.text
    assert "read as Fan and as Lid" in said.text


SYM = """FormatVersion={} // Do not edit this line!
Title="Fan"
{{ENUMS}}
{}Modes(0="Off", 1="On", 3="SNA")
{{SEND}}
[Fan]
ID=021h
{}=4
Mux=Page 0,8 1
{}Var=turns signed 8,16 -m /u:rpm /f:2
Var=mode unsigned 24,2 /e:Modes
"""


@pytest.mark.parametrize("words", [("5.0", "enum ", "DLC"), ("6.0", "Enum=", "Len")])
def test_both_versions_of_sym_are_read(readings, words):
    found = readings("021#01FFFE01 021#02000000 021#01010003", SYM.format(*words, ""))
    assert found["turns"] == [-4, 512]
    assert_array_equal(found["mode"], [1, nan])
    assert readings("021#01FFFE01", SYM.format(*words, "Mux=Sub 28,4 2\n")) == {}


def test_kcd_is_read(readings):
    kcd = """<NetworkDefinition xmlns="http://kayak.2codeornot2code.org/1.0"><Document/>
    <Bus name="Cab"><Message id="0x021" name="Fan" length="1">
    <Signal name="duty" offset="0" length="8"><Value slope="0.5"/></Signal>
    </Message></Bus></NetworkDefinition>"""
    assert readings("021#07", kcd) == {"duty": [3.5]}


@pytest.mark.parametrize(
    ("database", "refusal"),
    [
        ("time,speed\n0,1\n", "describes no CAN message"),
        (bytes(range(256)), "is no DBC, ARXML, SYM or KCD"),
        ("FormatVersion=6.0\n{SEND}\n[Fan]\nID=?\n", "cannot be read as SYM .*line 4"),
    ],
)
def test_what_is_no_database_is_refused(readings, database, refusal):
    with pytest.raises(InputError, match=refusal):
        readings("021#07", database)
