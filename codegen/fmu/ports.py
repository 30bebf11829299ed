"""The FMU's variables. A port's place in the list is its value reference."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from renfdi_codegen.bank import Bank
from renfdi_codegen.reference.outputs import Field, fields_of

Type = Literal["Real", "Integer", "Boolean"]


def type_of(field: Field) -> Type:
    return "Real" if field.real else "Boolean" if field.type == "flag" else "Integer"


@dataclass(frozen=True)
class Port:
    name: str
    field: str  # Of `Outputs`; empty for an input.
    type: Type
    unit: str
    start: float  # Of an input.
    meaning: str

    @property
    def causality(self) -> str:
        return "output" if self.field else "input"


def ports_of(bank: Bank) -> list[Port]:
    """The signals in order, and then the fields of the output, signal by signal."""
    ports = [
        Port(
            c.name,
            "",
            "Real",
            unit,
            c.offset,
            "A known input." if c in bank.inputs else "A watched sensor.",
        )
        for c, unit in zip(bank.channels, bank.given_units, strict=True)
    ]
    for name, field in fields_of(bank).items():
        port = Port(name, name, type_of(field), "", 0, field.meaning)
        if not field.of:
            ports.append(port)
        for channel in field.channels(bank):
            unit = channel.unit * field.real
            ports.append(replace(port, name=f"{name}_{channel.name}", unit=unit))

    legal: dict[str, Port] = {}
    for port in ports:
        name = _printable(port.name)
        while name in legal:  # A channel may be called "bad_sample".
            name += "_"
        legal[name] = replace(port, name=name, unit=_printable(port.unit))
    return list(legal.values())


def references(ports: list[Port]) -> dict[str, int]:
    """The first value reference of each field of the output."""
    fields = [port.field for port in ports]
    return {name: fields.index(name) for name in fields if name}


def _printable(text: str) -> str:
    """With a blank for each character that XML or FMI forbids in a name."""
    return re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
