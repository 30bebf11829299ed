"""The A2L as a calibration tool reads it."""

import re
import subprocess
from pathlib import Path

import pytest

from renfdi_codegen.bank_file import load_bank
from renfdi_codegen.c import a2l
from renfdi_codegen.c.emit import template_context
from renfdi_codegen.c.syntax import MAX_NAME
from renfdi_codegen.export import export
from renfdi_codegen.toolchain.rendering import render
from tests.a2l import A2LTOOL, a2ltool, blocks
from tests.banks import DECISIONS, random_bank
from tests.c_tools import MIXED, run, with_constants

ROOT = Path(__file__).parents[3]
each_version = pytest.mark.parametrize("version", DECISIONS)


def a2l_of(bank, name="m", arithmetic="float32"):
    """Without the rest of an export, whose self-test takes a while."""
    context = template_context(bank, name, arithmetic, "size")
    variables = a2l.template_context(bank, name, context["calibration"], context["fixed"])
    return render("name.a2l.j2", **context, **variables)


def assert_passes_the_strict_check(text, folder):
    (folder / "m.a2l").write_text(text)
    assert "No problems found" in a2ltool("m.a2l", cwd=folder)


def listed(group, keyword):
    found = re.search(rf"/begin {keyword}(.*)/end {keyword}", group, re.S)
    return found[1].split() if found else []


@each_version
@pytest.mark.parametrize("arithmetic", ["float32", "fixed"])
def test_that_of_a_trained_bank_passes_the_strict_check(tmp_path, version, arithmetic):
    bank = load_bank(ROOT / f"tests/fixtures/bank_v{version}.json")
    assert_passes_the_strict_check(a2l_of(bank, arithmetic=arithmetic), tmp_path)


@each_version
def test_at_each_limit_the_bank_is_valid(version):
    bank = random_bank(2, inputs=0, sensors=1, version=version)
    weight, text = "tracking" if version < 3 else "averaging", a2l_of(bank)
    for name in "smoothing", "reach", "min_fault", weight, "caution", "fail_step":
        low, high = re.search(rf"CHARACTERISTIC m_{name}\S* .*\n.* (\S+) (\S+)\n", text).groups()
        assert float(low) > (name == "reach" and bank.version == 1)
        for limit in low, high:
            with_constants(bank, **{name: float(limit)})


@each_version
@pytest.mark.parametrize(
    "names",
    [['say "no"', "back\\", "/end MODULE", "a-b", "a_b", "°" * 300], [*"123456"]],
    ids=["odd", "numbers"],
)
def test_its_identifiers_are_valid_whatever_the_channels_are_called(tmp_path, version, names):
    bank = random_bank(0, inputs=2, sensors=4, states=1, neurons=0, names=names, version=version)
    text = a2l_of(bank, "m" * MAX_NAME, "fixed")
    assert_passes_the_strict_check(text, tmp_path)
    for kind in "MEASUREMENT", "CHARACTERISTIC", "COMPU_METHOD", "GROUP":
        for label in blocks(text, kind):
            assert all(re.fullmatch(r"[A-Za-z_]\w{,127}", part) for part in label.split(".")), label


@each_version
def test_each_variable_is_in_one_group_of_a_single_tree(version):
    text = a2l_of(random_bank(version=version))
    groups = blocks(text, "GROUP")
    assert [label for label, group in groups.items() if "ROOT" in group] == ["m"]
    for keyword, labels in {
        "REF_MEASUREMENT": blocks(text, "MEASUREMENT").keys(),
        "REF_CHARACTERISTIC": blocks(text, "CHARACTERISTIC").keys(),
        "SUB_GROUP": groups.keys() - {"m"},
    }.items():
        members = [each for group in groups.values() for each in listed(group, keyword)]
        assert sorted(members) == sorted(labels)


def test_a_signals_group_holds_its_outputs_its_constants_and_what_leads_into_it():
    groups = blocks(a2l_of(MIXED), "GROUP")
    assert "m_alarm_y1" in listed(groups["m.signal_y1"], "REF_MEASUREMENT")
    assert "m_base_y1.noise" in listed(groups["m.signal_y1"], "REF_CHARACTERISTIC")
    assert "m_cross_y0.into_y1" in listed(groups["m.signal_y1.cross"], "REF_CHARACTERISTIC")
    assert "m_smoothing" in listed(groups["m"], "REF_CHARACTERISTIC")


def test_an_enumeration_is_shown_in_words():
    text = a2l_of(MIXED)
    method = re.search(r"UBYTE (\S+)", blocks(text, "MEASUREMENT")["m_kind_y0"])[1]
    table = blocks(text, "COMPU_METHOD")[method].split()[-1]
    assert '2 "STUCK"' in blocks(text, "COMPU_VTAB")[table]


@pytest.mark.parametrize("flags", ["-g -fno-lto", "-g0", "-g -flto"])
def test_the_manuals_command_locates_every_variable_or_fails(tmp_path, flags):
    manual = (ROOT / "docs/generated-c.md").read_text()
    arguments = re.search(r"^a2ltool (.*)", manual, re.M)[1].split()
    export(random_bank(2, inputs=1, sensors=1), tmp_path, name="brake", optimize="size")
    run("gcc", "-O1", *flags.split(), "-c", "brake.c", cwd=tmp_path)
    run("gcc", "-O1", "-g", "brake.o", "brake_example.c", "-o", "firmware.elf", cwd=tmp_path)
    done = subprocess.run([A2LTOOL, *arguments], cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0 or f"`{flags}`" not in manual
    if done.returncode == 0:
        given, located = ((tmp_path / f"brake{end}.a2l").read_text() for end in ("", "_located"))
        for kind in "MEASUREMENT", "CHARACTERISTIC":
            assert blocks(located, kind).keys() == blocks(given, kind).keys()
