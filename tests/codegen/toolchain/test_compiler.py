import os
import shlex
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
from tests.c_tools import need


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
    assert find_compiler()[1:4] == ("-m", "ziglang", "cc")
    assert answer(build_library({"a.c": "int answer(void) { return 3; }"})) == 3
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(NoCompilerError, match="Install gcc or clang"):
        find_compiler()


@pytest.fixture
def zig(monkeypatch):
    pytest.importorskip("ziglang")
    monkeypatch.setenv("CC", shlex.join([sys.executable, "-m", "ziglang", "cc"]))


def test_zig_needs_no_home_that_can_be_written(zig, tmp_path, monkeypatch):
    build_library({"a.c": "int warm;"})
    (tmp_path / "zig").symlink_to(os.environ["ZIG_GLOBAL_CACHE_DIR"])
    (tmp_path / "home").touch()  # A file stops root too.
    for name in "ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR", "XDG_CACHE_HOME":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setenv("RENFDI_CACHE", str(tmp_path))
    assert answer(build_library({"a.c": "int answer(void) { return 8; }"})) == 8


def test_a_zig_that_fails_is_quoted_and_nobody_is_told_to_install_it(zig, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("ZIG_GLOBAL_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setenv("RENFDI_CACHE", str(tmp_path))
    with pytest.raises(NoCompilerError, match=r"(?s)Mend what.*ziglang cc.*cache dir") as caught:
        find_compiler()
    assert "pip install" not in str(caught.value)


def script(path, body):
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)
    return str(path)


def test_a_compiler_that_fails_is_followed_by_the_next(tmp_path, monkeypatch):
    script(tmp_path / "cc", "echo 'no linker' >&2; exit 1")
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    assert answer(build_library({"a.c": "int answer(void) { return 5; }"})) == 5
    monkeypatch.setenv("CC", "cc")
    with pytest.raises(NoCompilerError, match=r"(?s)unset CC.*no linker"):
        find_compiler()


def test_clang_for_msvc_is_not_asked_for_what_it_refuses(tmp_path, monkeypatch):
    need("clang")
    # There is no Windows SDK to link with, so it only compiles, and cc links.
    msvc = "clang --target=x86_64-pc-windows-msvc"
    check = f'{msvc} "$@" -w -fsyntax-only -isystem {tmp_path}'
    (tmp_path / "string.h").touch()
    body = f'case $1 in -dumpmachine) {msvc} $1;; *) {check} -ffreestanding && cc -fPIC "$@";; esac'
    monkeypatch.setenv("CC", script(tmp_path / "msvc", body))
    assert answer(build_library({"a.c": "int answer(void) { return 6; }"})) == 6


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
