"""AUTOSAR system descriptions, built from their parts."""

import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from renfdi_codegen.errors import InputError

BIG = "MOST-SIGNIFICANT-BYTE-FIRST"


def xml(tag, *children, **fields):
    cells = (xml(key.upper().replace("_", "-"), value) for key, value in fields.items())
    return f"<{tag}>{''.join(map(str, [*cells, *children]))}</{tag}>"


def system(*elements, release="schema/r4.0"):
    package = xml("AR-PACKAGE", xml("ELEMENTS", *elements), short_name="P")
    return f'<AUTOSAR xmlns="http://autosar.org/{release}">{xml("AR-PACKAGES", package)}</AUTOSAR>'


def bus(name, frame, *pdus):
    """With one frame, of identifier 0x21, that holds these PDUs at these bits."""
    triggering = xml("CAN-FRAME-TRIGGERING", short_name="T", frame_ref=f"/P/{frame}", identifier=33)
    places = (xml("PDU-TO-FRAME-MAPPING", pdu_ref=f"/P/{p}", start_position=at) for p, at in pdus)
    return xml("CAN-CLUSTER", triggering, short_name=name) + xml(
        "CAN-FRAME", xml("PDU-TO-FRAME-MAPPINGS", *places), short_name=frame
    )


def pdu(name, signal, at=0, bits=8, network="", physical="", props="", **mapping):
    """With one signal."""
    placed = xml(
        "I-SIGNAL-TO-I-PDU-MAPPING", i_signal_ref=f"/P/{signal}", start_position=at, **mapping
    )
    return "".join(
        [
            xml("I-SIGNAL-I-PDU", props, short_name=name, i_signal_to_pdu_mappings=placed),
            xml("PDU-TRIGGERING", short_name=f"{name}T", i_pdu_ref=f"/P/{name}"),
            xml(
                "I-SIGNAL",
                network,
                short_name=signal,
                length=bits,
                system_signal_ref=f"/P/{signal}S",
            ),
            xml("SYSTEM-SIGNAL", physical, short_name=f"{signal}S"),
        ]
    )


def line(*numerator, **limits):
    top = "".join(xml("V", each) for each in numerator)
    ratio = xml("COMPU-RATIONAL-COEFFS", compu_numerator=top, compu_denominator=xml("V", 2))
    return xml("COMPU-SCALE", ratio, **limits)


def method(*scales):
    return xml("COMPU-METHOD", short_name="M", compu_internal_to_phys=xml("COMPU-SCALES", *scales))


SCALED = xml("SW-DATA-DEF-PROPS-CONDITIONAL", compu_method_ref="/P/M")
ONE = bus("Cab", "Fan", ("A", 0))


@pytest.mark.parametrize("where", ["network", "physical"])
def test_scaling_is_found_in_either_place(readings, where):
    codes = xml("COMPU-SCALE", lower_limit=250, upper_limit=255, compu_const=xml("VT", "Error"))
    arxml = system(ONE, pdu("A", "x", **{where: SCALED}), method(line(20, 1), codes))
    assert_array_equal(readings("021#03 021#FB", arxml)["x"], [11.5, nan])


def test_byte_order_sign_and_the_invalid_value(readings):
    invalid = xml("NUMERICAL-VALUE-SPECIFICATION", value="0x7FFF")
    props = xml("SW-DATA-DEF-PROPS-CONDITIONAL", base_type_ref="/P/B", invalid_value=invalid)
    signed = xml("SW-BASE-TYPE", short_name="B", base_type_encoding="2C")
    arxml = system(ONE, pdu("A", "x", 7, 16, props, packing_byte_order=BIG), signed)
    assert_array_equal(readings("021#FFFE 021#7FFF", arxml)["x"], [-2, nan])
    assert readings("021#FFFE", arxml.replace("2C", "BCD-P")) == {}


