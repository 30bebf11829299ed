"""Quality flags, which historians and OPC servers give beside a value that may be any number."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_train.logs.cells import as_texts, is_no_reading
from renfdi_train.logs.naming.names import folded
from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.long_layouts import VALUE
from renfdi_train.logs.table import Block, Table
from renfdi_train.logs.timing.time_column import is_time_name

_FLAG = re.compile(
    r"(?P<of>.*?)\W*(opc|data)?"
    r"(?P<kind>quality|qualität|qual|status|integrity|questionable|(is)?(good|valid))"
    r"(code|flag|detail)?"
)
_DOUBT = re.compile("uncertain|questionable|doubtful|suspect|bad|schlecht")
_GOOD = range(0xC0, 0x100)  # In classic OPC. In OPC UA, a code is good if its top two bits are 0.
_MOST_CODES = 16


def with_quality(source: str, table: Table) -> Table:
    """The table, with NaN for each value that a flag beside it does not vouch for."""
    names = [folded(each.name) for each in table.headings]
    flags = {at: found for at, name in enumerate(names) if (found := _FLAG.fullmatch(name))}
    others = [at for at, h in enumerate(table.headings) if not (at in flags or is_time_name(h))]
    values = [at for at in others if VALUE.fullmatch(names[at])]
    for flag, found in flags.items():
        if found["of"]:
            judged = [at for at in others if re.sub(r"\W*value$", "", names[at]) == found["of"]]
        elif names.count(names[flag]) > 1:  # One after each channel.
            judged = [at for at in others if at == flag - 1]
        else:
            judged = values or others * (len(others) == 1)
        if not judged or (first := next(table.read([flag]), None)) is None:
            continue
        if good := _good_codes(first.columns[0], found["kind"], is_sure=judged == values):
            name = table.headings[flag].name
            logger.info("%s: samples count as bad where %r says so.", source, name)
            table = replace(table, read=partial(_read, table, flag, judged, good))
    return table


def _good_codes(cells: NDArray[Any], kind: str, is_sure: bool) -> range | None:
    """None if these are no flags. Beside a column that is just called a value, a quality is one."""
    words = Counter(map(str.strip, as_texts(cells)))
    codes = set(map(_code, words)) - {None}
    if len(words) > _MOST_CODES:
        return None
    if _GOOD.start in codes or any(re.match("good|bad", word, re.I) for word in words):
        return _GOOD if _GOOD.start in codes else range(1)
    if is_sure and (kind == "questionable" or {"OK", "Ok", "ok"} & words.keys()):
        return range(1)
    if any(code and code >> 30 for code in codes):
        return range(2**30)
    if is_sure and kind.endswith(("good", "valid")):
        return range(1, 2)
    if is_sure and kind != "status":  # Some call good 0, and others 1, 3 or 100.
        usual = _code(words.most_common(1)[0][0]) or 0
        return range(usual, usual + 1)
    return None


def _code(cell: str) -> int | None:
    if cell.lower() in ("false", "true"):
        return int(cell.lower() == "true")
    with suppress(ValueError, OverflowError):
        return int(cell, 16) if cell.startswith("0x") else int(float(cell))
    return None


def _is_bad(cell: str, good: range) -> bool:
    if (code := _code(cell.strip())) is not None:
        return code not in good
    return bool(_DOUBT.match(cell.strip().lower())) or is_no_reading(cell)


def _read(
    table: Table, flag: int, judged: Sequence[int], good: range, columns: Sequence[int]
) -> Iterator[Block]:
    wanted = list(dict.fromkeys([*columns, flag]))
    for block in table.read(wanted):
        cells = dict(zip(wanted, block.columns, strict=True))
        flags, places = np.unique(as_texts(cells[flag]), return_inverse=True)
        bad = np.array([_is_bad(each, good) for each in flags.tolist()], bool)[places]
        for at in cells.keys() & judged:
            cells[at] = cells[at].astype(float if cells[at].dtype.kind in "biuf" else object)
            cells[at][bad] = np.nan
        yield replace(block, columns=[cells[at] for at in columns])
