"""Replays a log through a monitor, as `renfdi run` does."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, BinaryIO

import numpy as np
import orjson
from numpy.typing import NDArray

from renfdi_codegen.bank import Bank
from renfdi_codegen.monitor import Backend, Monitor
from renfdi_codegen.reference.outputs import Outputs, fields_of
from renfdi_train.logs import LogOptions, LogSource, stream_for
from renfdi_train.logs.log import Floats
from renfdi_train.logs.options import NO_OPTIONS

_CELLS_AT_ONCE = 2**18


def replay(
    bank: Bank | str | os.PathLike[str],
    log: LogSource,
    options: LogOptions = NO_OPTIONS,
    backend: Backend | None = None,
) -> Iterator[tuple[Floats, Outputs]]:
    """Times and outputs, piece by piece. The monitor starts afresh at each segment of the log."""
    monitor = Monitor(bank, backend)
    length = max(1, _CELLS_AT_ONCE // (len(fields_of(monitor.bank)) * len(monitor.bank.sensors)))
    for starts, piece in stream_for(monitor.bank, log, options):
        if starts:
            monitor.reset()
        for at in range(0, len(piece.time), length):
            yield piece.time[at : at + length], monitor.run(piece.values[at : at + length])


def write_csv(bank: Bank, pieces: Iterable[tuple[Floats, Outputs]], stream: BinaryIO) -> None:
    """Write what `replay` gives as UTF-8. Nothing is written before the first piece is there."""
    # A key keeps its first place, so these two lead the columns.
    names: dict[str, list[str]] = {"residual": [], "alarm": []}
    for name, about in fields_of(bank).items():
        names[name] = [f"{name}_{c.name}" for c in about.channels(bank)] if about.of else [name]
    header = ",".join(map(_as_text, chain(["time"], *names.values()))) + "\n"
    for time, outputs in pieces:
        fields = (getattr(outputs, field) for field in names if names[field])
        tables = [
            time,
            *(x.astype(np.float32 if x.dtype.kind == "f" else np.uint8) for x in fields),
        ]
        rows = map(b",".join, zip(*map(_rows, tables), strict=True))
        stream.write(header.encode(errors="replace") + b"\n".join(rows) + b"\n")
        header = ""


def _rows(values: NDArray[Any]) -> list[bytes]:
    """The fewest digits that give each value back. orjson finds them far faster than Python."""
    table = np.ascontiguousarray(values.reshape(len(values), -1))
    text = orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY)
    return text[2:-2].replace(b"null", b"nan").split(b"],[")


def _as_text(name: str) -> str:
    """A header cell that no spreadsheet takes for a formula, at whichever mark it splits cells."""
    name = re.sub(r"""([,;\t\r\n]["\s]*)([=+@-])""", r"\1'\2", name)
    return '"{}"'.format(name.replace('"', '""')) if re.search(r'[,;"\t\r\n]', name) else name
