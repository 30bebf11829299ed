"""System descriptions of AUTOSAR 4. What is not known to be read right is left out by name."""

from collections.abc import Iterator
from dataclasses import replace
from xml.etree.ElementTree import Element, fromstring

from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.can.messages import Bits, Condition, Message, Signal, identifier_of

_BIG = "MOST-SIGNIFICANT-BYTE-FIRST"
_KINDS = {"NONE": "u", "BOOLEAN": "u", "2C": "i", "IEEE754": "f"}
_HEADERS = {"SHORT-HEADER": (24, 8), "LONG-HEADER": (32, 32)}  # Bits of the ID and the length.
_MOST_LABELS = 2**12


def messages(file: str, text: str) -> Iterator[Message]:
    system = _System(fromstring(text))
    for cluster in [*system.root.iter("CAN-CLUSTER"), *system.root.iter("J-1939-CLUSTER")]:
        for triggering in cluster.iter("CAN-FRAME-TRIGGERING"):
            try:
                yield system.message(cluster, triggering)
            except ValueError as flaw:
                name = _text(triggering, "SHORT-NAME")
                logger.warning("%s: %s is left out, as %s.", file, name, flaw)


class _System:
    def __init__(self, root: Element) -> None:
        if "autosar.org/schema/r4" not in root.tag:
            raise ValueError("it is no system description of AUTOSAR 4")
        self.root, self._paths = root, dict(_named(root, ""))
        self._little_headers = _text(root, ".//CONTAINER-I-PDU-HEADER-BYTE-ORDER", _BIG) != _BIG

    def message(self, cluster: Element, triggering: Element) -> Message:
        frame, header = self._target(triggering, "FRAME-REF"), None
        signals: list[Signal] = []
        for mapping in (mappings := frame.findall("*/PDU-TO-FRAME-MAPPING")):
            pdu = self._target(mapping, "PDU-REF")
            at = _integer(mapping, "START-POSITION", "0") & ~7
            if header := self._header(pdu):
                if at or len(mappings) > 1:
                    raise ValueError("a container that shares its frame is not supported")
                signals += self._contained(pdu, header)
            else:
                signals += self._signals(pdu, at, _updated(mapping, 0))
        extended = _text(triggering, "CAN-ADDRESSING-MODE") == "EXTENDED"
        identifier = identifier_of(_integer(triggering, "IDENTIFIER"), extended)
        name, bus = _text(frame, "SHORT-NAME"), _text(cluster, "SHORT-NAME")
        is_j1939 = extended and cluster.tag == "J-1939-CLUSTER"
        return Message(name, identifier, tuple(signals), is_j1939, header, bus)

    def _target(self, element: Element, reference: str) -> Element:
        if (path := _text(element, reference)) not in self._paths:
            raise ValueError(f"it refers to {path or reference!r}, which is not in the file")
        return self._paths[path]

    def _header(self, pdu: Element) -> tuple[Bits, Bits] | None:
        if not (sizes := _HEADERS.get(_text(pdu, "HEADER-TYPE"))):
            return None
        first, little = 0 if self._little_headers else 7, self._little_headers
        return Bits(first, sizes[0], little), Bits(first + sizes[0], sizes[1], little)

    def _contained(self, container: Element, header: tuple[Bits, Bits]) -> Iterator[Signal]:
        for reference in container.iter("CONTAINED-PDU-TRIGGERING-REF"):
            pdu = self._target(self._target(reference, "."), "I-PDU-REF")
            code = _integer(pdu, f"*/HEADER-ID-{_text(container, 'HEADER-TYPE')}")
            yield from self._signals(pdu, 8 * header[1].size, ((header[0], ((code, code),)),))

    def _signals(self, pdu: Element, at: int, given: tuple[Condition, ...]) -> Iterator[Signal]:
        """Those of a PDU that starts at this bit."""
        if pdu.tag == "CONTAINER-I-PDU":
            raise ValueError("a container without headers, or in another PDU, is not supported")
        if pdu.tag == "SECURED-I-PDU" and _text(pdu, "USE-AS-CRYPTOGRAPHIC-I-PDU") != "true":
            if _text(pdu, "USE-SECURED-PDU-HEADER", "NO-HEADER") != "NO-HEADER":
                raise ValueError("a secured PDU with a header is not supported")
            payload = self._target(self._target(pdu, "PAYLOAD-REF"), "I-PDU-REF")
            yield from self._signals(payload, at, given)
        for part in [*pdu.iter("STATIC-PART"), *pdu.iter("DYNAMIC-PART-ALTERNATIVE")]:
            chosen: tuple[Condition, ...] = ()
            if part.tag != "STATIC-PART":
                code = _integer(part, "SELECTOR-FIELD-CODE")
                start = at + _integer(pdu, "SELECTOR-FIELD-START-POSITION")
                little = _text(pdu, "SELECTOR-FIELD-BYTE-ORDER") != _BIG
                selector = Bits(start, _integer(pdu, "SELECTOR-FIELD-LENGTH"), little)
                chosen = ((selector, ((code, code),)),)
            yield from self._signals(self._target(part, "I-PDU-REF"), at, given + chosen)
        mappings = pdu.findall("*/I-SIGNAL-TO-I-PDU-MAPPING")
        of_group = {
            _text(member, "."): _updated(mapping, at)
            for mapping in mappings
            if _text(mapping, "I-SIGNAL-GROUP-REF") and _updated(mapping, at)
            for member in self._target(mapping, "I-SIGNAL-GROUP-REF").iter("I-SIGNAL-REF")
        }
        for mapping in mappings:
            if path := _text(mapping, "I-SIGNAL-REF"):
                conditions = given + _updated(mapping, at) + of_group.get(path, ())
                try:
                    yield replace(self._signal(mapping, at), conditions=conditions)
                except ValueError as flaw:
                    yield Signal(path.rpartition("/")[2], flaw=str(flaw))

    def _signal(self, mapping: Element, at: int) -> Signal:
        network = self._target(mapping, "I-SIGNAL-REF")
        if network.find("DATA-TRANSFORMATIONS/*") is not None:
            raise ValueError("a signal that a transformer serialises is not supported")

        def stated(reference: str) -> list[Element]:
            """How it is on the network comes before how it is in the system."""
            system = [self._target(each, ".") for each in network.findall("SYSTEM-SIGNAL-REF")]
            found = (each for owner in [network, *system] for each in owner.iter(reference))
            return [self._target(each, ".") for each in found]

        encodings = (_text(each, ".//BASE-TYPE-ENCODING") for each in stated("BASE-TYPE-REF"))
        if (encoding := next(filter(None, encodings), "NONE")) not in _KINDS:
            raise ValueError(f"the encoding {encoding} is not supported")
        methods = stated("COMPU-METHOD-REF")
        units = [self._target(each, "UNIT-REF") for each in methods if _text(each, "UNIT-REF")]
        names = (
            _text(u, "DISPLAY-NAME") or _text(u, "SHORT-NAME") for u in stated("UNIT-REF") + units
        )
        start = at + _integer(mapping, "START-POSITION")
        bits = Bits(
            start, _integer(network, "LENGTH"), _text(mapping, "PACKING-BYTE-ORDER") != _BIG
        )
        unit = next((name for name in names if name != "NoUnit"), "")
        signal = Signal(_text(network, "SHORT-NAME"), bits, _KINDS[encoding], unit=unit)
        if _text(network, invalid := ".//INVALID-VALUE//VALUE"):
            signal = replace(signal, labels={_integer(network, invalid): "invalid"})
        scaling = (each for each in methods if each.find(".//COMPU-SCALE") is not None)
        return next((_scaled(signal, each) for each in scaling), signal)


