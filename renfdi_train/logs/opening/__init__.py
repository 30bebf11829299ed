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
from renfdi_train.logs.opening.formats import memory
from renfdi_train.logs.opening.kinds import TEXT, Format, format_of
from renfdi_train.logs.opening.long_tables import pivoted
from renfdi_train.logs.opening.sources import LogSource, files_of, of_file, source_name
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Block, Table
from renfdi_train.logs.timing.clock import Epoch
from renfdi_train.logs.timing.time_column import split_at_clocks


@contextmanager
def open_tables(
    source: LogSource, options: LogOptions, channels: Sequence[str] = (), epoch: Epoch | None = None
) -> Iterator[list[Table]]:
    """The tables of a source. `channels` name the columns of a bare array."""
    name, files = source_name(source), files_of(source)
    with ExitStack() as resources:
        tidied = partial(_tidied, options=options, epoch=epoch or Epoch())
        tables = [] if files else tidied(name, memory.tables(source, options, channels))
        for file in files:
            own = tidied(os.fspath(file), _open_file(file, options, resources))
            tables += of_file(own, file, files) if len(files) > 1 else own
        if not tables:
            raise InputError(f"{name} has no columns of numbers. Check that it is a log.")
        limits.check_channels(name, sum(len(table.headings) for table in tables))
        yield tables


def _tidied(source: str, tables: list[Table], options: LogOptions, epoch: Epoch) -> list[Table]:
    """Each with one clock, and one signal in a column."""
    parts = (part for each in tables if each.headings for part in split_at_clocks(each))
    return [table for part in parts for table in pivoted(source, part, options, epoch)]


def _open_file(path: Path, options: LogOptions, resources: ExitStack) -> list[Table]:
    with _explained(path, TEXT):
        kind = format_of(path)
        limits.check_bytes(path, path.stat().st_size, kind.max_bytes)
    with _explained(path, kind):
        module = import_module(f"{__name__}.formats.{kind.module}")
        tables = resources.enter_context(module.tables(path, options))

    def read(table: Table, columns: Sequence[int]) -> Iterator[Block]:
        with _explained(path, kind):
            yield from table.read(columns)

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
            "If it is damaged or cut short, save it again."
        ) from error
