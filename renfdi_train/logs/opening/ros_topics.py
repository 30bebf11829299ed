"""From the fields of a ROS topic, in a bag or as `rostopic echo -p` prints them, to channels.

One topic may carry several sensors, told apart by their frames, and arrays whose elements come in
any order, told apart by their names.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.errors import InputError
from renfdi_train.logs.cells import as_numbers, as_texts, is_number, state_word
from renfdi_train.logs.log import Floats
from renfdi_train.logs.naming.names import of_topic
from renfdi_train.logs.notes import logger
from renfdi_train.logs.table import TIME, Heading, Table, table_of

Columns = Mapping[str, NDArray[Any]]

STAMP, PUBLISHER = "header.stamp", "header.publisher"
_SENDER = PUBLISHER, "header.frame_id", "child_frame_id"
_NAME_LISTS = "name", "joint_names", "names"
_ELEMENT_NAMES = ".child_frame_id", ".name", ".key", ".id", ".header.frame_id"
_ELEMENT = re.compile(r"([^\[]+)\[(\d+)\](.*)")
LATENCY = 1.0  # Seconds. Stamps that are further from the arrivals are of another clock.


def topic_tables(source: str, topic: str, arrivals: Floats, columns: Columns) -> Iterator[Table]:
    """A table for each sender. Arrivals and stamps are in seconds from the same instant."""
    keys = [as_texts(columns[each]) for each in _SENDER if each in columns]
    keys = [each for each in keys if 1 < len(set(each)) <= len(each) / 3]  # Some count in a frame.
    senders = np.array([".".join(each) for each in zip(*keys, strict=True)] or [""] * len(arrivals))
    parts = []
    for sender in np.unique(senders).tolist():
        rows = senders == sender if keys else slice(None)
        own = {field: column[rows] for field, column in columns.items()}
        time, clock = _sample_times(f"{source}: {topic}", arrivals[rows], own.pop(STAMP, None))
        parts.append((sender, time, clock, list(_by_name(own))))
    shared = Counter(field for *_, fields in parts for field, _, _ in fields)
    for sender, time, clock, fields in parts:
        headings = [clock]
        for field, former, _ in fields:
            plain = of_topic(topic, field)
            own_name = of_topic(topic, f"{sender}.{field}") if shared[field] > 1 else plain
            aliases = *own_name.aliases, *plain.aliases, *of_topic(topic, former).aliases
            headings.append(replace(own_name, aliases=aliases))
        order = slice(None) if (np.diff(time) >= 0).all() else np.argsort(time, kind="stable")
        cells = [each[order] for each in (time, *(column for *_, column in fields))]
        yield table_of(headings, cells, clock=0, may_move=True)


def _sample_times(
    subject: str, arrivals: Floats, stamps: NDArray[Any] | None
) -> tuple[Floats, Heading]:
    """The stamps, on the recorder's clock, where they run. Else the arrivals have to do."""
    if stamps is not None:
        time = np.ma.filled(stamps, np.nan)
        runs_on = len(np.unique(time)) > len(time) / 3 and not (np.diff(time) < -LATENCY).any()
        if runs_on and np.ptp(arrivals - time) < max(LATENCY, np.ptp(time)):
            least = float(np.min(arrivals - time))
            return time + least * (abs(least) > LATENCY), Heading(STAMP, STAMP, "s")
    # Even samples that came in bursts: each was taken in its turn, and none after it came.
    count = np.arange(len(arrivals))
    step = np.polyfit(count, arrivals, 1)[0] if len(arrivals) >= 20 else 0.0
    in_bursts, lag = np.sum(np.diff(arrivals) < step / 10) / len(count), arrivals - step * count
    if step > 0 and in_bursts > 0.4 and np.ptp(lag) * (1 - in_bursts) < 1.5 * step:
        logger.info(
            "%s comes in bursts, and is taken to have a sample every %.3g s.", subject, step
        )
        return lag.min() + step * count, TIME
    return arrivals, TIME


