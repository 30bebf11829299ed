import hashlib
import json

import pytest

from renfdi_codegen.errors import CheckError, InputError
from renfdi_codegen.export import export
from renfdi_codegen.toolchain.compiled import Compiled
from tests.banks import random_bank
from tests.c_tools import MIXED, SMALLEST, with_weights

RETRAINED = random_bank(3, inputs=0, sensors=1, states=1, neurons=0)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_the_manifest_records_hashes_settings_sizes_and_the_certificate(tmp_path):
    paths = export(MIXED, tmp_path / "new" / "folder", name="brake", optimize="size")
    files = contents(tmp_path / "new" / "folder")
    assert {path.name for path in paths} == set(files)
    manifest = json.loads(files.pop("brake.c.manifest.json"))
    assert manifest["files_sha256"] == {k: hashlib.sha256(v).hexdigest() for k, v in files.items()}
    assert manifest["settings"]["optimize"] == "size"
    assert [part["holds"] for part in manifest["certificate"]] == [True] * 3
    monitor = Compiled({file: files[file].decode() for file in ("brake.c", "brake.h")}, "brake")
    assert manifest["sizes"]["state_bytes"] == len(monitor.initial_state())


@pytest.mark.parametrize("format", ["c", "onnx"])
def test_a_retrained_bank_replaces_its_own_files_and_no_others(tmp_path, format):
    export(SMALLEST, tmp_path, name="other")
    (tmp_path / "main.c").write_text("mine")
    others = contents(tmp_path)
    export(SMALLEST, tmp_path, format=format)
    export(RETRAINED, tmp_path, format=format)
    export(RETRAINED, tmp_path / "fresh", format=format)
    assert contents(tmp_path) == others | contents(tmp_path / "fresh")


def test_own_files_are_known_without_the_manifest_and_with_other_line_ends(tmp_path):
    for damage in "manifest", "line ends":
        paths = export(SMALLEST, tmp_path)
        for path in paths:
            path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
        if damage == "manifest":
            paths[-1].unlink()
        export(RETRAINED, tmp_path)
        assert b"\r" not in (tmp_path / "monitor.c").read_bytes()


@pytest.mark.parametrize("file", ["monitor.h", "CMakeLists.txt", "monitor.c.manifest.json"])
def test_a_file_of_the_users_is_never_overwritten(tmp_path, file):
    (tmp_path / file).write_text("mine")
    with pytest.raises(InputError, match=file):
        export(SMALLEST, tmp_path)
    assert contents(tmp_path) == {file: b"mine"}


def test_an_edited_file_is_not_lost(tmp_path):
    export(SMALLEST, tmp_path)
    with (tmp_path / "monitor_example.c").open("a") as example:
        example.write("/* my work */")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"monitor_example\.c was changed"):
        export(RETRAINED, tmp_path)
    assert contents(tmp_path) == before


def test_one_name_cannot_take_the_files_of_another(tmp_path):
    export(SMALLEST, tmp_path, name="a")
    with pytest.raises(InputError, match=r"a_example\.c is not from"):
        export(SMALLEST, tmp_path, name="a_example")


def test_an_uncertified_bank_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(CheckError, match="certificate"):
        export(with_weights(SMALLEST, 0, A=[[1.5]]), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="out"):
        export(SMALLEST, tmp_path / "out")


def test_a_mistyped_format_gets_the_nearest(tmp_path):
    with pytest.raises(InputError, match="'onnx'"):
        export(SMALLEST, tmp_path, format="onx")
