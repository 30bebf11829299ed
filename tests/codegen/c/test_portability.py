"""The generated C under other people's compilers, linkers and checkers."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from renfdi_codegen.c import emit_c
from renfdi_codegen.export import export
from tests.banks import random_bank
from tests.c_tools import (
    CORTEX_M3,
    CORTEX_M4,
    MIXED,
    MIXED_V1,
    MIXED_V2,
    SMALLEST,
    STRICT,
    build,
    each_variant,
    run,
    with_weights,
    write,
)

PROGRAMS = Path(__file__).with_name("programs")
ARM = "arm-none-eabi-gcc"
COMPILERS = {
    "gcc": ("gcc", "-std=c99", "-O2"),
    "clang": ("clang", "-std=c99", "-O1", "-fsyntax-only"),  # Its warnings need no more.
    "arm": (ARM, "-std=c99", "-Os", *CORTEX_M4),
    "g++": ("g++", "-xc++", "-std=c++11"),
}
# Reads no signal and no state, so that it leaves parameters and arrays unused.
DEAF = with_weights(
    random_bank(0, inputs=1, sensors=1, states=1, neurons=1, form="direct"),
    0,
    **{key: [[0.0]] for key in ("A", "B1", "C1", "C2", "D21")},
    **{key: [[0.0, 0.0]] for key in ("B2", "D12", "D22")},
)


@each_variant
@pytest.mark.parametrize("compiler", COMPILERS)
def test_strict_compilers_find_nothing_to_warn_of(tmp_path, variant, compiler):
    banks = {"mixed": MIXED, "v2": MIXED_V2, "v1": MIXED_V1, "smallest": SMALLEST, "deaf": DEAF}
    for name, bank in banks.items():
        write(tmp_path, emit_c(bank, name, **variant))
    build(*COMPILERS[compiler], *STRICT, "-c", *(f"{name}.c" for name in banks), cwd=tmp_path)


@each_variant
def test_it_uses_no_extension_and_includes_only_freestanding_headers(variant):
    text = re.sub(r"/\*.*?\*/", "", "".join(emit_c(MIXED, "m", **variant).values()), flags=re.S)
    assert set(re.findall(r"#include (\S+)", text)) == {"<stdint.h>", "<stdbool.h>", '"m.h"'}
    asked = {"__cplusplus", "__arm__", "__ARM_FP", "__AVR__", "__GNUC__"}
    assert set(re.findall(r"\b__\w+", text)) <= asked
    assert not re.search(r"#\s*pragma|\(\w+(_t|\[\d*\])\)\s*\{|//", text)


@each_variant
@pytest.mark.parametrize("compiler", [("gcc",), ("clang",), (ARM, *CORTEX_M4)], ids=lambda c: c[0])
def test_it_calls_no_library_and_has_no_writable_data(tmp_path, variant, compiler):
    write(tmp_path, emit_c(MIXED, "brake", **variant))
    level = "-Os" if variant["optimize"] == "size" else "-O2"
    build(*compiler, level, "-fno-stack-protector", "-c", "brake.c", cwd=tmp_path)
    symbols = [line.split()[-2:] for line in run("nm", "brake.o", cwd=tmp_path).splitlines()]
    assert {kind for kind, _ in symbols} <= set("TtRr")  # So no double-precision helper either.
    external = {name for kind, name in symbols if kind.isupper()} - {"brake_step_fixed"}
    assert external == {
        f"brake_{each}" for each in ("init", "step", "save", "resume", "calibration")
    }


@pytest.mark.parametrize("optimize", ["speed", "size"])
def test_fixed_point_needs_no_helper_on_a_core_without_an_fpu(tmp_path, optimize):
    write(tmp_path, emit_c(MIXED, "m", arithmetic="fixed", optimize=optimize))
    build(ARM, *CORTEX_M3, "-O2", "-c", "m.c", cwd=tmp_path)
    assert run("nm", "--undefined-only", "m.o", cwd=tmp_path) == ""


@pytest.mark.parametrize("caller", [("gcc", "-std=c99"), ("g++", "-xc++")], ids=lambda c: c[0])
def test_two_monitors_share_a_program_and_instances_stay_apart(tmp_path, caller):
    write(tmp_path, emit_c(MIXED, "brake") | emit_c(SMALLEST, "steer", arithmetic="fixed"))
    shutil.copy(PROGRAMS / "two_monitors.c", tmp_path)
    build("gcc", "-c", "brake.c", "steer.c", cwd=tmp_path)
    build(*caller, *STRICT, "-c", "two_monitors.c", cwd=tmp_path)
    build(caller[0], "two_monitors.o", "brake.o", "steer.o", cwd=tmp_path)
    run("./a.out", cwd=tmp_path)


def test_two_sources_can_be_one_translation_unit(tmp_path):
    write(tmp_path, emit_c(MIXED, "brake") | emit_c(MIXED, "steer"))
    build("gcc", *STRICT, "-fsyntax-only", "-include", "brake.c", "steer.c", cwd=tmp_path)


@pytest.mark.parametrize("variant", [{}, {"arithmetic": "fixed", "optimize": "size"}], ids=str)
def test_hostile_channel_names_stay_text(tmp_path, variant):
    names = ["oil temp °C", "2nd", "int", "a*/ #error x /*", "why??/", "a\nb\\", "a-b", "a_b", "*"]
    bank = random_bank(0, inputs=3, sensors=6, states=1, neurons=1, names=names)
    sensors = (replace(s, unit=unit) for s, unit in zip(bank.sensors, names[3:], strict=True))
    export(replace(bank, sensors=tuple(sensors)), tmp_path, name="while", **variant)
    sources = [path.name for path in tmp_path.glob("*.c")]
    build("gcc", "-std=c99", *STRICT, "-fsyntax-only", *sources, cwd=tmp_path)
    assert "oil temp degC" in (tmp_path / "while.h").read_text()


@each_variant
def test_section_macros_place_the_code_the_weights_and_the_calibration(tmp_path, variant):
    write(tmp_path, emit_c(MIXED, "m", **variant))
    places = {"CODE": ".fast", "CONSTANTS": ".weights", "CALIBRATION": ".cal"}
    macros = [f'-DM_{key}=__attribute__((section("{place}")))' for key, place in places.items()]
    build(ARM, *CORTEX_M4, *STRICT, "-Os", *macros, "-c", "m.c", cwd=tmp_path)
    lines = run("arm-none-eabi-size", "-A", "m.o", cwd=tmp_path).splitlines()
    sizes = {line.split()[0]: int(line.split()[1]) for line in lines if line.startswith(".")}
    assert sizes[".text"] == sizes.get(".rodata", 0) == 0
    assert sizes[".cal"] == 4 * sum(
        np.count_nonzero(values) if constant.links else values.size
        for name, constant in MIXED.decision.constants().items()
        for values in [getattr(MIXED.decision, name)]
        if name != "usual_threshold"  # Only the promise needs it.
    )
    assert min(sizes[".fast"], sizes[".weights"]) > 0


@each_variant
def test_misra_findings_are_only_the_documented_deviations(tmp_path, variant):
    page = (Path(__file__).parents[3] / "docs" / "generated-c.md").read_text()
    deviations = set(re.findall(r"^\| (\d+\.\d+) ", page, re.MULTILINE))
    write(tmp_path, emit_c(MIXED, "m", **variant))
    options = "--addon=misra", "--enable=warning,style,portability", "--template={id}"
    build("cppcheck", "-q", "--std=c99", *options, "--output-file=found", "m.c", cwd=tmp_path)
    found = {id.removeprefix("misra-c2012-") for id in (tmp_path / "found").read_text().split()}
    assert "19.2" in found  # The add-on ran.
    assert found <= deviations
