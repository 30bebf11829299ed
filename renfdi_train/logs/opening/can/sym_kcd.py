"""PEAK's symbol files and Kayak's KCD, through cantools."""

import re
from collections.abc import Iterator
from typing import Any

from renfdi_train.logs.opening.can.messages import Bits, Message, Signal, identifier_of

# Version 5 differs in these words, and cantools takes only version 6.
_AS_VERSION_6 = {"FormatVersion=[56].*": "FormatVersion=6.0 //", "DLC=": "Len=", "enum ": "Enum="}


def messages(file: str, text: str) -> Iterator[Message]:
    from cantools.database import load_string

    if is_sym := not text.lstrip().startswith("<"):
        for old, new in _AS_VERSION_6.items():
            text = re.sub(f"(?m)^{old}", new, text)
    # Of several multiplexers in one section, cantools heeds the first alone.
    nested = re.findall(r'(?m)^\["?(.*?)"?\].*\n(?:(?!\[).*\n)*?Mux=.*\n(?:(?!\[).*\n)*?Mux=', text)
    database: Any = load_string(text + "\n", "sym" if is_sym else "kcd", strict=False)
    for each in database.messages:
        flaw = "nested multiplexers in SYM are not supported" * (each.name in nested)
        signals = tuple(_signal(each, signal, flaw) for signal in each.signals)
        identifier = identifier_of(each.frame_id, each.is_extended_frame)
        yield Message(each.name, identifier, signals, bus=each.bus_name or "")


def _signal(message: Any, signal: Any, flaw: str) -> Signal:
    pages = tuple((page, page) for page in signal.multiplexer_ids or ())
    switch = pages and message.get_signal_by_name(signal.multiplexer_signal)
    return Signal(
        signal.name,
        _bits(signal),
        "f" if signal.is_float else "i" if signal.is_signed else "u",
        signal.scale,
        signal.offset,
        (0, 0) if None in (limits := (signal.minimum, signal.maximum)) else limits,
        signal.unit or "",
        {code: str(label) for code, label in (signal.choices or {}).items()},
        ((_bits(switch), pages),) if pages else (),
        flaw,
    )


def _bits(signal: Any) -> Bits:
    return Bits(signal.start, signal.length, signal.byte_order == "little_endian")
