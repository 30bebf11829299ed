"""A replay as ASAM MDF 4.10, through asammdf, which keeps the samples on disk meanwhile."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

from asammdf import MDF, Signal

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank_file import bank_hash
from renfdi_train.logs.opening.kinds import format_of
from renfdi_train.replay.columns import Columns, Pieces


def write_mdf(bank: Bank, pieces: Pieces, stream: BinaryIO, logs: Sequence[Path] = ()) -> None:
    """It starts when the earliest MDF file among the `logs` does, so that a viewer aligns them."""
    columns, last = Columns(bank), float("inf")
    with MDF(version="4.10") as mdf:
        for time, outputs in pieces:
            series = columns.series(outputs)
            if time[0] > last:
                mdf.extend(len(mdf.groups) - 1, [(each, None) for each in (time, *series)])
            else:  # Within a group, time must rise.
                signals = [
                    Signal(samples, time, unit, name, comment=meaning)
                    for samples, (name, unit, meaning) in zip(series, columns.all, strict=True)
                ]
                comment = f"The outputs of bank {bank_hash(bank)}"
                mdf.append(signals, acq_name="renfdi", comment=comment, common_timebase=True)
            last = time[-1]
        starts = [_start_of(log) for log in logs if format_of(log).module == "mdf"]
        epoch = datetime.fromtimestamp(0, UTC)
        mdf.header.start_time = min(starts, key=datetime.timestamp, default=epoch)
        mdf.save(stream)  # type: ignore[arg-type]


def _start_of(log: Path) -> datetime:
    with MDF(log, process_bus_logging=False) as mdf:  # type: ignore[call-arg]
        return mdf.header.start_time
