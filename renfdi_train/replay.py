"""Replays a log through a monitor, as `renfdi run` does."""

import os
import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.monitor import Backend, Monitor
from renfdi_codegen.reference import Outputs
from renfdi_train.logs import LogOptions, LogSource, stream_for
from renfdi_train.logs.log import Floats
from renfdi_train.logs.options import NO_OPTIONS

# The fields of Outputs that are written, with their formats. Nine digits round-trip a float32.
_PER_SENSOR = {
    "residual": "%.9g",
    "alarm": "%d",
    "corrected": "%.9g",
    "statistic": "%.9g",
    "threshold": "%.9g",
    "verdict": "%d",
}
_OVERALL = ("bad_sample", "out_of_range", "unexplained")
_CELLS_AT_ONCE = 2**18


def replay(
    bank: Bank | str | os.PathLike[str],
    log: LogSource,
    options: LogOptions = NO_OPTIONS,
    backend: Backend | None = None,
) -> Iterator[tuple[Floats, Outputs]]:
    """Times and outputs, piece by piece. The monitor starts afresh at each segment of the log."""
    monitor = Monitor(bank, backend)
    length = max(1, _CELLS_AT_ONCE // (len(_PER_SENSOR) * len(monitor.bank.sensors)))
    for starts, piece in stream_for(monitor.bank, log, options):
        if starts:
            monitor.reset()
        for at in range(0, len(piece.time), length):
            yield piece.time[at : at + length], monitor.run(piece.values[at : at + length])


def write_csv(bank: Bank, pieces: Iterable[tuple[Floats, Outputs]], stream: BinaryIO) -> None:
    """Write what `replay` gives as UTF-8. Nothing is written before the first piece is there."""
    names = [f"{field}_{sensor.name}" for field in _PER_SENSOR for sensor in bank.sensors]
    header = ",".join(map(_as_text, ["time", *names, *_OVERALL])) + "\n"
    formats = [each for each in _PER_SENSOR.values() for _ in bank.sensors]
    row = ",".join(["%r", *formats, *["%d"] * len(_OVERALL)]) + "\n"
    for time, outputs in pieces:
        columns = [column for field in _PER_SENSOR for column in getattr(outputs, field).T]
        columns = [time, *columns, *(getattr(outputs, field) for field in _OVERALL)]
        rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
        stream.write((header + "".join(map(row.__mod__, rows))).encode(errors="replace"))
        header = ""


def _as_text(name: str) -> str:
    """A header cell that no spreadsheet takes for a formula, at whichever mark it splits cells."""
    name = re.sub(r"""([,;\t\r\n]["\s]*)([=+@-])""", r"\1'\2", name)
    return '"{}"'.format(name.replace('"', '""')) if re.search(r'[,;"\t\r\n]', name) else name
