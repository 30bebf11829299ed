"""DBC files, statement by statement, so that a flaw costs no more than what it describes."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.can.messages import (
    EXTENDED,
    Bits,
    Condition,
    Message,
    Signal,
    identifier_of,
)

_UNSENT = "VECTOR__INDEPENDENT_SIG_MSG"  # It holds the signals that are in no frame.
_TEXT = r'"((?:[^"\\]|\\.)*+)"'
# A comment may hold anything. Any other statement goes on over lines that start with no word.
_STATEMENT = re.compile(
    rf'//.*|CM_[^"\n]*(?s:{_TEXT})\s*;|(?P<keyword>\w+)[ \t]*'
    r'(?P<rest>(?:"[^"\n]*"|[^;\n]|\n(?=[ \t]*[-\d"]))*+)'
)
_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*"
_NAME = re.compile(r"([^\s:]*)\s*(?:m(\d+))?([Mm])?")
_LAYOUT = re.compile(
    rf"[^\s:]+\s*(?:m\d+)?[Mm]?\s*:\s*(\d+)\s*\|\s*(\d+)\s*@\s*([01])\s*([-+])\s*"
    rf'\({_NUMBER},{_NUMBER}\)\s*\[{_NUMBER}\|{_NUMBER}\]\s*"([^"]*)"'
)
_ATTRIBUTE = re.compile(r'"(\w+)"\s*(?:BO_|SG_)\s+(\d+)\s+(?:(\w+)\s+)?"?([^"]*)"?')


@dataclass
class _Draft:
    """A message, while later statements add to it. Signals go by their short names."""

    identifier: int
    name: str
    signals: dict[str, Signal] = field(default_factory=dict)
    switches: list[str] = field(default_factory=list)
    pages: dict[str, tuple[str, tuple[tuple[int, int], ...]]] = field(default_factory=dict)
    """For each multiplexed signal, its multiplexer if stated, and that one's values."""
    format: str = ""


def messages(file: str, text: str) -> Iterator[Message]:
    drafts: dict[int, list[_Draft]] = defaultdict(list)
    flaws: dict[str, list[int]] = defaultdict(list)
    draft = None
    for statement in _STATEMENT.finditer(text):
        keyword, rest = statement.groupdict("").values()
        try:
            if keyword == "SG_" or _LAYOUT.match(rest):
                _add_signal(draft, rest)
            elif keyword in ("VAL_", "SIG_VALTYPE_", "SG_MUL_VAL_") and rest[:1].isdigit():
                _add_detail(drafts, keyword, *_parsed(r"(\d+)\s+([^\s:]+)(.*)", rest, keyword))
            elif keyword == "BA_" and (found := _ATTRIBUTE.match(rest)):
                _add_attribute(drafts, *found.groups(""))
            elif keyword not in ("", "CM_"):
                draft = None  # Should this be a flawed message, its signals go with it.
            if keyword == "BO_":
                number, name = _parsed(r"(\d+)\s+([^\s:]+)", rest, "the message")
                drafts[int(number)].append(draft := _Draft(int(number), name))
                if 0x7FF < int(number) < EXTENDED and name != _UNSENT:
                    raise ValueError("an identifier of over 11 bits is taken as extended")
        except ValueError as flaw:
            flaws[str(flaw)].append(statement.start())
    for cause, places in flaws.items():
        line = f"line {text.count(chr(10), 0, places[0]) + 1}" + " and others" * (len(places) > 1)
        logger.warning("%s, %s: %s.", file, line, cause)
    is_j1939 = _j1939_test(text)
    sent = (each for alike in drafts.values() for each in alike if each.name != _UNSENT)
    return (_message(each, is_j1939(each.format)) for each in sent)


def _j1939_test(text: str) -> Callable[[str], bool]:
    """Whether a message with this VFrameFormat, or none, is of J1939."""

    def stated(keyword: str, attribute: str) -> list[str]:
        return re.findall(rf'\b{keyword}\s+"{attribute}"\s*"?(\w*)', text)

    names = re.findall(_TEXT, "".join(re.findall(r'"VFrameFormat"\s+ENUM([^;]*)', text)))
    numbers = [str(at) for at, name in enumerate(names) if name == "J1939PG"] if names else ["3"]
    j1939 = {"J1939", "J1939PG", *numbers}
    defaults = *stated("BA_DEF_DEF_", "VFrameFormat"), *stated("BA_DEF_DEF_", "ProtocolType"), ""
    always = "J1939" in stated("BA_", "ProtocolType")
    return lambda own: always or (own or defaults[0]) in j1939


