"""Which columns of a long table say which signal, or which of several devices, a row is of."""

import re
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.errors import InputError
from renfdi_train.logs.cells import CellError, as_texts, is_empty, is_number, numbers
from renfdi_train.logs.log import Flags
from renfdi_train.logs.naming.names import folded
from renfdi_train.logs.table import Table

_WHAT = "signal|channel|sensor|variable|parameter|param|metric|tag|measurement|quantity|point|item"
_TAG = re.compile(
    rf"tag|sensor|channel|address|register|({_WHAT}|var|value)(name|id|index|no|path)"
)
_NAME = re.compile(rf"field|pid|name|key|topic|label|entityid|id|({_WHAT})(type)?|{_TAG.pattern}")
_TYPED_VALUE = re.compile("(float|double|real|int|num|numeric)val(ue)?")
VALUE = re.compile(
    rf"({_WHAT}|physical|phys)?val(ue)?|wert|messwert|reading|{_TYPED_VALUE.pattern}"
)
_UNIT = re.compile(r"units?|einheit|uom")
_ALWAYS_INSTANCE = re.compile(r"instance(id)?|inst")
_INSTANCE = re.compile(
    r"i|c|id|core|host|location|source|message|measurement|instance(id)?|inst"
    r"|(device|sensor|node|ecu|esc|imu|unit|module|battery|cell|wheel|motor|joint|channel|vehicle)"
    r"(id|name|index|idx|no)?"
)
_MOST_INSTANCES = 64
_NARROW = 6  # A table of no more columns may be a long one, whatever they are called.
_LOOK = 4096  # rows
_ALL = slice(None)


class LongLayout:
    """What the columns of a table are for, going by their names and their first rows."""

    def __init__(self, source: str, table: Table, clock: int | None) -> None:
        self._source, self._table, self._clock = source, table, clock
        self._names = {at: folded(h.name) for at, h in enumerate(table.headings) if at != clock}
        # A database has a column for each type of value. Home Assistant calls it a state.
        value = re.compile("state") if "entityid" in self._names.values() else VALUE
        self.values = self._called(_TYPED_VALUE) or self._called(value)[:1]
        self.units = self._called(_UNIT)[:1] if len(self.values) == 1 else []

    def keys(self) -> list[int]:
        """The columns to split by, the signal's name last. An unclear layout is refused."""
        named = sorted({*self._called(_INSTANCE), *self._called(_NAME)})
        is_narrow = self._clock is not None and len(self._names) < _NARROW
        if not (named or self.values or is_narrow or self._shares_stamps()) or not self._columns:
            return []
        keys = (self._signal_keys(named) if self.values else []) or [
            at
            for at in self._called(_INSTANCE)
            if at in self._called(_ALWAYS_INSTANCE) or self._mixes(at)
        ]
        self._require_one_series(keys)
        return keys

    def _signal_keys(self, named: list[int]) -> list[int]:
        """Of a table with a column of values: the signal's name, after the tags that it needs."""
        texts = self._texts()
        tags = [
            at for at in self._called(_TAG) if _repeats(self._cells[at]) and any(self._cells[at])
        ]
        names = [at for at in self._called(_NAME) if at in texts + tags or self._mixes(at)]
        if not names:
            return []
        name = min(names, key=lambda at: (self._names[at] != "field", at not in texts, -at))
        others = texts if self._names[name] == "field" else named  # InfluxDB has no other text.
        others = [at for at in others if at != name and at not in self._called(_UNIT)]
        return [*(at for at in others if at in texts or _takes_turns(self._cells[at])), name]

    def _require_one_series(self, keys: list[int]) -> None:
        """The rows of the first signal must be just that."""
        first = np.ones(len(self._cells[0]), bool)
        for key in keys:
            first &= self._cells[key] == self._cells[key][0]
        is_long = self.values or self._clock is None or _repeats(self._cells[self._clock][first])
        for at in self._names if is_long else self._texts():
            if at not in (*keys, *self.values) and self._mixes(at, first):
                headings = self._table.headings
                flags = " ".join(f"--split-by {headings[k].name!r}" for k in [at, *keys])
                raise InputError(
                    f"{self._source} seems to mix several signals in a column, by the values of "
                    f"{headings[at].name!r}. Give {flags} to part them, or --split-by none."
                )

    def _mixes(self, key: int, rows: Flags | slice = _ALL) -> bool:
        """Whether the rows of this column's values are series of their own. They then share their
        stamps or come in strict turns, or most columns move far less along them than from row to
        row."""
        distinct, kinds = np.unique(self._cells[key][rows], return_inverse=True)
        if not 1 < (count := len(distinct)) <= min(_MOST_INSTANCES, len(kinds) // 3):
            return False
        is_signal = self.values and _NAME.fullmatch(self._names[key])
        if self._clock is not None and (is_signal or _INSTANCE.fullmatch(self._names[key])):
            if _takes_turns(kinds) and (kinds[count:] == kinds[:-count]).mean() > 0.9:
                return True
            stamps = self._cells[self._clock][rows]
            pairs = set(zip(stamps, kinds.tolist(), strict=True))
            if len(pairs) == len(kinds) > max(1.5, 0.6 * count) * len(set(stamps)):
                return True
        if not _takes_turns(kinds):
            return False
        order, calmer = np.argsort(kinds, kind="stable"), []
        for at in self._names.keys() - {key}:
            with suppress(CellError), np.errstate(invalid="ignore", over="ignore"):
                values = numbers(self._columns[at][rows], self._table.headings[at].notation)[0]
                across, along = (np.nansum(np.abs(np.diff(v))) for v in (values, values[order]))
                if across > 0:
                    calmer.append(along < across / 3)
        return 2 * sum(calmer) >= max(len(calmer), 1)

    @cached_property
    def _columns(self) -> list[NDArray[Any]]:
        block = next(self._table.read(range(len(self._table.headings))), None)
        return [each[:_LOOK] for each in block.columns] if block and len(block.rows) else []

    @cached_property
    def _cells(self) -> list[NDArray[Any]]:
        return [np.array([t.strip() for t in as_texts(each)], object) for each in self._columns]

    def _called(self, pattern: re.Pattern[str]) -> list[int]:
        return [at for at, name in self._names.items() if pattern.fullmatch(name)]

    def _texts(self) -> list[int]:
        undated = (at for at in self._names if not self._table.headings[at].holds_dates)
        return [at for at in undated if _is_text(self._cells[at])]

    def _shares_stamps(self) -> bool:
        block = None if self._clock is None else next(self._table.read([self._clock]), None)
        return block is not None and _repeats(as_texts(block.columns[0][:_LOOK]))


def _repeats(cells: NDArray[Any] | list[str]) -> bool:
    return len(set(cells)) < 0.75 * len(cells)


def _is_text(cells: NDArray[Any]) -> bool:
    filled = [cell for cell in set(cells[:200]) if not is_empty(cell)]
    return bool(filled) and not any(map(is_number, filled))


def _takes_turns(cells: NDArray[Any]) -> bool:
    """Whether a few values follow each other, rather than each lasting as a state does."""
    few = 1 < len(set(cells)) <= min(_MOST_INSTANCES, len(cells) // 3)
    return few and bool((cells[1:] != cells[:-1]).mean() > 0.4)
