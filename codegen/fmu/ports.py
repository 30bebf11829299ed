"""The FMU's variables. A port's place in the list is its value reference."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from renfdi_codegen.bank import Bank

Type = Literal["Real", "Integer", "Boolean"]


@dataclass(frozen=True)
class Field:
    """One field of `Outputs`."""

    name: str
    type: Type
    for_each_sensor: bool
    meaning: str


OUTPUTS = (
    Field("residual", "Real", True, "The estimated fault."),
    Field("corrected", "Real", True, "The reading minus the estimated fault."),
    Field("statistic", "Real", True, "The test fails when this exceeds the threshold."),
    Field("threshold", "Real", True, "Follows the operating point."),
    Field("verdict", "Integer", True, "Before debouncing: 0 none, 1 passed, 2 failed."),
    Field("alarm", "Boolean", True, "This sensor is to blame."),
    Field("bad_sample", "Boolean", False, "A signal was NaN, infinite or absurd."),
    Field("out_of_range", "Boolean", False, "An input is outside the range of training."),
    Field("unexplained", "Boolean", False, "More alarms than sensor faults explain."),
)


@dataclass(frozen=True)
class Port:
    name: str
    field: str  # Of `Outputs`; empty for an input.
    type: Type
    unit: str
    start: float
    meaning: str

    @property
    def causality(self) -> str:
        return "output" if self.field else "input"


def ports_of(bank: Bank) -> list[Port]:
    """The signals in order, and then the fields of the output, sensor by sensor."""
    ports = [Port(c.name, "", "Real", c.unit, c.offset, "A known input.") for c in bank.inputs]
    ports += [Port(c.name, "", "Real", c.unit, c.offset, "A watched sensor.") for c in bank.sensors]
    for field in OUTPUTS:
        port = Port(field.name, field.name, field.type, "", 0, field.meaning)
        if not field.for_each_sensor:
            ports.append(port)
            continue
        for sensor in bank.sensors:
            unit = sensor.unit if field.type == "Real" else ""
            start = sensor.offset if field.name == "corrected" else 0
            ports.append(replace(port, name=f"{field.name}_{sensor.name}", unit=unit, start=start))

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
    return {field.name: fields.index(field.name) for field in OUTPUTS}


def _printable(text: str) -> str:
    """With a blank for each character that XML or FMI forbids in a name."""
    return re.sub("[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", text)
