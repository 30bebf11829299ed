"""What a calibration tool may see and change, for the ASAM MCD-2 MC (A2L) description."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.declaration import Constant, Unit
from renfdi_codegen.c import syntax
from renfdi_codegen.c.fixed import LIMIT, MAX_WEIGHT, FixedPoint
from renfdi_codegen.format.c_struct import Calibration, Entry
from renfdi_codegen.format.identifiers import identifiers
from renfdi_codegen.reference.outputs import Field, fields_of

LARGEST_FLOAT = 1e30

Heading = tuple[str, str]  # A group's part of an identifier, and its meaning.


@dataclass(frozen=True)
class Conversion:
    """The physical value is `factor * stored + offset`, or else a word of an enumeration."""

    name: str
    unit: str = ""
    factor: float = 1.0
    offset: float = 0.0
    words: type[IntEnum] | None = None

    def physical(self, stored: float) -> float:
        return self.factor * stored + self.offset


@dataclass(frozen=True)
class Variable:
    label: str
    meaning: str
    member: str  # Its path within the C object.
    type: str
    conversion: Conversion | None
    low: float
    high: float
    groups: tuple[Heading, ...]  # From the outermost in.


@dataclass
class Group:
    """A folder in the tool's tree of variables. Its members are given by their labels."""

    meaning: str
    measurements: list[str] = field(default_factory=list)
    characteristics: list[str] = field(default_factory=list)
    subgroups: list[str] = field(default_factory=list)


def template_context(
    bank: Bank, name: str, calibration: Calibration, fixed: FixedPoint | None
) -> dict[str, Any]:
    variables = _Variables(bank, name, fixed)
    measurements = list(variables.measurements())
    tunable = (e for e in calibration.entries() if variables.constant(e).unit is not Unit.PLACE)
    characteristics = [variables.characteristic(entry) for entry in tunable]
    conversions = dict.fromkeys(v.conversion for v in measurements + characteristics)
    return {
        "measurements": measurements,
        "characteristics": characteristics,
        "conversions": [conversion for conversion in conversions if conversion],
        "groups": _groups(name, measurements, characteristics),
        "quoted": quoted,
    }


def identifier(text: str) -> str:
    """Each part between the dots of an A2L identifier must start with a letter or an underscore."""
    return re.sub(r"\.(?=\d)", "._", text)


def quoted(text: str) -> str:
    """An A2L string of printable ASCII, within the 255 characters that tools take."""
    return '"' + syntax.comment(text)[:120].replace("\\", "\\\\").replace('"', "'") + '"'


def _groups(
    root: str, measurements: list[Variable], characteristics: list[Variable]
) -> dict[str, Group]:
    """The tree that the variables' headings make, by name and with the root first."""
    groups = {root: Group("Sensor-fault monitor")}

    def innermost(variable: Variable) -> Group:
        name = root
        for word, meaning in variable.groups:
            parent, name = name, f"{name}.{word}"
            if name not in groups:
                groups[name] = Group(meaning)
                groups[parent].subgroups.append(name)
        return groups[name]

    for variable in measurements:
        innermost(variable).measurements.append(variable.label)
    for variable in characteristics:
        innermost(variable).characteristics.append(variable.label)
    return groups


