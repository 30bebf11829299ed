"""The dialects of each format of frames, whole and damaged."""

import random
import struct
import zlib
from contextlib import suppress
from datetime import UTC, datetime

import pytest

from renfdi_codegen.errors import InputError
from renfdi_train.logs import LogOptions
from renfdi_train.logs.opening import open_log
from renfdi_train.logs.survey import survey

DBC = """BO_ 33 ABC: 8 ECU
 SG_ x : 8|8@1+ (1,0) [0|0] "" ECU
BO_ 2147483681 Long: 12 ECU
 SG_ y : 88|8@1+ (1,0) [0|0] "" ECU
"""
TWELVE = "00 " * 11 + "2A"
ASC = "date Tue Oct 7 01:02:03.500 pm 2025\nbase hex  timestamps absolute\n"
CANEDGE = "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;ESI;RTR;DataBytes\n"


def trc(version, *lines):
    return f";$FILEVERSION={version}\n" + "".join(f"{line}\n" for line in lines)


def blf_object(kind, body, count=0, unit=2):
    header = struct.pack("<4sHHIIIHHq", b"LOBJ", 32, 1, 32 + len(body), kind, unit, 0, 0, count)
    return header + body + bytes(len(body) % 4)


def blf_frame(milliseconds, byte, flags=0):
    body = struct.pack("<HBBI8s", 1, flags, 2, 33, bytes([0, byte]))
    return blf_object(1, body, milliseconds * 10**6)


def blf(objects, packed=True):
    """In containers that end amid an object."""
    content, file = b"".join(objects), struct.pack("<4sI", b"LOGG", 144).ljust(144, b"\0")
    for part in (content[at : at + 110] for at in range(0, len(content), 110)):
        body = struct.pack("<H6xI4x", 2 * packed, len(part))
        body += zlib.compress(part) if packed else part
        file += struct.pack("<4sHHII", b"LOBJ", 16, 1, 16 + len(body), 10) + body
        file += bytes(len(body) % 4)
    return file


# Each has x = 17 at 0.5 s and x = 18 at 0.75 s, among events that are no data frames.
DIALECTS = {
    "asc": ASC + """Begin Triggerblock
        0.0 CANFD Start of measurement
        0.4 1 21 TxRq d 2 00 11
        0.5 1 21 Tx d 2 00 11 Length = 1 BitCount = 2 ID = 33
        0.6 1 21 Rx r 2
        0.6 1 ErrorFrame Flags = 0xe ID = 33
        0.6 CANFD 1 Rx ErrorFrame Form error 21 0 0 2 2 00 FF
        0.6 CANFD 1 TxRq 21 1 0 2 2 00 FF 0 0
        0.6 1 Statistic: D 1 R 0
        0.75 CANFD 1 Rx 21 ABC 1 0 2 2 00 12 0 0 3000 0 0 0 0 0
        End TriggerBlock""",
    "asc in decimal": "base dec\n0.5 1 33 Rx d 2 0 17\n0.75 CANFD 1 Rx 33 0 0 2 2 0 18 0\n",
    "asc with names": ASC + "0.5 1 ABC Rx d 2 00 11\n0.75 1 Fan Rx d 2 00 12 ID = 33\n",
    "asc without a header": "0.5 1 21 Rx d F 00 11 00 00 00 00 00 00\n0.75 1 21 Rx d 2 00 12",
    "asc in steps": ASC.replace("absolute", "relative") + """0.1 Start of measurement
        0.4 1 21 Rx d 2 00 11
        0.1 1 ErrorFrame
        0.15 1 21 Rx d 2 00 12""",
    "candump": """(0.5) can0 021#0011 T
        (0.6) can0 021#R2
        (0.7) can0 20000021#00FF000000000000
        (0.75) can0 021##10012""",
    "candump printed": """(0.5) can0 RX - - 021 [2] 00 11   '..'
        (0.6) can0 RX - - 021 [2] remote request
        (0.7) can0 RX - - 20000021 [8] 00 FF 00 00 00 00 00 00 ERRORFRAME
        (0.75) can0 TX B - 021 [02] 00 12""",
    "candump in steps": """(000.000000) can0 021#R
        (000.500000) can0 021#0011
        (000.200000) can0 021#R
        (000.050000) can0 021#0012""",
    "candump with dates": """(1970-01-01 00:00:00.500000) can0 021 [2] 00 11
        (1970-01-01 00:00:00.750000) can0 021 [2] 00 12""",
    "trc 1.0": """;  +-current number
        1) 500 0021 2 00 11
        2) 600 FFFFFFFF 4 00 00 00 08 -- -- -- -- BUSHEAVY
        3) 700 0021 2 RTR
        4) 750 0021 2 00 12""",
    "trc 1.1": trc("1.1", "1) 500.0 Rx 0021 2 00 11", "2) 600.0 Error 0021 2 00 FF",
                   "3) 750.0 Tx 0021 2 00 12"),
    "trc 1.2": trc("1.2", "1) 500,0 1 Rx 0021 2 00 11", "2) 750,0 1 Rx 0021 2 00 12"),
    "trc 1.3": trc("1.3", "1) 500.0 1 Rx 0021 - 2 00 11", "2) 750.0 1 Rx 0021 - 2 00 12"),
    "trc 2.1": trc("2.1", ";$COLUMNS=N,O,T,B,I,d,R,L,D", "1 500.0 DT 1 0021 Rx - 2 00 11",
                   "2 600.0 RR 1 0021 Rx - 2", "3 610.0 EV 1 a remark",
                   "4 750.0 FB 1 0021 Rx - 2 00 12"),
    "canedge": CANEDGE + "0.5;1;21;0;2;2;0;0;0;0;0;0011\n0.6;1;21;0;2;2;0;0;0;0;1;\n"
               "0.75;1;21;0;2;2;0;0;0;0;0;0012\n",
    "canedge, edited": "Data Bytes, ID, IDE, Data Length, Bus Channel, Timestamp Epoch\n"
                       "0011, 21, 0, 2, 1, 0.5\n0012, 21, 0, 2, 1, 0.75\n",
    "asc with CR": ASC.replace("\n", "\r") + "0.5 1 21 Rx d 2 00 11\r0.75 1 21 Rx d 2 00 12\r",
    "blf": blf([blf_frame(400, 17, 2), blf_frame(500, 17, 1), blf_frame(600, 99, 0x80),
                blf_object(65, b"a remark!"), blf_frame(750, 18)]),
}  # fmt: skip


