"""What a log can be given as: data in memory, a file, or several files that make up one run."""

import glob
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

from renfdi_codegen.errors import InputError
from renfdi_train.logs.log import Log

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
    if (parts := joined_paths(os.fspath(source))) == [path]:
        return parts
    return [file for part in parts for file in files_of(part)]


def joined_paths(text: str) -> list[Path]:
    """The paths in `a.csv+b.csv`. A name may have a + of its own, so the longest that exists
    counts."""
    for end in reversed([at for at, letter in enumerate(f"{text}+") if letter == "+" and at]):
        found, rest = matching(Path(text[:end])), text[end + 1 :]
        if os.path.exists(found[0]):  # noqa: PTH110 (A name may be too long.)
            return found + (joined_paths(rest) if rest else [])
    return [Path(text)]


def matching(path: Path) -> list[Path]:
    """What a path with wildcards or ~ stands for, which not every shell works out."""
    if os.path.exists(path):  # noqa: PTH110
        return [path]
    found = glob.glob(os.path.expanduser(path), recursive=True)  # noqa: PTH111, PTH207
    return sorted(map(Path, found)) or [path]