def _parsed(pattern: str, text: str, subject: str) -> tuple[str, ...]:
    if not (match := re.match(pattern, text, re.DOTALL)):
        raise ValueError(f"{subject} {text.strip()[:40]!r} cannot be read, and is left out")
    return match.groups()


def _add_signal(draft: _Draft | None, text: str) -> None:
    if draft is None:
        raise ValueError("a signal that follows no message is left out")
    name, page, is_switch = _parsed(_NAME.pattern, text, "the signal")
    key = name + "'" * sum(each.name == name for each in draft.signals.values())
    draft.switches += [key] * bool(is_switch)
    if page:
        draft.pages[key] = "", ((int(page), int(page)),)
    if not (layout := _LAYOUT.match(text)):
        draft.signals[key] = Signal(name, flaw="its line in the DBC is flawed")
        raise ValueError(f"the signal {name!r} of {draft.name} cannot be read, and is left out")
    start, length, order, sign, *numbers, unit = layout.groups()
    scale, offset, low, high = map(float, numbers)
    bits, kind = Bits(int(start), int(length), order == "1"), "i" if sign == "-" else "u"
    draft.signals[key] = Signal(name, bits, kind, scale, offset, (low, high), unit)


def _add_detail(drafts: dict[int, list[_Draft]], keyword: str, *parts: str) -> None:
    number, name, text = parts
    alike = *drafts.get(int(number), ()), *drafts.get(int(number) ^ EXTENDED, ())
    if not (draft := next((each for each in alike if name in each.signals), None)):
        raise ValueError(f"message {number} has no signal {name}, so its {keyword} is ignored")
    signal = draft.signals[name]
    if keyword == "VAL_":
        labels = re.findall(r'(-?\d+)(?:\.0*)?\s*"((?:\\"(?!\s+-?\d+\s+"|\s*$)|[^"])*)"', text)
        draft.signals[name] = replace(signal, labels={int(code): word for code, word in labels})
    elif keyword == "SG_MUL_VAL_":
        switch, spans = _parsed(r"\s*(\S+)(.*)", text, keyword)
        ranges = re.findall(r"(\d+)\s*-\s*(\d+)", spans)
        draft.pages[name] = switch, tuple((int(low), int(high)) for low, high in ranges)
    elif text.strip(": \t") != "0":
        draft.signals[name] = replace(signal, kind="f")


def _add_attribute(drafts: dict[int, list[_Draft]], *parts: str) -> None:
    key, number, name, value = parts
    for draft in drafts.get(int(number), ()):
        if key == "VFrameFormat":
            draft.format = value
        elif key == "SystemMessageLongSymbol":
            draft.name = value or draft.name
        elif key == "SystemSignalLongSymbol" and value and name in draft.signals:
            draft.signals[name] = replace(draft.signals[name], name=value)


def _message(draft: _Draft, is_j1939: bool) -> Message:
    identifier = identifier_of(draft.identifier)
    named = {name.lower(): signal.bits for name, signal in draft.signals.items()}
    is_container = named.keys() >= {"header_id", "header_dlc"} and draft.switches
    header = (named["header_id"], named["header_dlc"]) if is_container else None
    signals = (_multiplexed(draft, name) for name in draft.signals)
    own = tuple(each for each in signals if each.bits not in (header or ()))
    return Message(draft.name, identifier, own, is_j1939 and identifier >= EXTENDED, header)


def _multiplexed(draft: _Draft, name: str) -> Signal:
    """With the values that all multiplexers above it must have."""
    signal, chain = draft.signals[name], [name]
    conditions: list[Condition] = []
    while chain[-1] in draft.pages:
        switch, values = draft.pages[chain[-1]]
        above = [switch] if switch else [each for each in draft.switches if each not in chain]
        if len(above) != 1 or above[0] in chain or above[0] not in draft.signals or not values:
            return replace(signal, flaw="no SG_MUL_VAL_ in the DBC tells which multiplexer it has")
        if draft.signals[above[0]].flaw:
            return replace(signal, flaw="its multiplexer's line in the DBC is flawed")
        conditions.append((draft.signals[above[0]].bits, values))
        chain += above
    return replace(signal, conditions=tuple(conditions))
