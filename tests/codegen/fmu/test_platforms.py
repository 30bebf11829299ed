"""FMUs for other machines than this one."""

import os
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from renfdi_codegen.errors import InputError
from renfdi_codegen.export import export
from renfdi_codegen.verification import verify
from tests.backends import assert_like_the_reference
from tests.banks import random_bank, random_signals
from tests.c_tools import need, run

pytest.importorskip("ziglang")

BANK = random_bank()
ZIG = [sys.executable, "-m", "ziglang", "cc"]
FOR_WINDOWS = [*ZIG, "-s", "-target", "x86_64-windows-gnu"]


def exported(folder, *platforms):
    export(BANK, folder, name="brake", format="fmu", platforms=platforms)
    return zipfile.ZipFile(folder / "brake.fmu")


def binaries(fmu):
    return {name: fmu.read(name)[:2] for name in fmu.namelist() if name.startswith("binaries")}


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    return exported(tmp_path_factory.mktemp("both"), "win64", "linux64")


def test_each_platform_gets_its_own_binary_and_verify_says_which_it_could_not_run(both, caplog):
    assert binaries(both) == {
        "binaries/linux64/brake.so": b"\x7fE",
        "binaries/win64/brake.dll": b"MZ",
    }
    assert verify(BANK, Path(both.filename).parent).passed
    assert "binaries/win64/brake.dll cannot run on this machine" in caplog.text


def test_the_dll_gives_the_references_residuals_under_wine(both, tmp_path):
    need("wine")
    signals = random_signals(BANK, 200)
    signals.tofile(tmp_path / "signals.bin")
    (tmp_path / "brake.dll").write_bytes(both.read("binaries/win64/brake.dll"))
    master = Path(__file__).with_name("windows_master.c")
    subprocess.run([*FOR_WINDOWS, "-O2", master, "-o", "master.exe"], cwd=tmp_path, check=True)

    guid = ElementTree.fromstring(both.read("modelDescription.xml")).get("guid")
    quiet = {"WINEPREFIX": str(tmp_path / "wine"), "WINEDEBUG": "-all"}
    quiet["WINEDLLOVERRIDES"] = "mscoree,mshtml="  # Or it offers to download them.
    command = ["wine", "master.exe", guid, str(BANK.sample_time)]
    subprocess.run(command, cwd=tmp_path, env=os.environ | quiet, check=True, timeout=240)
    residuals = np.fromfile(tmp_path / "residuals.bin").reshape(-1, 3)
    assert_like_the_reference(BANK, signals, {"residual": residuals})


def test_a_cross_compiler_in_cc_has_its_binary_packed_as_what_it_is(both, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", shlex.join(FOR_WINDOWS))
    assert binaries(exported(tmp_path)) == {"binaries/win64/brake.dll": b"MZ"}
    with pytest.raises(InputError, match="builds for win64"):
        verify(BANK, tmp_path)


def move_to_another_machine(folder, monkeypatch):
    monkeypatch.setenv("RENFDI_CACHE", str(folder / "cache"))
    monkeypatch.setattr("renfdi_codegen.toolchain.compiler._processor", lambda: "another")


def test_the_same_bank_gives_the_same_dll(both, tmp_path, monkeypatch):
    move_to_another_machine(tmp_path, monkeypatch)
    dll = "binaries/win64/brake.dll"
    assert exported(tmp_path, "win64").read(dll) == both.read(dll)


@pytest.mark.parametrize("compiler", [ZIG, ["cc", "-g"]], ids=["zig", "cc -g"])
def test_a_native_binary_owes_nothing_to_the_machine_that_built_it(compiler, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", shlex.join(compiler))
    first, library = exported(tmp_path / "first"), "binaries/linux64/brake.so"
    move_to_another_machine(tmp_path, monkeypatch)
    assert exported(tmp_path / "second").read(library) == first.read(library)

    code = run(
        "objdump", "-d", "--no-show-raw-insn", first.extract(library, tmp_path), cwd=tmp_path
    )
    assert re.search(r"\tmulss ", code)
    assert not re.search(r"\tv\w+ +.*%[xyz]mm", code)  # AVX and FMA


def test_a_platform_that_cannot_be_had_is_refused_and_nothing_is_written(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="'windows' is not a platform"):
        exported(tmp_path, "windows")
    with pytest.raises(InputError, match="only an FMU"):
        export(BANK, tmp_path, platforms=["win64"])
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(InputError, match=r"for win64.*pip install ziglang"):
        exported(tmp_path, "win64")
    assert not list(tmp_path.iterdir())
