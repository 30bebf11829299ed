import errno
import os

import pytest

from renfdi_codegen.errors import InputError
from renfdi_codegen.toolchain.atomic import check_writable, replacing, write_files


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def interrupted():
        with replacing(tmp_path / "a") as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    (tmp_path / "a").write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert contents(tmp_path) == {"a": b"old"}


def test_a_disk_that_fills_at_the_second_file_leaves_both_as_they_were(tmp_path, monkeypatch):
    def fsync(descriptor):
        if os.fstat(descriptor).st_size > 5:
            raise OSError(errno.ENOSPC, "No space left on device")

    write_files({tmp_path / "a": b"old", tmp_path / "b": b"old"})
    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match=r"b cannot be written: No space.*Free some"):
        write_files({tmp_path / "a": b"new", tmp_path / "b": b"new and long"})
    assert contents(tmp_path) == {"a": b"old", "b": b"old"}


def test_a_link_into_a_missing_folder_is_refused_beforehand(tmp_path):
    (tmp_path / "link").symlink_to("missing/file")
    with pytest.raises(InputError, match="missing does not exist"):
        check_writable(tmp_path / "link")


def test_a_link_and_the_permissions_survive(tmp_path):
    (tmp_path / "real").write_bytes(b"old")
    (tmp_path / "real").chmod(0o640)
    (tmp_path / "link").symlink_to("real")
    write_files({tmp_path / "link": b"new"})
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_bytes() == b"new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o640
