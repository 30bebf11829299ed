"""Replays a log through a monitor, as `renfdi run` does."""

import os
from collections.abc import Iterable, Iterator

from renfdi_codegen.bank import Bank
from renfdi_codegen.monitor import Backend, Monitor
from renfdi_codegen.monitor.internals import Internals, Recorder
from renfdi_codegen.reference.outputs import Outputs, fields_of
from renfdi_train.logs import LogOptions, LogSource, Segment, stream_for
from renfdi_train.logs.log import Floats
from renfdi_train.logs.options import NO_OPTIONS
from renfdi_train.replay.text import write_csv

__all__ = ["internals", "replay", "write_csv"]

_CELLS_AT_ONCE = 2**18
_INTERNALS_AT_ONCE = 2**15  # Samples times signals.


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


def internals(
    recorder: Recorder, pieces: Iterable[tuple[bool, Segment]]
) -> Iterator[tuple[bool, Internals]]:
    """In blocks of bounded size, each with whether the monitor starts afresh there."""
    length = max(_INTERNALS_AT_ONCE // len(recorder.bank.channels), 256)
    for starts, piece in pieces:
        if starts:
            recorder.reset()
        for at in range(0, len(piece.time), length):
            rows = slice(at, at + length)
            yield starts and not at, recorder.run(piece.time[rows], piece.values[rows])
