"""What makes a message one of J1939, and the transport protocol."""

import pytest

TANKS = """BO_ 2566869246 Tanks: 10 ECU
 SG_ first : 0|8@1+ (1,0) [0|0] "l" ECU
 SG_ last : 72|8@1+ (1,0) [0|0] "l" ECU
"""
J1939 = TANKS + 'BA_ "ProtocolType" "J1939";\n'
FORMATS = 'BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","J1939PG";\n'


def announced(sender="07", to="FF", control="20"):
    return f"1CEC{to}{sender}#{control}0A0002FF50FF00 "


def packet(number, byte, sender="07", to="FF"):
    return f"1CEB{to}{sender}#{number:02X}{f'{byte:02X}' * 7} "


@pytest.mark.parametrize(
    ("attributes", "senders"),
    [
        ('BA_DEF_DEF_ "ProtocolType" "J1939";', 2),
        (FORMATS + 'BA_ "VFrameFormat" BO_ 2566869246 2;', 2),
        (FORMATS + 'BA_DEF_DEF_ "VFrameFormat" "J1939PG";', 2),
        ('BA_DEF_ BO_ "VFrameFormat" INT 0 3;\nBA_DEF_DEF_ "VFrameFormat" 3;', 2),
        ('BA_DEF_DEF_ "ProtocolType" "J1939";\nBA_DEF_DEF_ "VFrameFormat" "ExtendedCAN";', 1),
    ],
)
def test_any_sender_counts_only_in_j1939(readings, attributes, senders):
    assert len(readings("18FF50FE#01 0CFF5003#02", TANKS + attributes)) == senders


def test_transfers_of_several_senders_may_cross(readings):
    frames = announced() + announced("09", "21", "10") + packet(1, 1) + packet(1, 3, "09", "21")
    frames += packet(1, 4, "09", "21") + packet(2, 2) + packet(2, 5, "09", "21")
    assert readings(frames, J1939) == {
        "Tanks.SA7.first": [1],
        "Tanks.SA7.last": [2],
        "Tanks.SA9.first": [4],  # It was sent again.
        "Tanks.SA9.last": [5],
    }


@pytest.mark.parametrize(
    "broken",
    [packet(2, 9), packet(1, 9), packet(1, 9) + "001#00 " * 20 + packet(2, 9)],
    ids=["first lost", "last lost", "last of a later one"],
)
def test_a_message_that_lacks_a_packet_is_left_out(readings, said, broken):
    frames = announced() + broken + announced() + packet(1, 1) + packet(2, 2) + packet(2, 9)
    assert readings(frames, J1939) == {"Tanks.SA7.first": [1], "Tanks.SA7.last": [2]}
    assert "1 of J1939's long messages lack packets" in said.text
