"""An export on small cores, and in the build systems that users have."""

import shutil
import subprocess
from pathlib import Path

import pytest

from renfdi_codegen.export import export
from tests.c_tools import MIXED, SMALLEST, STRICT, build, each_variant, each_version, need, run

AVR = "avr-gcc", "-mmcu=atmega1284p", "-std=c99", "-Os"


@each_variant
def test_the_self_test_passes_where_int_has_16_bits(tmp_path, variant):
    need("simavr")
    export(MIXED, tmp_path, name="m", **variant)
    shutil.copy(Path(__file__).with_name("programs") / "avr_main.c", tmp_path)
    build(*AVR, *STRICT, "-c", "m.c", cwd=tmp_path)
    build(
        *AVR, "-DRENFDI_NO_MAIN", "m.o", "m_selftest.c", "avr_main.c", "-o", "m.elf", cwd=tmp_path
    )
    command = ["simavr", "-m", "atmega1284p", "-f", "16000000", "m.elf"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=20)
    assert "16-bit int, result 0" in done.stdout + done.stderr


@pytest.mark.parametrize("macro", ["M_CONSTANTS", "M_CALIBRATION"])
def test_progmem_is_refused_rather_than_read_as_data(tmp_path, macro):
    need("avr-gcc")
    export(SMALLEST, tmp_path, name="m")
    command = [*AVR, "-include", "avr/pgmspace.h", f"-D{macro}=PROGMEM", "-c", "m.c"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode
    assert "cannot be PROGMEM" in done.stderr


@each_variant
@each_version
def test_it_needs_no_type_of_exactly_8_bits(tmp_path, bank, variant):
    export(bank, tmp_path, name="m", **variant)
    (tmp_path / "c2000.h").write_text("#include <stdio.h>\n#include <stdint.h>\n")
    with (tmp_path / "c2000.h").open("a") as header:
        header.write("#pragma GCC poison uint8_t int8_t\n#define uint_least8_t uint16_t\n")
    build("gcc", "-include", "c2000.h", "-c", "m_example.c", cwd=tmp_path)
    build("gcc", "-include", "c2000.h", "m_selftest.c", "m.c", cwd=tmp_path)
    run("./a.out", cwd=tmp_path)


@pytest.mark.parametrize("macro", ["RENFDI_NO_MAIN", "M_SELFTEST_NO_MAIN", "ARDUINO", "NOTHING"])
def test_no_main_of_the_folder_takes_the_place_of_the_firmwares(tmp_path, macro):
    export(SMALLEST, tmp_path / "m", name="m")
    (tmp_path / "core.c").write_text('#include <stdio.h>\nint main(void) { puts("firmware"); }')
    run("gcc", "-c", "core.c", cwd=tmp_path)
    run("ar", "rcs", "core.a", "core.o", cwd=tmp_path)
    command = ["gcc", *STRICT, f"-D{macro}", *(tmp_path / "m").glob("*.c"), "core.a"]
    if macro == "NOTHING":
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert "multiple definition of `main'" in done.stderr
    else:
        run(*command, cwd=tmp_path)
        assert run("./a.out", cwd=tmp_path) == "firmware\n"


def test_cmake_takes_monitors_with_the_names_of_its_own_targets_and_words(tmp_path):
    names = "test", "all", "Clean", "install", "debug", "PRIVATE", "OFF"
    for name in names:
        export(SMALLEST, tmp_path, name=name, optimize="size")
    run("cmake", "-S", ".", "-B", "build", cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path)
    assert f"0 tests failed out of {len(names)}" in run("ctest", cwd=tmp_path / "build")
