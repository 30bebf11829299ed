"""ROS bags and MCAP files. A field may first come in any message, so all are decoded at once."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import MISSING, fields, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.msg import normalize_msgtype

from renfdi_train.logs.limits import check_values
from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.formats.ros_storage import Connection, messages
from renfdi_train.logs.opening.ros_topics import LATENCY, PUBLISHER, STAMP, topic_tables
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Table, left_out

_LONGEST_ARRAY = 512  # Longer ones are images, scans and maps.
_MOST_FIELDS = 4096


class _Topic:
    """The cells of each field, and the messages that they are in."""

    def __init__(self) -> None:
        self.arrivals = array("q")
        self.fields: dict[str, tuple[array[int], Any]] = {}

    def add(self, arrival: int, leaves: dict[str, Any]) -> None:
        row = len(self.arrivals)
        self.arrivals.append(arrival)
        for field, cell in leaves.items():
            if field not in self.fields:
                self.fields[field] = array("I"), [] if isinstance(cell, str) else array("d")
            rows, cells = self.fields[field]
            rows.append(row)
            cells.append(cell)

    def columns(self) -> Iterator[tuple[str, NDArray[Any]]]:
        """Each is given once, and takes the place of its cells."""
        for field in list(self.fields):
            rows, cells = self.fields.pop(field)
            kind = object if isinstance(cells, list) else np.float64
            column = np.ma.masked_array(np.zeros(len(self.arrivals), kind), True)
            column[np.asarray(rows)] = cells
            yield field, column


def tables(path: Path, options: LogOptions) -> list[Table]:
    topics: dict[str, _Topic] = defaultdict(_Topic)
    decoders: dict[Connection, Callable[[bytes], Any] | None] = {}
    unread: dict[str, str] = {}
    too_long: dict[str, set[str]] = defaultdict(set)
    count, first = 0, 2**63
    for connection, arrival, data in messages(path):
        name = connection.topic
        if connection not in decoders:
            decoders[connection] = _decoder(connection, unread)
        if (decode := decoders[connection]) is None or name in unread:
            continue
        try:
            message = decode(data)
        except Exception:
            logger.warning("%s: left out messages of %s that do not fit their type.", path, name)
            continue
        leaves: dict[str, Any] = {PUBLISHER: connection.publisher} if connection.publisher else {}
        _flatten(message, "", leaves, too_long[name])
        stamp: Any = getattr(getattr(message, "header", message), "stamp", None)
        if hasattr(stamp, "sec"):
            # As the time since its arrival, a float keeps its nanoseconds.
            leaves[STAMP] = lead = stamp.sec * 10**9 + stamp.nanosec - arrival
            first = min(first, arrival + lead * (abs(lead) < LATENCY * 1e9))
        first = min(first, arrival)
        topics[name].add(arrival, leaves)
        if len(topics[name].fields) > _MOST_FIELDS:
            unread[name] = f"it has more than {_MOST_FIELDS} fields"
            del topics[name]
        check_values(path, count := count + len(leaves))

    why = f"it has more than {_LONGEST_ARRAY} elements"
    unread |= {name + field: why for name, own in too_long.items() for field in sorted(own)}
    found: list[Table] = []
    for name, topic in sorted(topics.items()):
        arrivals, columns = np.asarray(topic.arrivals) - first, dict(topic.columns())
        if STAMP in columns:
            columns[STAMP] = (columns[STAMP] + arrivals) / 1e9
        found += topic_tables(str(path), name, arrivals / 1e9, columns)
    return [*(replace(each, start=first / 1e9) for each in found), left_out(unread)]


def _decoder(connection: Connection, unread: dict[str, str]) -> Callable[[bytes], Any] | None:
    """Each has its own types, so that one odd topic costs no other."""
    kind, encoding = normalize_msgtype(connection.kind or "none"), connection.encoding
    try:
        if encoding not in ("cdr", "ros1"):
            raise ValueError(f"its messages are in {encoding}, and not ROS messages")
        store = _types(kind, connection.definition)
    except ValueError as error:
        unread[connection.topic] = str(error)
        return None
    decode = store.deserialize_cdr if encoding == "cdr" else store.deserialize_ros1
    return partial(decode, typename=kind)


@cache
def _types(kind: str, definition: str) -> Any:
    if not definition:  # Bags from before ROS 2 Iron hold none, so only standard types can be read.
        if kind not in (store := get_typestore(Stores.ROS2_HUMBLE)).types:
            raise ValueError(
                f"the bag does not define {kind}. `ros2 bag convert` to MCAP adds that"
            )
        return store
    try:
        types: dict[str, Any] = {}
        if re.search(r"^\s*module \w+\s*\{", definition, re.MULTILINE):
            for part in filter(None, re.split(r"={80}\nIDL: .*\n", definition)):
                types |= get_types_from_idl(part)
        (store := get_typestore(Stores.EMPTY)).register(
            types or get_types_from_msg(definition, kind)
        )
        store.get_msgdef(kind)
    except Exception as error:
        raise ValueError(f"the bag's definition of {kind} is not that of a message") from error
    return store


def _flatten(value: Any, path: str, leaves: dict[str, Any], too_long: set[str]) -> None:
    """Put the numbers and words of a message into `leaves`, by the way to each."""
    if isinstance(value, float | int | str):
        leaves[path[1:]] = value
    elif not isinstance(value, list | np.ndarray):
        for field in _fields(value.__class__):
            _flatten(getattr(value, field), f"{path}.{field}", leaves, too_long)
    elif len(value) > _LONGEST_ARRAY:
        too_long.add(path)
    else:
        for at, each in enumerate(value if isinstance(value, list) else value.tolist()):
            _flatten(each, f"{path}[{at}]", leaves, too_long)


@cache
def _fields(kind: Any) -> list[str]:
    """Not its constants, which are the fields that have a default."""
    if kind.__msgtype__ == "std_msgs/msg/Header":
        return ["frame_id"]
    return [each.name for each in fields(kind) if each.default is MISSING]
