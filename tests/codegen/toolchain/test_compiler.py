import subprocess
import sys

import pytest
from cffi import FFI

from renfdi_codegen.toolchain.compiler import (
    CompileError,
    NoCompilerError,
    build_library,
    find_compiler,
)


def answer(library):
    ffi = FFI()
    ffi.cdef("int answer(void);")
    return ffi.dlopen(str(library)).answer()


def test_a_changed_source_under_the_same_name_is_built_anew():
    libraries = [build_library({"a.c": f"int answer(void) {{ return {n}; }}"}) for n in (1, 2, 1)]
    assert [answer(library) for library in libraries] == [1, 2, 1]


def test_parallel_processes_share_one_build(tmp_path, monkeypatch):
    counting = tmp_path / "counting-cc"
    counting.write_text(f'#!/bin/sh\necho "$*" >> {tmp_path}/calls\nexec cc "$@"\n')
    counting.chmod(0o755)
    monkeypatch.setenv("CC", str(counting))
    script = (
        "from renfdi_codegen.toolchain.compiler import build_library;"
        "print(build_library({'a.c': 'int answer(void) { return 7; }'}), end='')"
    )
    builds = [subprocess.Popen([sys.executable, "-c", script], stdout=-1) for _ in range(3)]
    (library,) = {build.communicate()[0].decode() for build in builds}
    assert answer(library) == 7
    assert (tmp_path / "calls").read_text().count("a.c") == 1


def test_ziglang_is_the_last_resort_and_then_the_message_says_what_to_install(monkeypatch):
    pytest.importorskip("ziglang")
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", "")
    assert find_compiler()[1:] == ("-m", "ziglang", "cc")
    assert answer(build_library({"a.c": "int answer(void) { return 3; }"})) == 3
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(NoCompilerError, match="Install gcc or clang"):
        find_compiler()


def test_a_wrong_cc_is_named_rather_than_passed_over(monkeypatch):
    monkeypatch.setenv("CC", "no-such-cc -O2")
    with pytest.raises(NoCompilerError, match="no-such-cc"):
        find_compiler()


def test_the_compilers_complaint_reaches_the_user():
    with pytest.raises(CompileError, match="oops"):
        build_library({"a.c": "#error oops"})


def test_a_cache_that_cannot_be_written_is_no_obstacle(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("RENFDI_CACHE", str(tmp_path / "file"))
    assert answer(build_library({"a.c": "int answer(void) { return 4; }"})) == 4