class _Variables:
    """Makes the variables of a bank, each with the conversion that its arithmetic needs."""

    def __init__(self, bank: Bank, name: str, fixed: FixedPoint | None) -> None:
        self._bank, self._name, self._fixed = bank, name, fixed
        self._words = identifiers([channel.name for channel in bank.channels])
        self._type = "SLONG" if fixed else "FLOAT32_IEEE"
        self._limits = {
            name: [
                np.broadcast_to(limit, getattr(bank.decision, name).shape)
                for limit in bank.decision.limits(constant, bank.channels, len(bank.inputs))
            ]
            for name, constant in bank.decision.constants().items()
        }

    def constant(self, entry: Entry) -> Constant:
        return self._bank.decision.constants()[entry.name]

    def measurements(self) -> Iterator[Variable]:
        for name, output in fields_of(self._bank).items():
            if not output.of and name != "bad_sample":
                yield self._measurement(output, name, name, ())
            for k, channel in enumerate(output.channels(self._bank)):
                j = self._bank.channels.index(channel)
                yield self._measurement(output, f"{name}_{self._words[j]}", f"{name}[{k}]", (j,))

    def characteristic(self, entry: Entry) -> Variable:
        constant = self.constant(entry)
        low, high = (each[entry.index].item() for each in self._limits[entry.name])
        texts = *self._texts(entry.label, constant.meaning, entry.signals), entry.path
        # A link belongs to the signal that it leads into, if any. Each matrix has its own group.
        groups = self._headings(entry.signals[:-1] if constant.links else entry.signals[:1])
        if constant.links or (constant.axes and not groups):
            groups += ((entry.name, constant.meaning),)
        if constant.whole:
            return Variable(*texts, "SLONG", None, low, high, groups)

        conversion = self._conversion(constant.unit, entry.signals)
        counts = LIMIT if constant.unit in (Unit.VALUE, Unit.READING) else MAX_WEIGHT
        if self._fixed and low > 0:  # It must not round to zero.
            low = max(low, conversion.factor)
        low, high = np.clip([low, high], *self._room(conversion, counts)).tolist()
        # The limits hold the value as it is stored, which fixed point has rounded or saturated.
        value = conversion.physical(float(entry.value))
        return Variable(*texts, self._type, conversion, min(low, value), max(high, value), groups)

    def _measurement(
        self, output: Field, label: str, member: str, signals: tuple[int, ...]
    ) -> Variable:
        texts = *self._texts(label, output.meaning, signals), member
        groups = self._headings(signals)
        if output.real:
            unit = Unit.READING if output.type == "reading" else Unit.VALUE
            conversion = self._conversion(unit, signals)
            return Variable(*texts, self._type, conversion, *self._room(conversion, LIMIT), groups)
        if isinstance(output.type, str):
            return Variable(*texts, "UBYTE", None, 0, 1, groups)
        verbal = Conversion(f"{self._name}_{output.type.__name__.lower()}", words=output.type)
        return Variable(*texts, "UBYTE", verbal, 0, max(output.type).value, groups)

    def _texts(self, label: str, meaning: str, signals: tuple[int, ...]) -> tuple[str, str]:
        about = " from ".join(self._bank.channels[j].name for j in signals)
        return identifier(f"{self._name}_{label}"), meaning + f" ({about})" * bool(about)

    def _headings(self, signals: tuple[int, ...]) -> tuple[Heading, ...]:
        return tuple((f"signal_{self._words[j]}", self._bank.channels[j].name) for j in signals)

    def _conversion(self, unit: Unit, signals: tuple[int, ...]) -> Conversion:
        signals = signals if unit is not Unit.NUMBER else ()
        kind = {Unit.VALUE: "difference", Unit.NUMBER: "gain"}.get(unit, unit.name.lower())
        words = ".".join(self._words[j] for j in signals)
        name = identifier(f"{self._name}_{kind}_{words}".rstrip("_"))
        units = [self._bank.channels[j].unit for j in signals]
        if unit is Unit.PER_VALUE:
            units.insert(0, "")
        text = f"{units[0] or 1}/({units[1]})" if units[1:] and units[1] else "".join(units)
        if not (fixed := self._fixed):
            return Conversion(name, text)
        factor = float(fixed.count_of(unit, *fixed.resolutions[list(signals)]))
        offset = factor * int(fixed.zeros[signals[0]]) if unit is Unit.READING else 0.0
        return Conversion(name, text, factor, offset)

    def _room(self, conversion: Conversion, counts: int) -> tuple[float, float]:
        span = conversion.factor * counts if self._fixed else LARGEST_FLOAT
        return conversion.offset - span, conversion.offset + span
