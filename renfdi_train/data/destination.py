"""Refuses a wrong path before the work, not after it."""

import os
from collections.abc import Iterable
from pathlib import Path

from renfdi_codegen.errors import InputError
from renfdi_codegen.toolchain.atomic import check_writable
from renfdi_train.logs.opening.sources import files_of


def check_destination(out: Path, sources: Iterable[object], what: str = "bank") -> None:
    """`out` must be writable, and none of the files that it is made from."""
    check_writable(out)
    files = [
        file for each in sources if isinstance(each, str | os.PathLike) for file in files_of(each)
    ]
    if out.exists() and any(file.exists() and file.samefile(out) for file in files):
        raise InputError(f"{out} is one of the files to read. Give the {what} another name.")
