"""PX4's ULog, through pyulog. Each instance of a topic is a table."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from pyulog import ULog

from renfdi_train.logs.naming.names import of_topic
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import TIME, Table, table_of


@contextmanager
def tables(path: Path, options: LogOptions) -> Iterator[list[Table]]:
    with path.open("rb") as file, redirect_stdout(io.StringIO()):  # That is for results.
        log = ULog(file)
    if log.file_corruption:
        logging.getLogger("renfdi").warning("%s is damaged in places, which are left out.", path)
    yield [_table(topic) for topic in log.data_list]


def _table(topic: Any) -> Table:
    name = topic.name + f"_{topic.multi_id}" * bool(topic.multi_id)
    fields = [f for f in topic.data if f != "timestamp" and "_padding" not in f]
    headings = [TIME, *(of_topic(name, field) for field in fields)]
    columns = [topic.data["timestamp"] / 1e6, *(topic.data[field] for field in fields)]
    return table_of(headings, columns, clock=0, may_move=True)
