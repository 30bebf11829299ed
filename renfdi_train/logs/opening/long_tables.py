"""Long tables, in which some columns say which signal, or which of several devices, a row is of."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.errors import InputError
from renfdi_train.logs.cells import CellError, as_texts, is_empty, is_number, numbers
from renfdi_train.logs.limits import check_channels, check_values
from renfdi_train.logs.naming.names import Catalogue, folded, heading, qualified, readable
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Block, Heading, Table
from renfdi_train.logs.timing.clock import Clock, Epoch
from renfdi_train.logs.timing.rows import located, time_column

_WHAT = "signal|channel|sensor|variable|parameter|param|metric|tag|measurement|quantity|point|item"
_NAME = re.compile(rf"field|pid|name|key|topic|label|entityid|({_WHAT})(name|id|type)?|id")
_VALUE = re.compile(rf"({_WHAT}|physical|phys)?(value|val)|wert|messwert|reading")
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


def pivoted(source: str, table: Table, options: LogOptions, epoch: Epoch) -> list[Table]:
    """A table for each signal or device of a long table. Any other comes back as it is."""
    if table.clock is not None or options.split_by == ("none",):
        return [table]
    catalogue = Catalogue(source, [table])
    try:
        clock = time_column(catalogue, 0, table, (), options)
    except InputError:  # It may be another table's. If not, reading says so.
        clock = None
    words = {at: folded(each.name) for at, each in enumerate(table.headings) if at != clock}
    # Home Assistant calls the value a state.
    value = _first(re.compile("state") if "entityid" in words.values() else _VALUE, words)
    if options.split_by:
        places = (catalogue.matches(name) for name in options.split_by)
        keys = [found[0][1] for found in places if found]
        if len(keys) < len(options.split_by):
            catalogue.find_all(options.split_by)
    else:
        keys = _keys(source, table, clock, words, value)
    if not keys:
        return [table]
    names = " and ".join(repr(table.headings[at].name) for at in keys)
    if clock is None:
        raise InputError(
            f"{source} has rows for several values of {names}, but no time column to line them up "
            "by. Give --time, or --split-by none to read the rows as they are."
        )
    if not options.split_by:
        logging.getLogger("renfdi").info("%s is a long table, and is split by %s.", source, names)
    unit = _first(_UNIT, words) if value is not None else None
    others = [value] if value is not None else [at for at in words if at not in keys]
    timer = Clock(source, table, clock, options, epoch)
    groups = _grouped(source, table, keys, clock, others + ([] if unit is None else [unit]), timer)

    time = replace(table.headings[clock], unit="s", holds_dates=False)
    tables = []
    for key, blocks in groups.items():
        parts = [_part(table.headings[at], cell) for at, cell in zip(keys, key, strict=True)]
        if value is None:
            headings = [qualified(table.headings[at], *parts) for at in others]
            headings = [replace(each, origin=each.label, by_label=True) for each in headings]
        else:
            stated = "" if unit is None else as_texts(blocks[0].columns[-1][:1])[0]
            own = replace(heading(parts[-1], stated), notation=table.headings[value].notation)
            own = qualified(own, *parts[:-1])
            headings = [replace(own, aliases=(*own.aliases, table.headings[value].name))]
        read = partial(_read, blocks)
        tables.append(Table((time, *headings), read, 0, table.row_word, may_move=True))
    return tables


def _first(pattern: re.Pattern[str], words: dict[int, str]) -> int | None:
    return next((at for at, word in words.items() if pattern.fullmatch(word)), None)


def _part(column: Heading, cell: str) -> str:
    """A key's share of a channel's name. A number needs its column's name to mean anything."""
    if not is_number(cell):
        return cell
    with suppress(ValueError):
        cell = f"{float(cell):.15g}"
    return column.name + cell


def _keys(
    source: str, table: Table, clock: int | None, words: dict[int, str], value: int | None
) -> list[int]:
    """The columns to split by, the signal's name last. It refuses a layout that is not plain."""
    named = [at for at, w in words.items() if _INSTANCE.fullmatch(w) or _NAME.fullmatch(w)]
    suspect = value is not None or (clock is not None and len(words) < _NARROW)
    if not (named or suspect or (clock is not None and _repeats(table, clock))):
        return []
    if (block := next(table.read(range(len(table.headings))), None)) is None:
        return []
    cells = [np.array([t.strip() for t in as_texts(c[:_LOOK])], object) for c in block.columns]
    texts = [at for at in words if not table.headings[at].holds_dates and _is_text(cells[at])]

    keys = []
    if value is not None:
        parting = texts + [at for at in named if _mixes(table, block, cells, at, clock)]
        if names := [at for at in named if at in parting and _NAME.fullmatch(words[at])]:
            name = min(names, key=lambda at: (words[at] != "field", at not in texts, -at))
            tags = texts if words[name] == "field" else named  # InfluxDB has no other text.
            keys = [at for at in tags if at != name and not _UNIT.fullmatch(words[at])]
            keys = [*(at for at in keys if at in texts or _takes_turns(cells[at])), name]
    if not keys:
        instances = (at for at in named if _INSTANCE.fullmatch(words[at]))
        keys = [
            at
            for at in instances
            if _ALWAYS_INSTANCE.fullmatch(words[at]) or _mixes(table, block, cells, at, clock)
        ]

    rows = np.array(list(zip(*(cells[at] for at in keys), strict=True)) or [()] * len(cells[0]))
    one = (rows == rows[0]).all(axis=1)  # The rows of the first signal must be just that.
    shared = clock is None or len(set(cells[clock][one])) < 0.75 * one.sum()
    own = Block(block.rows[:_LOOK][one], [each[:_LOOK][one] for each in block.columns])
    for at in words if shared or value is not None else texts:
        if at not in (*keys, value) and _mixes(table, own, [c[one] for c in cells], at, clock):
            flags = " ".join(f"--split-by {table.headings[k].name!r}" for k in [at, *keys])
            raise InputError(
                f"{source} seems to mix several signals in a column, by the values of "
                f"{table.headings[at].name!r}. Give {flags} to part them, or --split-by none."
            )
    return keys


