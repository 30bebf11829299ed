"""Opens any source as tables. A format is one module here, and one line in `FORMATS`.

The module's `tables(path, options)` is a context manager that gives a list of `Table`.
"""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

from renfdi_codegen.errors import InputError, suggestion
from renfdi_train.logs import limits
from renfdi_train.logs.formats import memory
from renfdi_train.logs.log import Log
from renfdi_train.logs.options import LogOptions
from renfdi_train.logs.table import Block, Table
from renfdi_train.logs.time_column import split_at_clocks

if TYPE_CHECKING:
    from pandas import DataFrame

LogSource: TypeAlias = "str | os.PathLike[str] | DataFrame | Mapping[str, Any] | NDArray[Any] | Log"


@dataclass(frozen=True)
class Format:
    module: str
    """Also the name of the extra that installs its library."""
    title: str
    suffixes: tuple[str, ...]
    signatures: tuple[bytes, ...] = ()
    max_bytes: int = limits.MAX_LOADED_BYTES


STREAMED = limits.MAX_STREAMED_BYTES
TEXT = Format("delimited", "text", (), max_bytes=STREAMED)
FORMATS = (
    Format("lvm", "a LabVIEW measurement", (), (b"LabVIEW Measurement",)),
    Format("mat", "a MATLAB file", (".mat",), (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")),
    Format("mdf", "MDF", (".mdf", ".mf4"), (b"MDF     ", b"UnFinMF "), STREAMED),
    Format("npz", "NumPy arrays", (".npz", ".npy"), (b"\x93NUMPY",)),
    Format("parquet", "Parquet", (".parquet", ".pq"), (b"PAR1\x15",), STREAMED),
    Format("xlsx", "a workbook", (".xlsx", ".xlsm")),
)


def is_file(source: LogSource) -> bool:
    return isinstance(source, str | os.PathLike)


def source_name(source: LogSource) -> str:
    """What messages call a source."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return source.source if isinstance(source, Log) else f"<{type(source).__name__}>"


@contextmanager
def open_tables(
    source: LogSource, options: LogOptions, channels: Sequence[str] = ()
) -> Iterator[list[Table]]:
    """The tables of a source. `channels` name the columns of a bare array."""
    name = source_name(source)
    with ExitStack() as resources:
        if isinstance(source, str | os.PathLike):
            tables = _open_file(Path(source), options, resources)
        else:
            tables = memory.tables(source, options, channels)
        if not (
            tables := [part for each in tables if each.headings for part in split_at_clocks(each)]
        ):
            raise InputError(f"{name} has no columns of numbers. Check that it is a log.")
        limits.check_channels(name, sum(len(table.headings) for table in tables))
        yield tables


def _open_file(path: Path, options: LogOptions, resources: ExitStack) -> list[Table]:
    with _explained(path, TEXT):
        kind = _format_of(path)
        limits.check_bytes(path, path.stat().st_size, kind.max_bytes)
    with _explained(path, kind):
        module = import_module(f"{__name__}.{kind.module}")
        tables = resources.enter_context(module.tables(path, options))

    def read(table: Table, columns: Sequence[int]) -> Iterator[Block]:
        with _explained(path, kind):
            yield from table.read(columns)

    return [replace(table, read=partial(read, table)) for table in tables]


def _format_of(path: Path) -> Format:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the logs in it, as in {path / '*.csv'}.")
    if not path.exists():
        hint = "Check the path."
        if path.parent.is_dir():
            nearest = suggestion(path.name, (each.name for each in path.parent.glob("*")))
            hint = nearest if nearest.endswith("?") else hint
        raise InputError(f"{path} does not exist. {hint}")
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Save the log to a file, and name that.")
    with path.open("rb") as file:
        start = file.read(32).removeprefix(b"\xef\xbb\xbf")
    if not start:
        raise InputError(f"{path} is empty. Check that it was saved whole.")
    by_content = (kind for kind in FORMATS if start.startswith(kind.signatures))
    by_name = (kind for kind in FORMATS if path.suffix.lower() in kind.suffixes)
    return next(by_content, None) or next(by_name, TEXT)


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
            f"Install it with: pip install 'renfdi[{kind.module}]'"
        ) from error
    except PermissionError as error:
        raise InputError(f"{path} may not be read. Check its permissions.") from error
    except Exception as error:
        cause = str(error).partition("\n")[0][:200] or type(error).__name__
        raise InputError(
            f"{path} cannot be read as {kind.title} ({cause}). "
            "If it is damaged or cut short, save it again."
        ) from error
