"""The files of one run: side by side, each with channels of its own, or one after another."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from renfdi_train.logs.cells import as_numbers
from renfdi_train.logs.log import Floats
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Block, Heading, Table
from renfdi_train.logs.timing.clock import Epoch
from renfdi_train.logs.timing.rows import own_clock, timed_blocks, usable_stamps

Signal = tuple[str, str]  # Its label and its unit.


@dataclass(frozen=True)
class _Part:
    """A table of one of the files."""

    file: Path
    table: Table
    clock: int | None
    options: LogOptions
    epoch: Epoch

    @cached_property
    def columns(self) -> dict[Signal, int]:
        """Of its channels, if it has a clock and they can be told apart."""
        found = {(h.label, h.unit): at for at, h in enumerate(self.table.headings)}
        if self.clock is None or len(found) < len(self.table.headings):
            return {}
        return {signal: at for signal, at in found.items() if at != self.clock}

    @cached_property
    def span(self) -> tuple[float, float]:
        first, last = np.inf, -np.inf
        for time, _ in self.blocks([]):
            usable = time[usable_stamps(time)]
            first, last = usable.min(initial=first), usable.max(initial=last)
        return first, last

    def blocks(self, columns: Sequence[int]) -> Iterator[tuple[Floats, Block]]:
        source = os.fspath(self.file)
        return timed_blocks(source, self.table, columns, self.clock, self.options, self.epoch)


def of_one_run(
    files: Mapping[Path, Sequence[Table]], options: LogOptions, epoch: Epoch
) -> list[Table]:
    """Tables that carry on from each other become one."""
    had = {h.name for own in files.values() for t in own if not t.empty for h in t.headings}
    parts = [
        _Part(file, table, own_clock(table, options), options, epoch)
        for file, own in files.items()
        for table in own
        if not (table.empty and had.issuperset(each.name for each in table.headings))
    ]
    tables: list[tuple[Path, Table]] = []
    for alike in _with_like_channels(parts):
        several = len({each.file for each in alike}) > 1
        ordered = sorted(alike, key=lambda part: part.span) if several else []
        if ordered and all(a.span[1] <= b.span[0] for a, b in pairwise(ordered)):
            tables.append((ordered[0].file, _chained(ordered)))
        else:
            tables += [(part.file, part.table) for part in alike]
    listed = Counter(_listed_as(each) for _, table in tables for each in table.headings)
    return [_of_file(table, file, list(files), listed) for file, table in tables]


def _with_like_channels(parts: Sequence[_Part]) -> list[list[_Part]]:
    """A file may lack some of the channels that another has, but not have others instead."""
    groups: list[list[_Part]] = []
    having: dict[Signal, list[list[_Part]]] = {}
    for part in parts:
        own = part.columns.keys()
        for group in (group for signal in own for group in having.get(signal, [])):
            if own <= group[0].columns.keys() or own >= group[0].columns.keys():
                group.append(part)
                break
        else:
            groups.append([part])
            for signal in own:
                having.setdefault(signal, []).append(groups[-1])
    return groups


def _chained(parts: Sequence[_Part]) -> Table:
    headings = {s: part.table.headings[at] for part in parts for s, at in part.columns.items()}
    signals, first = list(headings), parts[0]

    def read(columns: Sequence[int]) -> Iterator[Block]:
        for part in parts:
            own = {at: part.columns.get(signals[at - 1]) for at in columns if at}
            had = {at: column for at, column in own.items() if column is not None}
            for time, block in part.blocks(list(had.values())):
                cells = {0: time}
                for (at, column), each in zip(had.items(), block.columns, strict=True):
                    notation = part.table.headings[column].notation
                    is_alike = notation == headings[signals[at - 1]].notation
                    cells[at] = each if is_alike else as_numbers(each, notation)
                lacking = np.ma.masked_array(np.zeros(len(time)), True)
                yield replace(block, columns=[cells.get(at, lacking) for at in columns])

    name = first.table.headings[first.clock or 0].name
    time = Heading(name, name, "s")
    return Table((time, *headings.values()), read, 0, first.table.row_word, start=first.epoch.zero)


def _listed_as(heading: Heading) -> str:
    return heading.label if heading.by_label else heading.name


def _of_file(table: Table, file: Path, files: Sequence[Path], listed: Counter[str]) -> Table:
    """A channel also answers to its name after any ending of the file's, as the beginning tends to
    be that of the run. It is listed so where another has its name."""
    shared = re.match(r"(.*[\W_])?", os.path.commonprefix([each.stem for each in files]))  # noqa: RUF071
    topic = file.stem[shared.end() if shared else 0 :]
    endings = [file.stem[word.start() :] for word in re.finditer(r"[^\W_]+", file.stem)]

    def named(heading: Heading) -> Heading:
        own, label = (heading.label, heading.name, *heading.aliases), f"{topic}.{heading.label}"
        aliases = label, *own, *(f"{ending}.{name}" for ending in endings for name in own)
        is_alone = listed[_listed_as(heading)] == 1
        return replace(heading, label=heading.label if is_alone else label, aliases=aliases)

    return replace(table, headings=tuple(map(named, table.headings)), may_move=True)
