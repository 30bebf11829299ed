"""The messages of a bag, still serialized: MCAP through mcap, and all else through rosbags."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcap import records
from mcap.stream_reader import StreamReader
from rosbags import rosbag1, rosbag2

from renfdi_train.logs.notes import logger
from renfdi_train.logs.opening.kinds import first_bytes


@dataclass(frozen=True)
class Connection:
    topic: str
    kind: str
    definition: str
    encoding: str
    publisher: str = ""
    """Only where it shares the topic with another at the same time."""


Message = tuple[Connection, int, bytes]
"""With the nanosecond at which it was recorded."""


def messages(path: Path) -> Iterator[Message]:
    start = b"" if path.is_dir() else first_bytes(path)
    if start.startswith(b"\x89MCAP"):
        return _of_mcap(path)
    return _of_ros1(path) if start.startswith(b"#ROSBAG") else _of_ros2(path)


def _of_mcap(path: Path) -> Iterator[Message]:
    """From the front, as a recorder that was killed has left no index."""
    schemas: dict[int, tuple[str, str]] = {0: ("", "")}
    known: dict[int, Connection] = {}
    with path.open("rb") as file:
        reader = StreamReader(file, validate_crcs=True, record_size_limit=path.stat().st_size)
        try:
            for record in reader.records:
                if isinstance(record, records.Message):
                    yield known[record.channel_id], record.log_time, record.data
                elif isinstance(record, records.Schema):
                    schemas[record.id] = record.name, record.data.decode(errors="replace")
                elif isinstance(record, records.Channel):
                    schema = schemas[record.schema_id]
                    known[record.id] = Connection(record.topic, *schema, record.message_encoding)
        except Exception as error:
            if not known:
                raise ValueError("it has no whole chunk of messages") from error
            logger.warning(
                "%s is damaged, or was never closed, and is read up to byte %d. "
                "`mcap recover` may find more.",
                *(path, file.tell()),
            )


def _of_ros1(path: Path) -> Iterator[Message]:
    with rosbag1.Reader(path) as bag:

        def is_rival(one: Any, other: Any) -> bool:
            ours, theirs = bag.indexes[one.id], bag.indexes[other.id]
            return bool(
                (one.topic == other.topic and one.ext.callerid != other.ext.callerid)
                and (ours and theirs)
                and (ours[0].time < theirs[-1].time and theirs[0].time < ours[-1].time)
            )

        def described(one: Any) -> Connection:
            is_shared = any(is_rival(one, other) for other in bag.connections)
            publisher = (one.ext.callerid or "").lstrip("/") * is_shared
            return Connection(one.topic, one.msgtype, one.msgdef.data, "ros1", publisher)

        known = {each.id: described(each) for each in bag.connections}
        yield from ((known[each.id], time, data) for each, time, data in bag.messages())


def _of_ros2(path: Path) -> Iterator[Message]:
    with rosbag2.Reader(path) as bag:
        known = {
            c.id: Connection(c.topic, c.msgtype, c.msgdef.data, "cdr") for c in bag.connections
        }
        yield from ((known[each.id], time, data) for each, time, data in bag.messages())
