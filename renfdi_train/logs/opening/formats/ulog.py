"""PX4's ULog, through pyulog. Each instance of a topic is a table."""

import io
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from renfdi_train.logs.naming.names import of_topic
from renfdi_train.logs.notes import logger
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import TIME, Table, table_of


def tables(path: Path, options: LogOptions) -> list[Table]:
    with path.open("rb") as file, redirect_stdout(io.StringIO()):  # That is for results.
        log = ULog(file)
    if log.file_corruption:
        logger.warning("%s is damaged in places, which are left out.", path)
    return [_table(topic, log.start_timestamp) for topic in log.data_list]


def _table(topic: Any, start: int) -> Table:
    name = topic.name + f"_{topic.multi_id}" * bool(topic.multi_id)
    fields = [f for f in topic.data if f != "timestamp" and "_padding" not in f]
    headings = [TIME, *(of_topic(name, field) for field in fields)]
    time = topic.data["timestamp"] / 1e6
    if start or time[0] or time[1:2].sum() > 1:  # A stamp of 0 is then one that nobody set.
        time[time == 0] = np.nan
    columns = [time, *(topic.data[field] for field in fields)]
    return table_of(headings, columns, clock=0, may_move=True)
