"""Opens any source as tables."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

from renfdi_codegen.errors import InputError
from renfdi_train.logs import limits
from renfdi_train.logs.naming.names import Catalogue
from renfdi_train.logs.notes import each_note_once
from renfdi_train.logs.opening.formats import memory
from renfdi_train.logs.opening.kinds import TEXT, Format, format_of
from renfdi_train.logs.opening.long_tables import pivoted
from renfdi_train.logs.opening.quality import with_quality
from renfdi_train.logs.opening.runs import of_one_run
from renfdi_train.logs.opening.sources import LogSource, files_of, source_name
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Block, Table
from renfdi_train.logs.timing.clock import Epoch
from renfdi_train.logs.timing.time_column import split_at_clocks


@contextmanager
def open_log(
    source: LogSource, options: LogOptions, channels: Sequence[str] = (), epoch: Epoch | None = None
) -> Iterator[Catalogue]:
    """The tables of a source. `channels` name the columns of a bare array."""
    name, epoch = source_name(source), epoch or Epoch()
    with ExitStack() as resources, each_note_once():
        files = {file: _open_file(file, options, resources) for file in files_of(source)}
        starts = (t.start for own in files.values() for t in own if t.start is not None)
        epoch.zero = min(starts, default=None)
        files = {file: _tidied(os.fspath(file), own, options, epoch) for file, own in files.items()}
        if len(files) > 1:
            tables = of_one_run(files, options, epoch)
        elif files:
            (tables,) = files.values()
        else:
            tables = _tidied(name, memory.tables(source, options, channels), options, epoch)
        limits.check_channels(name, sum(len(table.headings) for table in tables))
        if not (catalogue := Catalogue(name, tables)).headings:
            causes = [f"{n!r} is left out, as {why}." for n, why in catalogue.left_out.items()]
            remedy = " ".join(causes[:3]) or "Check that it is a log."
            raise InputError(f"{name} has no columns of numbers. {remedy}")
        yield catalogue


def _tidied(source: str, tables: list[Table], options: LogOptions, epoch: Epoch) -> list[Table]:
    """Each with one clock, and one signal in a column."""
    parts = (with_quality(source, part) for each in tables for part in split_at_clocks(each))
    return [table for part in parts for table in pivoted(source, part, options, epoch)]


def _open_file(path: Path, options: LogOptions, resources: ExitStack) -> list[Table]:
    with _explained(path, TEXT):
        kind = format_of(path)
        limits.check_bytes(path, path.stat().st_size, kind.max_bytes)
    with _explained(path, kind):
        module = import_module(f"{__name__}.formats.{kind.module}")
        if not isinstance(tables := module.tables(path, options), list):
            tables = resources.enter_context(tables)  # It keeps the file open, to read in parts.

    def read(table: Table, columns: Sequence[int]) -> Iterator[Block]:
        with _explained(path, kind):
            yield from (replace(block, file=os.fspath(path)) for block in table.read(columns))

    return [replace(table, read=partial(read, table)) for table in tables]


@contextmanager
def _explained(path: Path, kind: Format) -> Iterator[None]:
    """On a damaged file, the formats' libraries raise errors of every type."""
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        raise InputError(
            f"{path}: reading {kind.title} needs the package {error.name}. "
            f"Install it with: pip install 'renfdi[{kind.extra}]'"
        ) from error
    except PermissionError as error:
        raise InputError(f"{path} may not be read. Check its permissions.") from error
    except Exception as error:
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"{path} cannot be read as {kind.title} ({cause}). "
            f"If it is damaged or cut short, {kind.repair}."
        ) from error
