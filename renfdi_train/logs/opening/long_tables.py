"""From a long table, whose rows are of several signals or devices, to a table for each."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

from renfdi_codegen.errors import InputError
from renfdi_train.logs.cells import as_numbers, as_texts, is_number
from renfdi_train.logs.limits import check_channels, check_values
from renfdi_train.logs.log import Floats
from renfdi_train.logs.naming.names import Catalogue, heading, qualified, readable
from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.long_layouts import LongLayout
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Block, Heading, Table, left_out
from renfdi_train.logs.timing.clock import Epoch
from renfdi_train.logs.timing.rows import own_clock, timed_blocks

Key = tuple[str, ...]


def pivoted(source: str, table: Table, options: LogOptions, epoch: Epoch) -> list[Table]:
    """Any table that is not a long one comes back as it is."""
    if table.clock is not None or options.split_by == ("none",) or not table.headings:
        return [table]
    clock, headings = own_clock(table, options), table.headings
    layout = LongLayout(source, table, clock)
    given = Catalogue(source, [table]).find_all(options.split_by) if options.split_by else []
    if not (keys := [column for _, column in given] or layout.keys()):
        return [table]
    names = " and ".join(repr(headings[at].name) for at in keys)
    if clock is None:
        raise InputError(
            f"{source} has rows for several values of {names}, but no time column to line them up "
            "by. Give --time, or --split-by none to read the rows as they are."
        )
    if not given:
        logger.info("%s is a long table, and is split by %s.", source, names)
    rest = [at for at in range(len(headings)) if at not in (clock, *keys, *layout.units)]
    values = [headings[at] for at in layout.values or rest]
    columns = [*(layout.values or rest), *keys, *layout.units]
    blocks = timed_blocks(source, table, columns, clock, options, epoch)
    groups, units = _grouped(source, blocks, values, len(keys))

    time = replace(headings[clock], unit="s", holds_dates=False)
    tables = []
    for key, own in groups.items():
        parts = [_part(headings[at], cell) for at, cell in zip(keys, key, strict=True)]
        if len(layout.values) == 1:
            one = replace(heading(parts[-1], units[key]), notation=values[0].notation)
            one = qualified(one, *parts[:-1])
            channels = [replace(one, aliases=(*one.aliases, values[0].name))]
        else:
            channels = [qualified(each, *parts) for each in values]
            channels = [replace(each, origin=each.label, by_label=True) for each in channels]
        read = partial(_read, own)
        tables.append(Table((time, *channels), read, 0, table.row_word, True, start=epoch.zero))
    why = "only the values of a long table are read. For its rows as they are, give --split-by none"
    return [*tables, left_out({headings[at].name: why for at in rest if at not in columns})]


def _part(column: Heading, cell: str) -> str:
    """A key's share of a channel's name. A number needs its column's name to mean anything."""
    if not is_number(cell):
        return cell
    with suppress(ValueError):
        cell = f"{float(cell):.15g}"
    return column.name + cell


def _grouped(
    source: str, blocks: Iterable[tuple[Floats, Block]], values: Sequence[Heading], keys: int
) -> tuple[dict[Key, list[Block]], dict[Key, str]]:
    """Each key's seconds and values, and its unit. The blocks have the values, the keys, and
    perhaps the unit."""
    groups: dict[Key, list[Block]] = defaultdict(list)
    units: dict[Key, str] = {}
    count, tidy = 0, cache(readable)
    for time, block in blocks:
        texts = [list(map(tidy, as_texts(each))) for each in block.columns[len(values) :]]
        rows: dict[Key, list[int]] = defaultdict(list)
        for row, key in enumerate(zip(*texts[:keys], strict=True)):
            if key[-1]:
                rows[key].append(row)
        for key, own in rows.items():
            cells = (
                as_numbers(c[own], h.notation) for h, c in zip(values, block.columns, strict=False)
            )
            groups[key].append(Block(block.rows[own], [time[own], *cells], block.file))
            units.setdefault(key, "".join(column[own[0]] for column in texts[keys:]))
        check_channels(source, len(groups))
        check_values(source, count := count + len(time) * len(values))
    return groups, units


def _read(blocks: Sequence[Block], columns: Sequence[int]) -> Iterator[Block]:
    return (replace(block, columns=[block.columns[at] for at in columns]) for block in blocks)
