"""Raw CAN in every format, written by that format's own library."""

from datetime import UTC, datetime
from time import tzset

import can
import cantools
import numpy as np
import pytest
from asammdf import MDF, Signal, Source
from hypothesis import given
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from renfdi_codegen.errors import InputError
from renfdi_train.logs import LogOptions, read_logs
from renfdi_train.logs.opening import open_log
from renfdi_train.logs.opening.can.database import Database
from renfdi_train.logs.survey import survey

J1939 = """
BA_DEF_ "ProtocolType" STRING ;
BA_DEF_DEF_ "ProtocolType" "";
BA_ "ProtocolType" "J1939";
"""
AXLES = "".join(
    f'BO_ {16 + k} {axle}: 8 ECU\n SG_ Load : 0|8@1+ (2,0) [0|0] "kg" ECU\n'
    for k, axle in enumerate(["Steer", "Drive", "Tag"])
)
COOLANT = 'BO_ 2566844158 ET1: 8 ECU\n SG_ Coolant : 0|8@1+ (1,-40) [-40|210] "degC" ECU\n' + J1939


def frames(*rows, bus=0):
    """Six rounds, 0.1 s apart, of (identifier, first byte or bytes)."""
    return [
        can.Message(
            1_700_000_000 + k / 10 + at / 1000,
            identifier,
            identifier > 0x7FF,
            channel=bus,
            data=bytes([byte if isinstance(byte, int) else byte[k]]).ljust(8, b"\0"),
        )
        for k in range(6)
        for at, (identifier, byte) in enumerate(rows)
    ]


def save_mdf(path, messages):
    kinds = {"BusChannel": "u1", "ID": "u4", "IDE": "u1", "DataLength": "u1", "DataBytes": "(8,)u1"}
    rows = [(m.channel + 1, m.arbitration_id, m.is_extended_id, 8, list(m.data)) for m in messages]
    events = np.array(rows, [(f"CAN_DataFrame.{name}", kind) for name, kind in kinds.items()])
    time = np.array([message.timestamp for message in messages]) - messages[0].timestamp
    bus = Source("CAN", "CAN", "", Source.SOURCE_BUS, Source.BUS_TYPE_CAN)
    with MDF(version="4.10") as mdf:
        mdf.append([Signal(events, time, name="CAN_DataFrame", source=bus)], acq_source=bus)
        mdf.groups[0].channel_group.flags |= 2  # Its records are bus events.
        mdf.header.start_time = datetime.fromtimestamp(messages[0].timestamp, UTC)
        mdf.save(path, overwrite=True)


@pytest.fixture
def logged(tmp_path):
    """Writes frames and their DBC, and gives the log's path and the options to read it."""

    def write(messages, dbc, name="log.blf"):
        (tmp_path / "car.dbc").write_text('VERSION ""\nBU_: ECU\n' + dbc)
        path = tmp_path / name
        if path.suffix == ".mf4":
            save_mdf(path, messages)
        elif path.suffix == ".txt":
            lines = (
                f" ({m.timestamp:f})  can0  {m.arbitration_id:03X}   [8]  {m.data.hex(' ')}"
                for m in messages
            )
            path.write_text("\n".join(lines))
        else:
            with can.Logger(path) as writer:
                for message in messages:
                    writer(message)
        return path, LogOptions(dbc=tmp_path / "car.dbc")

    return write


def values(path, options, name):
    return read_logs([path], [name], options)[0].segments[0].values[:, 0]


def names(path, options):
    return [channel.name for group in survey(path, options).groups for channel in group.channels]


@pytest.mark.parametrize("suffix", ["mf4", "asc", "asc.gz", "blf", "trc", "log", "txt"])
def test_every_format_gives_the_same_names_and_values(logged, suffix):
    log = logged(frames((16, range(6)), (99, 1), (18, 7)), AXLES, f"log.{suffix}")
    assert names(*log) == ["Steer.Load", "Tag.Load"]
    (read,) = read_logs([log[0]], ["Steer.Load"], log[1])
    assert (read.sample_time, read.units) == (0.1, ("kg",))
    assert read.segments[0].values.ravel().tolist() == [0, 2, 4, 6, 8, 10]
    with pytest.raises(InputError, match="--dbc"):
        survey(log[0])


def test_a_name_does_not_move_to_another_message_when_one_is_missing(logged):
    log = logged(frames((17, 2), (18, 3)), AXLES)
    assert values(*log, "Drive.Load")[0] == values(*log, "Load#2")[0] == 4
    for name in "Steer.Load", "Load#1":
        with pytest.raises(InputError, match=r"no frame with 'Steer.Load'"):
            values(*log, name)
    with pytest.raises(InputError, match="could mean"):
        values(*logged(frames((18, 3)), AXLES), "Load")
    with pytest.raises(InputError, match="no frame that"):
        values(*logged(frames((99, 3)), AXLES), "Load")


def test_nor_to_another_bus(logged):
    log = logged(frames((16, 1)) + frames((16, 2), bus=1), AXLES)
    assert names(*log) == ["CAN1.Steer.Load", "CAN2.Steer.Load"]
    for name in "Steer.Load", "Load#2":
        with pytest.raises(InputError, match="Choose from"):
            values(*log, name)
    second = logged(frames((16, 2), bus=1), AXLES)
    assert values(*second, "CAN2.Steer.Load")[0] == 4
    with pytest.raises(InputError, match="no channel"):
        values(*second, "CAN1.Steer.Load")


