import math
from fractions import Fraction
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from cffi import FFI
from hypothesis import example, given
from hypothesis import strategies as st

from renfdi_codegen.toolchain.compiler import build_library
from tests.c_tools import STRICT

LIMIT = 2**28
ffi = FFI()
ffi.cdef("""
    typedef struct { int64_t zero; int32_t exponent; float floor, ceiling; } scaling_t;
    typedef struct { int32_t fail_step, fail_limit, heal_step, heal_limit; } detector_t;
    typedef struct { int32_t counter, alarm; } state_t;
    float shipped_tanh(float v);
    int32_t renfdi_tanh(int32_t v);
    int32_t renfdi_narrow(int64_t sum, uint32_t shift);
    int32_t renfdi_to_count(const scaling_t *scaling, const float *sample);
    void renfdi_to_float(int64_t count, int32_t exponent, float *number);
    void renfdi_debounce(const detector_t *detector, state_t *state, uint8_t verdict);
""")


def load(*flags):
    source = {"alone.c": Path(__file__).with_name("alone.c").read_text()}
    include = f"-I{files('renfdi_codegen.c_runtime')}"
    return ffi.dlopen(str(build_library(source, (include, *STRICT, "-Werror", *flags))))


@pytest.fixture(scope="module")
def floats():
    return load()


@pytest.fixture(scope="module")
def fixed():
    return load("-DFIXED")


def rational_tanh(v):
    return v * (27 + v * v) / (27 + 9 * v * v) if abs(v) < 3 else math.copysign(1, v)


def test_float_tanh_is_the_certified_rational_function(floats):
    for v in np.float32([*np.linspace(-4, 4, 2001), 1e-30, -1e30, 3e38]).tolist():
        assert floats.shipped_tanh(v) == pytest.approx(rational_tanh(v), rel=3e-7)


def test_fixed_tanh_is_within_two_counts_of_it(fixed):
    for count in [*range(-LIMIT, LIMIT + 1, 2**16 - 1), 0, 1, 3 * 2**26, LIMIT]:
        assert abs(fixed.renfdi_tanh(count) - rational_tanh(count / 2**26) * 2**26) <= 2


@given(st.integers(-(2**62), 2**62), st.integers(0, 62))
@example(-(2**62), 0)
@example(2**62, 62)
@example(-3, 1)
def test_a_sum_is_rounded_half_up_and_saturates(fixed, total, shift):
    exact = math.floor(Fraction(total, 2**shift) + Fraction(1, 2))
    assert fixed.renfdi_narrow(total, shift) == max(-LIMIT, min(LIMIT, exact))


@given(st.integers(-(2**52), 2**52) | st.integers(-(2**26), 2**26), st.integers(-120, 60))
@example(2**24 + 1, 0)
@example(2**24 + 3, 0)
@example(-(2**25) + 1, -7)
def test_a_count_becomes_the_nearest_float(fixed, count, exponent):
    number = ffi.new("float *")
    fixed.renfdi_to_float(count, exponent, number)
    assert number[0] == float(np.float32(math.ldexp(count, exponent)))


@given(st.floats(width=32), st.integers(-120, 60), st.integers(-(2**48), 2**48) | st.just(0))
@example(-2.5, 0, 0)
@example(100000.125, -20, 100000 * 2**20)
@example(math.nan, 0, 0)
def test_a_float_becomes_the_nearest_count_or_is_invalid(fixed, sample, exponent, zero):
    scaling = ffi.new("scaling_t *", (zero, exponent, -(2.0**60), 2.0**60))
    expected = -(2**31)
    if abs(sample) <= 2.0**60:
        size = math.floor(abs(Fraction(sample)) / Fraction(2) ** exponent + Fraction(1, 2))
        expected = max(-LIMIT, min(LIMIT, (size if sample > 0 else -size) - zero))
    assert fixed.renfdi_to_count(scaling, ffi.new("float *", sample)) == expected


def test_an_alarm_takes_several_failures_and_heals_only_after_an_unbroken_run(floats):
    limits = {"fail_step": 2, "fail_limit": 4, "heal_step": 3, "heal_limit": 4}
    detector, state, alarms = ffi.new("detector_t *", limits), ffi.new("state_t *"), ""
    for verdict in "PPFNFPPFPPPF":
        floats.renfdi_debounce(detector, state, "NPF".index(verdict))
        alarms += str(state.alarm)
    assert alarms == "000011111000"
