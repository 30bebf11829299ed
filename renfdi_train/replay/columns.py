"""A monitor's outputs as the columns of a table. They are the same in every file format."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import Bank
from renfdi_codegen.reference.outputs import Field, Outputs, fields_of
from renfdi_train.logs.log import Floats

Pieces = Iterable[tuple[Floats, Outputs]]


class Column(NamedTuple):
    name: str
    unit: str
    meaning: str


class Columns:
    """All but the time."""

    def __init__(self, bank: Bank) -> None:
        fields = fields_of(bank)
        order = dict.fromkeys(["residual", "alarm", *fields])
        self._fields = {name: fields[name] for name in order if all(fields[name].shape(bank))}
        self.all = [
            column for name, field in self._fields.items() for column in _of(bank, name, field)
        ]

    def tables(self, outputs: Outputs) -> list[NDArray[Any]]:
        """For each output, its columns side by side."""
        values = (getattr(outputs, name) for name in self._fields)
        return [
            each.reshape(len(each), -1).astype(np.float32 if field.real else np.uint8)
            for each, field in zip(values, self._fields.values(), strict=True)
        ]

    def series(self, outputs: Outputs) -> list[NDArray[Any]]:
        return [column for table in self.tables(outputs) for column in table.T.copy()]


def _of(bank: Bank, name: str, field: Field) -> list[Column]:
    meaning = field.meaning
    if not isinstance(field.type, str) and "0 none" not in meaning:
        meaning += ": " + ", ".join(f"{code} {code.name.lower()}" for code in field.type)
    return [
        Column(f"{name}_{channel.name}", channel.unit * field.real, meaning)
        for channel in field.channels(bank)
    ] or [Column(name, "", meaning)]
