"""Refuses a wrong path for a bank before the work, not after it."""

import os
from collections.abc import Iterable
from pathlib import Path

from renfdi_codegen.errors import InputError
from renfdi_codegen.toolchain.atomic import check_writable


def check_destination(out: Path, sources: Iterable[object]) -> None:
    """`out` must be writable, and none of the files that the bank is made from."""
    check_writable(out)
    files = [Path(source) for source in sources if isinstance(source, str | os.PathLike)]
    if out.exists() and any(file.exists() and file.samefile(out) for file in files):
        raise InputError(f"{out} is one of the files to read. Give the bank another name.")
