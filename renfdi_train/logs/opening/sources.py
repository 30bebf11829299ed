"""What a log can be given as: data in memory, a file, or several files that make up one run."""

import glob
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

from renfdi_codegen.errors import InputError
from renfdi_train.logs.log import Log
from renfdi_train.logs.table import Heading, Table

if TYPE_CHECKING:
    from pandas import DataFrame

LogSource: TypeAlias = "str | os.PathLike[str] | DataFrame | Mapping[str, Any] | NDArray[Any] | Log"

_BESIDE_LOGS = ".dbc", ".json", ".md", ".toml", ".yaml", ".tdms_index"


@dataclass(frozen=True)
class OneRun(os.PathLike[str]):
    """Files with one clock, whose channels belong together."""

    files: tuple[Path, ...]

    def __fspath__(self) -> str:
        return "+".join(map(os.fspath, self.files))


def is_file(source: LogSource) -> bool:
    return isinstance(source, str | os.PathLike)


def source_name(source: LogSource) -> str:
    """What messages call a source."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return source.source if isinstance(source, Log) else f"<{type(source).__name__}>"


def files_of(source: LogSource) -> list[Path]:
    """None for data in memory. A folder is one run, and so is `a.csv+b.csv`."""
    if isinstance(source, OneRun):
        return [file for each in source.files for file in files_of(each)]
    if not isinstance(source, str | os.PathLike):
        return []
    path = Path(source)
    if os.path.isdir(path) and not (path / "metadata.yaml").is_file():  # noqa: PTH112
        files = (each for each in sorted(path.iterdir()) if each.is_file())
        if logs := [f for f in files if f.name[0] != "." and f.suffix.lower() not in _BESIDE_LOGS]:
            return logs
        raise InputError(f"{path} is a folder without logs. Name a log, or a folder of one run.")
    if os.path.exists(path) or "+" not in os.fspath(source):  # noqa: PTH110 (A name may be too long.)
        return [path]
    parts = re.split(
        r"(?<=\.\w\w)\+|(?<=\.\w{3})\+|(?<=\.\w{4})\+|(?<=\.parquet)\+", os.fspath(source)
    )
    return [file for part in parts for file in matching(Path(part))]


def matching(path: Path) -> list[Path]:
    """What a path with wildcards or ~ stands for, which not every shell works out."""
    if os.path.exists(path):  # noqa: PTH110
        return [path]
    found = glob.glob(os.path.expanduser(path), recursive=True)  # noqa: PTH111, PTH207
    return sorted(map(Path, found)) or [path]


def of_file(tables: Sequence[Table], file: Path, files: Sequence[Path]) -> list[Table]:
    """The tables of one of a run's files. A channel also answers to its name after any ending of
    the file's, as the beginning tends to be that of the run."""
    shared = re.match(r"(.*[\W_])?", os.path.commonprefix([each.stem for each in files]))  # noqa: RUF071
    topic = file.stem[shared.end() if shared else 0 :]
    endings = [file.stem[word.start() :] for word in re.finditer(r"[^\W_]+", file.stem)]

    def named(heading: Heading) -> Heading:
        own = heading.label, heading.name, *heading.aliases
        aliases = *own, *(f"{ending}.{name}" for ending in endings for name in own)
        return replace(heading, label=f"{topic}.{heading.label}", aliases=aliases)

    return [replace(t, headings=tuple(map(named, t.headings)), may_move=True) for t in tables]