def test_each_pdu_lies_at_its_offset_and_so_does_its_update_bit(readings):
    late = pdu("B", "y", update_indication_bit_position=9)
    arxml = system(bus("Cab", "Fan", ("A", 0), ("B", 16)), pdu("A", "x"), late)
    assert readings("021#01020300 021#04000602", arxml) == {"x": [1, 4], "y": [6]}


@pytest.mark.parametrize(
    ("header", "order", "frame"),
    [
        ("SHORT", BIG, "0000060122" "0000050111"),
        ("SHORT", "MOST-SIGNIFICANT-BYTE-LAST", "0600000122" "0500000111"),
        ("LONG", BIG, "000000060000000122" "000000050000000111"),
    ],
)  # fmt: skip
def test_contained_pdus_are_found_by_their_headers(readings, header, order, frame):
    def contained(name, signal, code):
        props = xml("CONTAINED-I-PDU-PROPS", xml(f"HEADER-ID-{header}-HEADER", code))
        return pdu(name, signal, props=props)

    inner = (xml("CONTAINED-PDU-TRIGGERING-REF", f"/P/{name}T") for name in "AB")
    arxml = system(
        bus("Cab", "Fan", ("C", 0)),
        xml("CONTAINER-I-PDU", *inner, short_name="C", header_type=f"{header}-HEADER"),
        contained("A", "x", 5) + contained("B", "y", 6),
        xml("SYSTEM", container_i_pdu_header_byte_order=order),
    )
    assert readings(f"021##0{frame}", arxml) == {"x": [17], "y": [34]}


def test_multiplexed_and_secured_pdus_are_read(readings):
    parts = xml("DYNAMIC-PART-ALTERNATIVE", i_pdu_ref="/P/A", selector_field_code=2)
    parts += xml("STATIC-PART", i_pdu_ref="/P/B")
    selector = {"selector_field_start_position": 0, "selector_field_length": 4}
    arxml = system(
        bus("Cab", "Fan", ("S", 0)),
        xml("SECURED-I-PDU", short_name="S", payload_ref="/P/XT"),
        xml("PDU-TRIGGERING", short_name="XT", i_pdu_ref="/P/X"),
        xml("MULTIPLEXED-I-PDU", parts, short_name="X", **selector),
        pdu("A", "x", 8) + pdu("B", "y", 16),
    )
    assert readings("021#010305 021#020406", arxml) == {"x": [4], "y": [5, 6]}


def test_buses_that_share_an_identifier_need_a_choice(readings):
    arxml = system(ONE, bus("Roof", "Lid", ("B", 0)), pdu("A", "x"), pdu("B", "y"))
    assert readings("021#07", arxml, ":Roof") == {"y": [7]}
    for choice in "", ":Floor":
        with pytest.raises(InputError, match=":BUS, of Cab, Roof"):
            readings("021#07", arxml, choice)


@pytest.mark.parametrize(
    "scales", [[line(0, 1, 3)], [line(0, 1, upper_limit=9), line(5, 4, lower_limit=10)], []]
)
def test_a_scaling_that_is_no_straight_line_costs_its_signal(readings, said, scales):
    scaling = (
        method(*scales)
        if scales
        else method(line(0, 1)).replace("INTERNAL-TO-PHYS", "PHYS-TO-INTERNAL")
    )
    arxml = system(
        bus("Cab", "Fan", ("A", 0), ("B", 8)), pdu("A", "x", network=SCALED), pdu("B", "y"), scaling
    )
    assert readings("021#0102", arxml) == {"y": [2]}
    assert "left out Fan.x" in said.text


def test_what_is_not_supported_is_named(readings, said):
    with pytest.raises(InputError, match="AUTOSAR 4"):
        readings("021#07", system(ONE, pdu("A", "x"), release="3.2.3"))
    with pytest.raises(InputError, match="describes no CAN message"):
        readings("021#07", system(ONE, xml("CONTAINER-I-PDU", short_name="A")))
    assert "a container without headers" in said.text