def _repeats(table: Table, clock: int) -> bool:
    block = next(table.read([clock]), None)
    stamps = as_texts(block.columns[0][:_LOOK]) if block else []
    return len(set(stamps)) < 0.75 * len(stamps)


def _is_text(cells: NDArray[Any]) -> bool:
    filled = [cell for cell in set(cells[:200]) if not is_empty(cell)]
    return bool(filled) and not any(map(is_number, filled))


def _takes_turns(cells: NDArray[Any]) -> bool:
    """Whether a few values follow each other, rather than each lasting as a state does."""
    few = 1 < len(set(cells)) <= min(_MOST_INSTANCES, len(cells) // 3)
    return few and bool((cells[1:] != cells[:-1]).mean() > 0.4)


def _mixes(
    table: Table, block: Block, cells: list[NDArray[Any]], key: int, clock: int | None
) -> bool:
    """Whether the rows of this column's values are series of their own. They then share their
    stamps or come in strict turns, or most columns move far less along them than from row to row.
    """
    _, kinds, counts = np.unique(cells[key], return_inverse=True, return_counts=True)
    if not 1 < len(counts) <= min(_MOST_INSTANCES, len(kinds) // 3):
        return False
    if clock is not None and _INSTANCE.fullmatch(folded(table.headings[key].name)):
        if _takes_turns(kinds) and (kinds[len(counts) :] == kinds[: -len(counts)]).mean() > 0.9:
            return True
        pairs = set(zip(cells[clock], kinds.tolist(), strict=True))
        if len(pairs) == len(kinds) > max(1.5, 0.6 * len(counts)) * len(set(cells[clock])):
            return True
    if not _takes_turns(cells[key]):
        return False
    order, calmer = np.argsort(kinds, kind="stable"), []
    for at, column in enumerate(block.columns):
        with suppress(CellError), np.errstate(invalid="ignore", over="ignore"):
            values = numbers(column[:_LOOK], table.headings[at].notation)[0]
            across, along = (np.nansum(np.abs(np.diff(v))) for v in (values, values[order]))
            if at not in (key, clock) and across > 0:
                calmer.append(along < across / 3)
    return 2 * sum(calmer) >= max(len(calmer), 1)


def _grouped(
    source: str, table: Table, keys: list[int], clock: int, columns: list[int], timer: Clock
) -> dict[tuple[str, ...], list[Block]]:
    """For each key, its seconds and its cells in these columns. Text becomes numbers where it can,
    which take a tenth of the memory."""
    groups: dict[tuple[str, ...], list[Block]] = defaultdict(list)
    count, tidy = 0, cache(readable)
    for block in table.read([clock, *columns, *keys]):
        with located(source, table, clock, block):
            time = timer.seconds(block.columns[0])
        rows: dict[tuple[str, ...], list[int]] = defaultdict(list)
        names = (map(tidy, as_texts(each)) for each in block.columns[-len(keys) :])
        for row, key in enumerate(zip(*names, strict=True)):
            rows[key].append(row)
        for key, own in rows.items():
            cells = (
                _compact(each[own], table.headings[at])
                for at, each in zip(columns, block.columns[1:], strict=False)
            )
            if key[-1]:
                groups[key].append(Block(block.rows[own], [time[own], *cells]))
        check_channels(source, len(groups))
        check_values(source, count := count + len(time) * len(columns))
    return groups


def _compact(cells: NDArray[Any], column: Heading) -> NDArray[Any]:
    if _UNIT.fullmatch(folded(column.name)):
        return cells[:1].copy()
    with suppress(CellError):
        values, present = numbers(cells, column.notation)
        return np.ma.masked_array(values, ~present)
    return cells


def _read(blocks: Sequence[Block], columns: Sequence[int]) -> Iterator[Block]:
    return (Block(block.rows, [block.columns[at] for at in columns]) for block in blocks)
