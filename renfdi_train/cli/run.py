"""`renfdi run`."""

import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO, Literal

import typer

from renfdi_codegen.errors import InputError
from renfdi_train.cli.log_flags import with_log_flags
from renfdi_train.logs import LogOptions
from renfdi_train.logs.opening.kinds import FORMATS
from renfdi_train.logs.opening.sources import OneRun, files_of

if TYPE_CHECKING:
    from renfdi_codegen.bank import Bank
    from renfdi_train.replay.columns import Pieces


@with_log_flags
def run(
    bank: Annotated[Path, typer.Argument(metavar="BANK", help="A bank file from `train`.")],
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG", help="A log, or the files of one run.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="In place of standard output: .csv, .mf4 or .parquet."),
    ] = None,
    backend: Annotated[
        Literal["python", "c", "onnx"] | None,
        typer.Option(help="What computes the monitor. By default c, or python without a compiler."),
    ] = None,
    *,
    log_options: LogOptions,
) -> None:
    """Replay a log through the monitor, and write its residuals and alarms."""
    from renfdi_codegen.bank_file import load_bank
    from renfdi_codegen.toolchain.atomic import replacing
    from renfdi_train.replay import replay, write_csv

    log = OneRun(tuple(logs))
    read = bank, *files_of(log)
    if out and out.is_file() and any(each.exists() and out.samefile(each) for each in read):
        raise InputError(f"--out {out} is an input, and would be overwritten. Choose another name.")
    write = _writer(out, logs) if out else write_csv
    loaded = load_bank(bank)
    pieces = replay(loaded, log, log_options, backend)
    try:
        if out:
            with replacing(out) as stream:
                write(loaded, pieces, stream)
        else:
            write(loaded, pieces, sys.stdout.buffer)
            sys.stdout.buffer.flush()
    except OSError as error:
        # Python flushes standard output once more as it exits, and would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # The reader, such as `head`, has had enough.
            raise InputError(
                f"The output cannot be written: {error.strerror}. Free some space, or give --out."
            ) from error


def _writer(out: Path, logs: Sequence[Path]) -> "Callable[[Bank, Pieces, BinaryIO], None]":
    """By the file's suffix. Any but those of MDF and Parquet gives CSV."""
    extra = next((kind.extra for kind in FORMATS if out.suffix.lower() in kind.suffixes), None)
    try:
        if extra == "mdf":
            from renfdi_train.replay.mdf import write_mdf

            return partial(write_mdf, logs=logs)
        if extra == "parquet":
            from renfdi_train.replay.parquet import write_parquet

            return write_parquet
    except ImportError as error:
        raise InputError(
            f"{out}: writing it needs the package {error.name}. "
            f"Install it with: pip install 'renfdi[{extra}]'"
        ) from error
    from renfdi_train.replay import write_csv

    return write_csv