@pytest.mark.parametrize("dialect", DIALECTS)
def test_only_data_frames_are_decoded(decoded, said, dialect):
    assert decoded(DIALECTS[dialect], DBC) == {"x": [(0.5, 17), (0.75, 18)]}
    assert "WARNING" not in said.text


@pytest.mark.parametrize(
    "log",
    [
        ASC + f"-0.5 CANFD 2 Rx 21x 1 0 9 12 {TWELVE} 0 0\n",
        f"(-0.5) can1 00000021##3{TWELVE.replace(' ', '')}\n",
        f"(-0.5) can1 00000021 [12] {TWELVE}\n",
        trc("2.1", ";$COLUMNS=N,O,T,B,I,d,R,L,D", f"1 -500 FD 2 00000021 Rx - 9 {TWELVE}"),
        trc("2.0", f"1 -500 FD 00000021 Rx 12 {TWELVE}"),
        CANEDGE + f"-0.5;2;21;1;9;12;0;1;1;0;0;{TWELVE.replace(' ', '')}\n",
        blf(
            [
                blf_object(
                    100,
                    struct.pack("<HBBI6xB5x", 2, 0, 9, 2**31 + 33, 12) + bytes.fromhex(TWELVE),
                    -50_000,
                    1,
                )
            ]
        ),
        blf(
            [
                blf_object(
                    101,
                    struct.pack("<BBBxI32x", 2, 9, 12, 2**31 + 33) + bytes.fromhex(TWELVE),
                    -5 * 10**8,
                )
            ]
        ),
    ],
    ids=["asc", "candump", "printed", "trc 2.1", "trc 2.0", "canedge", "blf", "blf 64"],
)
def test_can_fd_with_an_extended_identifier_before_time_zero(decoded, log):
    assert decoded(log, DBC) == {"y": [(-0.5, 42)]}


@pytest.mark.parametrize(
    ("stamps", "right"),
    [
        ([0, 1, 1, 1, 1], [0, 1, 2, 3, 4]),
        ([0, 0, 1, 0, 1, 0, 1], [0, 0, 1, 1, 2, 2, 3]),
        ([0, 0, 1, 1, 2, 2], None),
        ([0, 2, 1, 3, 5, 4, 6, 7], None),
        ([*range(20)] * 3, None),
    ],
    ids=["even steps", "bursts", "shared stamps", "jitter", "restarts"],
)
def test_steps_are_told_from_times(decoded, stamps, right):
    found = decoded("".join(f"({stamp:010f}) can0 021#0001\n" for stamp in stamps), DBC)
    assert [time for time, _ in found["x"]] == (right or stamps)


