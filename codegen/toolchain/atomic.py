"""Writes that either finish or leave what was there."""

import errno
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from renfdi_codegen.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse a file that could not be written, before any work is spent on its content."""
    with _explained(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if path.exists() and not path.is_file():  # A device or a pipe is written in place.
            return
        folder = path.resolve().parent if path.is_symlink() else path.parent
        if not folder.is_dir():
            raise InputError(
                f"{path}: the folder {folder} does not exist. Create it, or choose another."
            )
        tempfile.TemporaryFile(dir=folder).close()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A stream whose content takes the place of `path` if the block ends without an error."""
    check_writable(path)
    with _explained(path):
        if path.exists() and not path.is_file():  # A device or a pipe must not be replaced.
            with path.open("wb") as stream:
                yield stream
            return
        target = path.resolve()  # Write through a link, and keep the link.
        draft = target.with_name(f".renfdi-{secrets.token_hex(8)}.tmp")
        try:
            with draft.open("xb") as stream:
                yield stream
                _sync(stream)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all of the files, making their folders. None is replaced until all are on disk."""
    with ExitStack() as drafts:
        for path, content in contents.items():
            with _explained(path):
                path.parent.mkdir(parents=True, exist_ok=True)
            stream = drafts.enter_context(replacing(path))
            stream.write(content)
            _sync(stream)


def _sync(stream: BinaryIO) -> None:
    stream.flush()
    try:
        os.fsync(stream.fileno())
    except OSError as error:
        if error.errno != errno.EINVAL:  # Devices and pipes have nothing to sync.
            raise


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        full = error.errno in {errno.ENOSPC, errno.EDQUOT, errno.EFBIG}
        remedy = "Free some space" if full else "Choose a place that you can write to"
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. {remedy}, and try again."
        ) from error