def test_nor_to_another_sender(logged):
    engine, other = (0x18FEEE00, 130), (0x0CFEEE05, 60)
    both = logged(frames(engine, other), COOLANT, "both.blf")
    first, options = logged(frames(engine), COOLANT, "first.blf")
    second, _ = logged(frames(other), COOLANT, "second.blf")
    assert names(*both) == ["ET1.SA0.Coolant", "ET1.SA5.Coolant"]
    assert names(second, options) == ["ET1.SA5.Coolant"]
    with pytest.raises(InputError, match="could be another signal"):
        values(*both, "Coolant#2")
    # A bare name means what it meant in the first log.
    logs = read_logs([first, both[0]], ["Coolant"], options)
    assert [log.segments[0].values[0, 0] for log in logs] == [90, 90]
    with pytest.raises(InputError, match=r"is ET1.SA5.Coolant here, but was ET1.SA0.Coolant"):
        read_logs([first, second], ["Coolant"], options)


@pytest.mark.parametrize(
    ("signal", "table", "raw", "right"),
    [
        ('(1,0) [0|3] ""', '0 "Init" 1 "NoError" 2 "Error" 3 "Fail_Safe" 255 "SNA"',
         [0, 1, 2, 3, 255, 1], [0, 1, 2, 3, nan, 1]),
        ('(1,0) [0|0] ""', '0 "Invalid" 1 "Valid"', [0, 1] * 3, [0, 1] * 3),
        ('(2,0) [0|0] "V"', '0 "off" 9 "sensorFault" 254 "ausgefallen" 255 "?"',
         [0, 9, 253, 254, 255, 1], [0, nan, 506, nan, nan, 2]),
        ('(0.4,0) [0|0] "%"', '255 "full"', [255] * 6, [102] * 6),
        ('(1,0) [0|100] "%"', "", [0, 100, 101, 255, 4, 5], [0, 100, nan, nan, 4, 5]),
        ('(1,0) [0|1] "rpm"', "", [0, 50, 255, 3, 4, 5], [0, 50, 255, 3, 4, 5]),
        ('(1,0) [0|0] "enum"', '0 "Idle" 1 "Run" 2 "Error" 255 "Service"',
         [0, 1, 2, 255, 0, 1], [0, 1, 2, 255, 0, 1]),
        ('(1,0) [0|0] ""', '1 "Fault"', [0, 1] * 3, [0, 1] * 3),
        ('(1,0) [0|0] ""', '0 "Off" 255 "On"', [0, 255] * 3, [0, 255] * 3),
        ('(1,0) [0|0] "mm"', '0 "Init" 1 "Error"', range(6), [nan, nan, 2, 3, 4, 5]),
    ],
    ids=[
        "states", "a flag", "codes", "a word for a reading", "a range", "an unset range",
        "states with a unit", "one label", "all bits for on", "low codes",
    ],
)  # fmt: skip
def test_states_keep_their_numbers_and_codes_are_bad_samples(logged, signal, table, raw, right):
    dbc = f"BO_ 16 A: 8 ECU\n SG_ x : 0|8@1+ {signal} ECU\n" + f"VAL_ 16 x {table} ;" * bool(table)
    assert_allclose(values(*logged(frames((16, raw)), dbc), "x"), right)


def test_what_j1939_reserves_is_a_bad_sample(logged):
    log = logged(
        frames((0x18FEEE00, [40, 250, 251, 254, 255, 41])), COOLANT.replace("-40|210", "0|0")
    )
    assert_array_equal(values(*log, "Coolant"), [0, 210, nan, nan, nan, 1])


@given(
    st.data(), st.integers(1, 40), st.booleans(), st.booleans(), st.binary(min_size=12, max_size=12)
)
def test_any_signal_is_decoded_as_cantools_does(tmp_path, data, length, little, signed, payload):
    first = data.draw(st.integers(8, 96 - length))
    layout = f"{first if little else first ^ 7}|{length}@{int(little)}{'-' if signed else '+'}"
    dbc = (
        'VERSION ""\nBO_ 16 A: 12 ECU\n SG_ page M : 0|8@1+ (1,0) [0|0] "" ECU\n'
        f' SG_ x m7 : {layout} (0.5,3) [0|0] "" ECU\n'
    )
    (tmp_path / "a.dbc").write_text(dbc)
    rows = [b"\7" + payload[1:], b"\10" + payload[1:], b"\7"]
    sent = [(time, "CAN1", 16, row) for time, row in enumerate(rows)]
    (table,) = Database(tmp_path, LogOptions(dbc=tmp_path / "a.dbc")).tables(sent, None)
    column = [heading.name for heading in table.headings].index("x")
    right = cantools.database.load_string(dbc).decode_message(16, rows[0])["x"]
    assert next(table.read([column])).columns[0].tolist() == [right, None, None]


@pytest.mark.parametrize("suffix", ["mf4", "asc", "blf", "trc", "log"])
def test_every_format_tells_when_it_began(logged, suffix, monkeypatch):
    monkeypatch.setenv("TZ", "UTC")
    tzset()
    with open_log(*logged(frames((16, 1)), AXLES, f"log.{suffix}")) as catalogue:
        table = catalogue.tables[0]
        first = table.start + next(table.read([0])).columns[0][0]
    monkeypatch.undo()
    tzset()
    assert first == pytest.approx(1_700_000_000, abs=1e-3, rel=0)


def test_a_long_message_is_put_together_in_mdf_too(logged):
    announced = can.Message(5.0, 0x1CECFF00, channel=0, data=b"\x20\x09\0\2\xff\xee\xfe\0")
    packets = [
        can.Message(5.0 + k / 20, 0x1CEBFF00, channel=0, data=bytes([k, *[60 + k] * 7]))
        for k in (1, 2)
    ]
    dbc = COOLANT.replace("0|8@", "64|8@")
    (group,) = survey(*logged([announced, *packets], dbc, "log.mf4")).groups
    assert (group.channels[0].samples, group.channels[0].low) == (1, 22)
