"""Loggers whose headers no general rule can read. Each function knows one by its first rows."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

from renfdi_train.logs.naming.names import heading, qualified, unnamed
from renfdi_train.logs.opening.text.separator import Row
from renfdi_train.logs.table import Heading

Dialect = Callable[[str, Sequence[Row], list[Heading]], list[Heading]]

_HALTECH_CODES = -2_147_483_600  # From here down.


def has_names_above(rows: Sequence[Row]) -> bool:
    """Whether the names are not in a row of their own, so that none is to be missed."""
    return rows[0][1][0] == "%DataLog%"


def _haltech(source: str, above: Sequence[Row], headings: list[Heading]) -> list[Heading]:
    """A paragraph for each channel, and then rows that begin with the time."""
    if not above or not has_names_above(above):
        return headings
    found = (re.fullmatch(r"Channel : (.+)", ",".join(cells)) for _, cells in above)
    names = ["time", *(match[1] for match in found if match)]
    return [
        replace(heading(name), notation=replace(old.notation, least=_HALTECH_CODES))
        for name, old in zip(names, headings, strict=False)
    ]


def _vcds(source: str, above: Sequence[Row], headings: list[Heading]) -> list[Heading]:
    """Groups side by side, each with a "TIME STAMP" in two rows. Names run over the first of those,
    and units stand in the second."""
    rows = [cells for _, cells in above]
    if len(rows) < 3 or "TIME" not in rows[-2] or "STAMP" not in rows[-1]:
        return headings
    groups = rows[-4] if len(rows) > 3 else []
    named, group = [], ""
    for at, (old, title, upper, lower, unit) in enumerate(
        zip_longest(headings, groups[1:], *rows[-3:], fillvalue="")
    ):
        if not isinstance(old, Heading):
            break
        if unit == "STAMP":
            new, group = heading("TIME", "s"), str(title).lstrip("'")
        else:
            new = qualified(heading(f"{upper} {lower}".strip() or unnamed(at), str(unit)), group)
        named.append(
            replace(new, notation=old.notation) if upper or lower else heading(unnamed(at))
        )
    return named


def _vbox(source: str, above: Sequence[Row], headings: list[Heading]) -> list[Heading]:
    if ["[column", "names]"] not in (cells for _, cells in above):
        return headings
    return [replace(each, unit="hhmmss") if each.name == "time" else each for each in headings]


def _px4(source: str, above: Sequence[Row], headings: list[Heading]) -> list[Heading]:
    """As ulog2csv writes a topic, with microseconds since the boot."""
    named = re.search(r"[^/\\]_[a-z][a-z0-9_]*_\d\.csv$", source)
    has_fields = any(
        re.fullmatch(r"timestamp_sample|[a-z_]+\[0\]", each.label) for each in headings
    )
    if headings[0].label == "timestamp" and len(above) == 1 and (named or has_fields):
        return [replace(headings[0], likely_unit="us"), *headings[1:]]
    return headings


DIALECTS: tuple[Dialect, ...] = _haltech, _vcds, _vbox, _px4