def _by_name(columns: Columns) -> Iterator[tuple[str, str, NDArray[Any]]]:
    """The signals, with `position.knee` for the `position[k]` that has the `name[k]` knee. Each
    comes with the name by its place, where that is always the same."""
    elements: dict[tuple[str, str], dict[str, NDArray[Any]]] = defaultdict(dict)
    for field, column in columns.items():
        match = _ELEMENT.fullmatch(field)
        stem, place, rest = match.groups() if match else (field, "", "")
        if np.ma.count(column):
            elements[stem, rest][place] = column
    for (stem, rest), places in elements.items():
        parent = stem[: stem.rfind(".") + 1]
        lists = [(within + each, "") for within in (parent, "") for each in _NAME_LISTS]
        candidates = [(stem, each) for each in _ELEMENT_NAMES] if rest else lists
        names = (_names(elements[key], key[1]) for key in candidates if key in elements)
        if (stem + rest).endswith(_SENDER) or ((stem, rest) in lists and "" not in places):
            continue
        if naming := next((n for n in names if "" not in n and places.keys() <= n.keys()), None):
            gathered: dict[str, dict[str, Any]] = defaultdict(dict)
            for place, column in places.items():
                for name in dict.fromkeys(naming[place][naming[place] != ""].tolist()):
                    gathered[name][place] = np.ma.masked_where(naming[place] != name, column)
            for name, parts in gathered.items():
                field, whole = f"{stem}.{name}{rest}", reduce(_either, parts.values())
                keeps_place = len(gathered) == len(places) and len(parts) == 1
                if np.ma.count(whole):
                    yield field, f"{stem}[{min(parts)}]{rest}" if keeps_place else field, whole
        else:
            for place, column in places.items():
                field = f"{stem}[{place}]{rest}" if place else stem
                yield field, field, column


def _either(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    either, lacking = first.copy(), np.ma.getmaskarray(first)
    either[lacking] = second[lacking]
    return either


def _names(places: Columns, field: str) -> dict[str, NDArray[Any]]:
    """For each place, its element's name in each message. None if two have one name."""
    texts = np.array([as_texts(each) for each in places.values()])
    words, codes = np.unique(texts, return_inverse=True)
    named = [field[1:] + state_word(w) if is_number(w) else w for w in words.tolist()]
    ordered = np.sort(texts, axis=0)
    if ((ordered[1:] == ordered[:-1]) & (ordered[1:] != "")).any() or not any(named):
        return {}
    return dict(zip(places, np.array(named)[codes].reshape(texts.shape), strict=True))


def is_echo(table: Table) -> bool:
    first, *rest = (each.label for each in table.headings)
    return first == "time" and bool(rest) and all(each.startswith("field.") for each in rest)


def echo_tables(source: str, table: Table) -> list[Table]:
    """rostopic writes `position[0]` as `field.position0`, and stamps in nanoseconds."""
    blocks = list(table.read(range(len(table.headings))))
    time, *cells = (
        np.ma.hstack([as_numbers(block.columns[at], each.notation) for block in blocks])
        for at, each in enumerate(table.headings)
    )
    labels = [each.label for each in table.headings[1:]]
    fields = [re.sub(r"(?<=\D)(\d+)(?=\.|$)", r"[\1]", each[6:], count=1) for each in labels]
    columns = dict(zip(fields, cells, strict=True))
    for field, column in columns.items():
        if field.startswith("name[") and len({*map(is_number, filter(None, as_texts(column)))}) > 1:
            raise InputError(
                f"{source} has messages with different numbers of joints, which rostopic prints "
                "under the wrong names. Give the bag itself."
            )
    first = float(np.ma.min(time))
    if STAMP in columns:
        columns[STAMP] = np.round((columns[STAMP] - first) / 1e9, 6)
    arrivals = np.round(np.ma.filled(time - first, np.nan) / 1e9, 6)

    def as_printed(heading: Heading) -> Heading:
        label, *aliases = (
            re.sub(r"\[(\d+)\]", r"\1", n) for n in (heading.label, *heading.aliases)
        )
        return replace(heading, label=label, aliases=tuple(aliases), origin="")

    return [
        replace(each, headings=tuple(map(as_printed, each.headings)), start=first / 1e9)
        for each in topic_tables(source, "field", arrivals, columns)
    ]
