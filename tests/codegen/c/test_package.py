"""The files that stand beside the monitor."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from renfdi_codegen.bank import decision
from renfdi_codegen.c import emit_c
from renfdi_codegen.export import export
from renfdi_codegen.legacy.decision_v2 import View
from tests.a2l import a2ltool, blocks
from tests.c_tools import (
    CORTEX_M4,
    MIXED,
    MIXED_V2,
    STRICT,
    run,
    with_constants,
    with_weights,
    write,
)

ARITHMETIC = {"brake": "float32", "steer": "fixed"}
each_name = pytest.mark.parametrize("name", ARITHMETIC)
OLD = "old"  # An export of format 2.
# The example's wire breaks at sample 16, and three failed verdicts of two counts each reach the
# limit of six. In format 3 they begin with the 11th lost sample, as each adds 48 of 512.
FAILS_AT = {"brake": 28, "steer": 28, OLD: 18}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Three exports in one folder, built there by CMake."""
    folder = tmp_path_factory.mktemp("package")
    for name, arithmetic in ARITHMETIC.items():
        export(MIXED, folder, name=name, arithmetic=arithmetic)
    export(MIXED_V2, folder, name=OLD, arithmetic="fixed", optimize="size")
    flags = " ".join(["-g", "-O1", "-no-pie", *STRICT])
    run("cmake", "-S", ".", "-B", "build", f"-DCMAKE_C_FLAGS={flags}", cwd=folder)
    run("cmake", "--build", "build", cwd=folder)
    return folder


def test_cmake_builds_every_monitor_of_a_folder_and_their_self_tests_pass(built):
    assert "0 tests failed out of 3" in run("ctest", cwd=built / "build")


@pytest.mark.parametrize("name", FAILS_AT)
def test_the_example_reports_the_sensor_whose_wire_breaks(built, name):
    assert f"sample {FAILS_AT[name]}: sensor 0 failed" in run(f"build/{name}_example", cwd=built)


@each_name
def test_the_example_keeps_a_freeze_frame_and_its_alarm_over_key_off(built, name):
    first, second = run(f"build/{name}_example", cwd=built).split("the next drive")
    assert "freeze frame of sensor 0: test 6, kind 1" in first
    assert "sample 0: sensor 0 failed" in second
    assert "sensor 0 was not tested" in second
    assert "freeze frame" not in second


@each_name
@pytest.mark.parametrize("part", ["weight", "threshold"])
def test_the_self_test_fails_on_a_monitor_that_is_slightly_off(built, tmp_path, name, part):
    other = with_weights(MIXED, 1, br=MIXED.filters[1].weights.br * 1.01)
    if part == "threshold":
        other = with_constants(MIXED, base=0.99 * MIXED.decision.base)
    write(tmp_path, emit_c(other, name, arithmetic=ARITHMETIC[name], optimize="size"))
    shutil.copy(built / f"{name}_selftest.c", tmp_path)
    run("gcc", f"{name}_selftest.c", f"{name}.c", cwd=tmp_path)
    assert subprocess.run(tmp_path / "a.out", check=False).returncode == 1


@each_name
def test_the_self_test_links_on_a_board_without_any_library(built, name):
    flags = "-Os", "-nostdlib", f"-D{name.upper()}_SELFTEST_NO_MAIN", f"-e{name}_selftest"
    sources = f"{name}_selftest.c", f"{name}.c"
    run("arm-none-eabi-gcc", *CORTEX_M4, *STRICT, *flags, *sources, "-o", "board.elf", cwd=built)


def known_constants(name):
    """By their labels in the A2L."""
    d, y1 = (MIXED_V2 if name == OLD else MIXED).decision, 3
    shared = {"pivot_y1": d.pivot[y1], "pivot_u0": d.pivot[0], "cross_y0.into_y1": d.cross[y1, 2]}
    if name == OLD:
        return shared | {
            "base_y1.patient": d.base[View.PATIENT, y1],
            "smoothing_steady": 0.2,
            "sharpness_y1.quick": d.sharpness[View.QUICK, y1],
        }
    base = d.base[decision.SHAPED.index(decision.Test.NOISE), 1]
    return shared | {"base_y1.noise": base, "smoothing": 0.25, "slew_y1": d.slew[y1]}


@pytest.mark.parametrize("name", FAILS_AT)
def test_a_calibration_tool_finds_the_thresholds_by_the_a2l_and_can_change_them(built, name):
    elf = built / "build" / f"{name}_example"
    update = "--elffile", elf, "--update", "ADDRESSES", "--update-mode", "STRICT"
    report = a2ltool(f"{name}.a2l", *update, "--output", "found.txt", cwd=built)
    assert "No problems found" in report
    assert f"measurement: {25 if name == OLD else 38} updated, 0 not found" in report
    a2l, image = (built / "found.txt").read_text(), bytearray(elf.read_bytes())
    headers = run("objdump", "-h", elf, cwd=built)
    start, place = (
        int(n, 16) for n in re.search(r"\.rodata +\w+ +(\w+) +\w+ +(\w+)", headers).groups()
    )

    def locate(label):
        text = blocks(a2l, "CHARACTERISTIC")[f"{name}_{label}"]
        address, layout, method = re.search(r"VALUE\s+(\w+)\s+(\w+)\s+\S+\s+(\S+)", text).groups()
        dtype = "f4" if "FLOAT32" in blocks(a2l, "RECORD_LAYOUT")[layout] else "i4"
        return np.frombuffer(image, dtype, 1, int(address, 16) - start + place), method

    for label, value in known_constants(name).items():
        stored, method = locate(label)
        factor, offset = map(float, blocks(a2l, "COMPU_METHOD")[method].split()[-2:])
        assert factor * stored.item() + offset == pytest.approx(value, rel=1e-4)

    locate("fail_limit_y0")[0][:] = 4
    elf.with_name("patched").write_bytes(image)
    shutil.copymode(elf, elf.with_name("patched"))
    assert f"sample {FAILS_AT[name] - 1}: sensor 0 failed" in run(
        elf.with_name("patched"), cwd=built
    )