@pytest.mark.parametrize(
    ("head", "right"),
    [
        ("date Tue Oct 7 12:02:03.5 am 2025", (10, 7, 0, 2, 3, 500_000)),
        ("date Fr Mär 7 13:02:03 2025", (3, 7, 13, 2, 3)),
        (ASC + "Begin Triggerblock Tue Oct 7 02:00:00 pm 2025", (10, 7, 13, 2, 3, 500_000)),
        (ASC + "Begin Triggerblock Tue Oct 7 02:00:00 pm 2025\n0.0 Start", (10, 7, 14)),
        ("date 7/10/25", None),
    ],
)
def test_an_asc_log_starts_at_its_date(saved, head, right):
    log = saved(f"{head}\n0.5 1 21 Rx d 2 00 11\n")
    with open_log(log, LogOptions(dbc=saved(DBC, "a.dbc"))) as catalogue:
        assert catalogue.tables[0].start == (
            right and datetime(2025, *right, tzinfo=UTC).timestamp()
        )


def test_a_damaged_line_is_named_and_the_rest_is_read(decoded, said):
    log = "can0 021#00\n(0.5) can0 021#0011\n(0.6) can0 021#00F\n(0.75) can0 021#0012\n"
    assert decoded(log.encode("utf-16"), DBC) == {"x": [(0.5, 17), (0.75, 18)]}
    assert "2 of its lines are no whole frame, from line 1" in said.text


def test_a_last_line_that_is_cut_between_bytes_is_no_frame(decoded):
    assert decoded("(0.5) can0 021#001100\n(0.6) can0 021#0012", DBC) == {"x": [(0.5, 17)]}


@pytest.mark.parametrize(
    "log", ["can0 021#0011\n", "Time Stamp,ID,Extended,Dir,Bus,LEN,D1\n1,21,false,Rx,0,1,10\n"]
)
def test_other_logs_of_frames_are_refused_by_name(decoded, log):
    with pytest.raises(InputError, match=r"a candump without times|a table of raw CAN frames"):
        decoded(log, DBC)


SENT = [(k / 100, 100 + k) for k in range(1, 31)]


def lines(head, form):
    return (head + "".join(form.format(t=t, ms=1000 * t, x=x) + "\n" for t, x in SENT)).encode()


WHOLE = {
    "asc": lines(ASC, "{t:f} 1 21 Rx d 2 00 {x:02X}"),
    "asc in decimal": lines("base dec\n", "{t:f} 1 33 Rx d 2 0 {x}"),
    "asc with names": lines(ASC, "{t:f} 1 Fan Rx d 2 00 {x:02X} ID = 33"),
    "candump": lines("", "({t:f}) can0 021#00{x:02X}0000"),
    "candump printed": lines("", "({t:f}) can0 021 [2] 00 {x:02X}"),
    "trc": lines(trc("2.0"), "1 {ms:.3f} DT 0021 Rx 2 00 {x:02X}"),
    "canedge": lines(CANEDGE, "{t:f};1;21;0;2;2;0;0;0;0;0;00{x:02X}"),
    "blf": blf(blf_frame(round(1000 * t), x) for t, x in SENT),
    "blf unpacked": blf((blf_frame(round(1000 * t), x) for t, x in SENT), packed=False),
}


@pytest.mark.usefixtures("capped")
@pytest.mark.parametrize("kind", WHOLE)
def test_a_log_that_is_cut_anywhere_is_read_as_far_as_it_is_whole(decoded, kind):
    whole = WHOLE[kind]
    ends = [*random.Random(kind).sample(range(len(whole)), 25), *range(len(whole) - 8, len(whole))]
    for end in ends:
        try:
            found = decoded(whole[:end], DBC).get("x", [])
        except InputError:
            found = []
        assert found == SENT[: len(found)]
        assert len(found) >= len(SENT) * (end - 150) / len(whole) - 4
    assert decoded(whole, DBC) == {"x": SENT}


@pytest.mark.usefixtures("capped")
@pytest.mark.parametrize("kind", WHOLE)
def test_no_overwritten_bytes_hang_or_crash_a_reader(saved, kind):
    chance, options, read = random.Random(kind), LogOptions(dbc=saved(DBC, "a.dbc")), 0
    for _ in range(20):
        damaged, at = bytearray(WHOLE[kind]), chance.randrange(len(WHOLE[kind]))
        damaged[at : at + 4] = chance.choice([bytes(4), b"\xff" * 4, chance.randbytes(4)])
        with suppress(InputError):
            read += survey(saved(bytes(damaged)), options).groups[0].channels[0].name == "x"
    assert read >= 10


@pytest.mark.usefixtures("capped")
@pytest.mark.parametrize("size", [0, 15, 2**32 - 1])
def test_a_blf_object_of_an_impossible_size_ends_the_log(decoded, said, size):
    broken = blf_frame(600, 9)[:8] + struct.pack("<I", size) + blf_frame(600, 9)[12:]
    assert decoded(blf([blf_frame(500, 17), broken]), DBC) == {"x": [(0.5, 17)]}
    assert "is damaged or cut short, and is read up to 0.5 s" in said.text