def _scaled(signal: Signal, method: Element) -> Signal:
    labels, lines, ends = dict(signal.labels), set(), []
    for scale in (scales := method.findall("COMPU-INTERNAL-TO-PHYS/*/COMPU-SCALE")):
        top = [float(each.text or "") for each in scale.findall("*/COMPU-NUMERATOR/V")]
        bottom = [float(each.text or "") for each in scale.findall("*/COMPU-DENOMINATOR/V")] or [1]
        if (label := _text(scale, "COMPU-CONST/VT")) and not _text(scale, "MASK"):
            low = _integer(scale, "LOWER-LIMIT", _text(scale, "UPPER-LIMIT"))
            codes = range(low, _integer(scale, "UPPER-LIMIT", str(low)) + 1)
            labels = dict.fromkeys(codes[-_MOST_LABELS:], label) | labels
        elif len(top) > 1 and bottom[0] and not any(top[2:] + bottom[1:]):
            lines.add((top[1] / bottom[0], top[0] / bottom[0]))
            ends += [_number(scale, "LOWER-LIMIT", "-inf"), _number(scale, "UPPER-LIMIT", "inf")]
        elif scale.find("COMPU-CONST/V") is not None or top:
            scales = []
    if len(lines) > 1 or not scales:
        raise ValueError(f"its scaling {_text(method, 'SHORT-NAME')} is not one straight line")
    factor, offset = lines.pop() if lines else (1.0, 0.0)
    values = [end * factor + offset for end in ends] or [0]
    limits = min(values), max(values)
    return replace(signal, scale=factor, offset=offset, limits=limits, labels=labels)


def _named(element: Element, path: str) -> Iterator[tuple[str, Element]]:
    """All that a reference can name. On the way, tags lose their namespace."""
    for child in element:
        child.tag = child.tag.rpartition("}")[2]
    if name := _text(element, "SHORT-NAME"):
        yield (path := f"{path}/{name}"), element
    for child in element:
        yield from _named(child, path)


def _updated(mapping: Element, at: int) -> tuple[Condition, ...]:
    if not _text(mapping, tag := "UPDATE-INDICATION-BIT-POSITION"):
        return ()
    return ((Bits(at + _integer(mapping, tag), 1), ((1, 1),)),)


def _text(element: Element, path: str, default: str = "") -> str:
    return (element.findtext(path) or "").strip() or default


def _number(element: Element, path: str, default: str = "") -> float:
    if not (text := _text(element, path, default).lower()):
        raise ValueError(f"it has no {path.rpartition('/')[2]}")
    return int(text, 0) if text.startswith(("0x", "0b")) else float(text)


def _integer(element: Element, path: str, default: str = "") -> int:
    return int(_number(element, path, default))
