"""ROS 2 bags, MCAP files and ROS 1 bags, through rosbags. Each topic is a table.

A message's time is when it was recorded: all topics share that clock, and a monitor meets them so.
"""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import is_dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from renfdi_train.logs.naming.names import of_topic
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import BLOCK_ROWS, TIME, Block, Table

_LONGEST_ARRAY = 64  # Longer ones are images and scans.
_FIRST_MESSAGES = 20  # Which fields there are is taken from so many.
_NOT_SIGNALS = "header", "child_frame_id"


@contextmanager
def tables(path: Path, options: LogOptions) -> Iterator[list[Table]]:
    # Bags from before ROS 2 Iron hold no definitions, so only the standard types can be read.
    with AnyReader([path], default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as bag:
        known = {
            name: [each for each in topic.connections if each.msgtype in bag.typestore.types]
            for name, topic in bag.topics.items()
            if topic.msgcount
        }
        if unknown := [name for name, connections in known.items() if not connections]:
            logging.getLogger("renfdi").warning(
                "%s does not define the messages of %s, which are left out. "
                "`ros2 bag convert` to MCAP adds the definitions.",
                *(path, ", ".join(unknown)),
            )
        yield [_table(bag, name, connections) for name, connections in known.items() if connections]


def _table(bag: AnyReader, topic: str, connections: Sequence[Any]) -> Table:
    def messages() -> Iterator[tuple[float, Any]]:
        for connection, stamp, raw in bag.messages(connections):
            yield (stamp - bag.start_time) / 1e9, bag.deserialize(raw, connection.msgtype)

    first = islice(messages(), _FIRST_MESSAGES)
    fields = list({field: None for _, message in first for field, _ in _leaves(message, "", None)})
    headings = TIME, *(of_topic(topic, field) for field in fields)
    return Table(headings, partial(_read, messages, ["", *fields]), clock=0, may_move=True)


def _read(
    messages: Callable[[], Iterator[tuple[float, Any]]], fields: list[str], columns: Sequence[int]
) -> Iterator[Block]:
    wanted, stream, start = [fields[at] for at in columns], messages(), 1
    ways = {field[:end] for field in wanted for end in range(len(field) + 1)}
    while rows := [
        [
            found.get(field)
            for found in [{"": time, **dict(_leaves(message, "", ways))}]
            for field in wanted
        ]
        for time, message in islice(stream, BLOCK_ROWS)
    ]:
        yield Block(start + np.arange(len(rows)), list(map(_column, zip(*rows, strict=True))))
        start += len(rows)


def _column(cells: Sequence[Any]) -> NDArray[Any]:
    if any(isinstance(cell, str) for cell in cells):
        return np.array(cells, object)
    return np.ma.masked_array(np.array(cells, np.float64), [cell is None for cell in cells])


def _leaves(message: Any, prefix: str, ways: set[str] | None) -> Iterator[tuple[str, Any]]:
    """Numbers and words, by their fields' paths. With `ways`, only along those."""
    names = getattr(message, "name", None)
    for field, value in vars(message).items():
        path = prefix + field
        if field in _NOT_SIGNALS or field.startswith("__") or field.isupper():
            continue
        if ways is not None and path not in ways:
            continue
        if is_dataclass(value):
            yield from _leaves(value, f"{path}.", ways)
        elif isinstance(value, np.ndarray):
            # Joints may come in any order, so they go by their names.
            if isinstance(names, list) and len(names) == len(value):
                yield from zip((f"{path}.{name}" for name in names), value.tolist(), strict=True)
            elif len(value) <= _LONGEST_ARRAY:
                yield from ((f"{path}[{k}]", each) for k, each in enumerate(value.tolist()))
        elif not isinstance(value, list):
            yield path, value
