"""What a calibration tool may see and change, for the ASAM MCD-2 MC (A2L) description."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.declaration import Constant, Unit
from renfdi_codegen.c import syntax
from renfdi_codegen.c.fixed import LIMIT, MAX_WEIGHT, FixedPoint
from renfdi_codegen.format.c_struct import Calibration, Entry
from renfdi_codegen.format.identifiers import identifiers
from renfdi_codegen.reference.outputs import fields_of

LARGEST_FLOAT = 1e30


@dataclass(frozen=True)
class Conversion:
    """The physical value is `factor * stored + offset`."""

    name: str
    unit: str
    factor: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Variable:
    label: str
    meaning: str
    member: str  # Its path within the C object.
    type: str
    conversion: Conversion | None
    low: float
    high: float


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
        "quoted": quoted,
    }


def quoted(text: str) -> str:
    """An A2L string of printable ASCII, within the 255 characters that tools take."""
    return '"' + syntax.comment(text)[:120].replace("\\", "\\\\").replace('"', "'") + '"'


class _Variables:
    """Makes the variables of a bank, each with the conversion that its arithmetic needs."""

    def __init__(self, bank: Bank, name: str, fixed: FixedPoint | None) -> None:
        self._bank, self._name, self._fixed = bank, name, fixed
        self._words = identifiers([channel.name for channel in bank.channels])
        self._type = "SLONG" if fixed else "FLOAT32_IEEE"
        self._limits = {
            name: np.broadcast_arrays(
                *bank.decision.limits(constant, bank.channels, len(bank.inputs)),
                getattr(bank.decision, name),
            )
            for name, constant in bank.decision.constants().items()
        }

    def constant(self, entry: Entry) -> Constant:
        return self._bank.decision.constants()[entry.name]

    def measurements(self) -> Iterator[Variable]:
        bank = self._bank
        for name, field in fields_of(bank).items():
            highest = 1 if isinstance(field.type, str) else max(field.type).value
            if not field.of and name != "bad_sample":
                yield Variable(name, field.meaning, name, "UBYTE", None, 0, highest)
            for k, channel in enumerate(field.channels(bank)):
                j = bank.channels.index(channel)
                about = (
                    f"{name}_{self._words[j]}",
                    f"{field.meaning} ({channel.name})",
                    f"{name}[{k}]",
                )
                if field.real:
                    unit = Unit.READING if field.type == "reading" else Unit.VALUE
                    conversion = self._conversion(unit, (j,))
                    yield Variable(*about, self._type, conversion, *self._room(conversion, LIMIT))
                else:
                    yield Variable(*about, "UBYTE", None, 0, highest)

    def characteristic(self, entry: Entry) -> Variable:
        constant = self.constant(entry)
        low, high, value = (each[entry.index].item() for each in self._limits[entry.name])
        channels = self._bank.channels
        about = " from ".join(channels[j].name for j in entry.signals)
        texts = entry.label, constant.meaning + f" ({about})" * bool(about), entry.path
        if constant.whole:
            return Variable(*texts, "SLONG", None, low, high)
        conversion = self._conversion(constant.unit, entry.signals)
        counts = LIMIT if constant.unit in (Unit.VALUE, Unit.READING) else MAX_WEIGHT
        least, most = self._room(conversion, counts)
        if self._fixed and low > 0:  # It must not round to zero.
            low = max(low, conversion.factor)
        low, high = min(max(low, least), value), max(min(high, most), value)
        return Variable(*texts, self._type, conversion, low, high)

    def _conversion(self, unit: Unit, signals: tuple[int, ...]) -> Conversion:
        signals = signals if unit is not Unit.NUMBER else ()
        kind = {Unit.VALUE: "difference", Unit.NUMBER: "gain"}.get(unit, unit.name.lower())
        name = "_".join([self._name, kind, ".".join(self._words[j] for j in signals)]).rstrip("_")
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
