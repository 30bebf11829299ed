import zipfile

import pytest

from renfdi_codegen.export import export
from renfdi_codegen.fmu import emit_fmu
from renfdi_codegen.fmu.archive import binary_paths
from renfdi_codegen.fmu.check import check_fmu
from renfdi_codegen.verification import verify
from tests.backends import failures_of
from tests.banks import random_bank

BANK = random_bank()
BINARY = binary_paths("brake")[0]


def edited(folder, member, edit, **options):
    path = folder / "brake.fmu"
    path.write_bytes(emit_fmu(BANK, "brake", **options)[path.name])
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[member] = edit(members[member])
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("arithmetic", ["float32", "fixed"])
def test_verify_passes_an_fmu_as_exported(tmp_path, arithmetic):
    export(BANK, tmp_path, name="brake", format="fmu", arithmetic=arithmetic)
    assert [(c.file, c.passed) for c in verify(BANK, tmp_path).checks] == [("brake.fmu", True)]


@pytest.mark.parametrize("arithmetic", ["float32", "fixed"])
def test_a_wrapper_with_another_sample_time_fails(tmp_path, arithmetic):
    def slower(text):
        return text.replace(b"SAMPLE_TIME 0.01", b"SAMPLE_TIME 0.02")

    path = edited(tmp_path, "sources/brake_fmu.c", slower, arithmetic=arithmetic)
    assert "built from its sources" in failures_of(check_fmu, path, BANK)


@pytest.mark.parametrize(
    ("member", "edit", "message"),
    [
        ("modelDescription.xml", lambda text: text.replace(b'"u0"', b'"u7"'), "ports"),
        ("modelDescription.xml", lambda text: text.replace(b'guid="{', b'guid="'), "not belong"),
        ("modelDescription.xml", lambda text: text[:100], "not a whole FMU"),
        (BINARY, lambda _: b"", "cannot be loaded"),
    ],
)
def test_a_damaged_fmu_fails(tmp_path, member, edit, message):
    assert message in failures_of(check_fmu, edited(tmp_path, member, edit), BANK)
