"""The generated C under bad samples, fast-math and sanitizers."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from renfdi_codegen.c import emit_c
from renfdi_codegen.guarantees import certify
from renfdi_codegen.toolchain.compiled import Compiled, output_record
from tests.banks import random_signals
from tests.c_tools import MIXED, MIXED_V2, VARIANTS, build, each_variant, need, run, write

SCALES = np.array([channel.scale for channel in MIXED.channels])
HEALTHY = random_signals(MIXED, 500, faults=False)
# -Ofast when linking would also make this process flush tiny numbers to zero.
FAST_MATH = "-O3", "-ffinite-math-only", "-fassociative-math", "-freciprocal-math"


@pytest.fixture(
    scope="module",
    params=[
        ("gcc", ("-O2",), {}),
        ("gcc", (*FAST_MATH, "-fno-signed-zeros", "-fno-trapping-math"), {}),
        ("clang", FAST_MATH, {"optimize": "size"}),
        ("gcc", FAST_MATH[:2], {"arithmetic": "fixed", "optimize": "size"}),
    ],
    ids=["plain", "gcc-fast", "clang-fast", "fixed"],
)
def monitor(request):
    compiler, flags, variant = request.param
    need(compiler)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CC", compiler)
        return Compiled(emit_c(MIXED, "m", **variant), "m", flags=flags)


def test_a_bad_sample_on_any_channel_is_flagged_and_forgotten(monitor):
    clean = monitor.run(HEALTHY)[1]
    for channel in range(5):
        for bad in np.nan, np.inf, -np.inf, 3e38:
            signals = HEALTHY.copy()
            signals[100, channel] = bad
            outputs = monitor.run(signals)[1]
            assert np.flatnonzero(outputs.bad_sample).tolist() == [100]
            assert all(np.isfinite(values).all() for values in vars(outputs).values())
            assert not outputs.alarm.any()
            assert np.abs((outputs.residual - clean.residual)[-1] / SCALES[2:]).max() < 1e-5


def test_a_sensor_that_keeps_giving_nan_ends_in_an_alarm(monitor):
    for sensor in range(3):
        signals = HEALTHY.copy()
        signals[100:, 2 + sensor] = np.nan
        assert np.flatnonzero(monitor.run(signals)[1].alarm[-1]).tolist() == [sensor]


def test_chunks_equal_the_whole(monitor):
    signals, state, chunks = random_signals(MIXED, 300), monitor.initial_state(), []
    for chunk in np.split(signals, [1, 1, 77, 200]):
        state, outputs = monitor.run(chunk, state)
        chunks.append(outputs)
    end, whole = monitor.run(signals)
    assert state == end
    for field, values in vars(whole).items():
        assert (np.concatenate([getattr(chunk, field) for chunk in chunks]) == values).all()


@each_variant
def test_hostile_signals_are_clean_under_sanitizers(tmp_path, variant):
    sanitizers = "-fsanitize=address,undefined,bounds-strict"
    assert_survives(tmp_path, variant, ("gcc", sanitizers), sanitizers)


@pytest.mark.parametrize("variant", VARIANTS[::3], ids=["float32", "fixed"])
def test_format_2_is_clean_under_sanitizers_too(tmp_path, variant):
    sanitizers = "-fsanitize=address,undefined,bounds-strict"
    assert_survives(tmp_path, variant, ("gcc", sanitizers), sanitizers, MIXED_V2)


@pytest.mark.parametrize("compiler", ["gcc", "clang", "zig"])
def test_hostile_signals_do_no_harm_under_fast_math(tmp_path, compiler):
    command = compiler, "-O3", "-ffast-math"
    if compiler == "zig":  # A recent clang, which takes more liberties with NaN.
        pytest.importorskip("ziglang")
        command = sys.executable, "-m", "ziglang", "cc", *command[1:]
    assert_survives(tmp_path, {}, command, "-Ofast")


def assert_survives(tmp_path, variant, compiler, linking, bank=MIXED):
    """From any garbage in the state, it stays finite, recovers, and still sees a dead sensor."""
    rng = np.random.default_rng(0)
    limits = np.array([[c.floor, c.ceiling] for c in bank.channels]).T
    signals = np.concatenate(
        [
            rng.integers(0, 2**32, (2000, 5), dtype=np.uint32).view(np.float32),
            np.where(rng.random((200, 5)) < 0.5, *limits).repeat(10, axis=0).astype(np.float32),
            np.float32(HEALTHY),
            np.float32(HEALTHY[:20] * [1, 1, 1, np.nan, 1]),
        ]
    )
    signals.tofile(tmp_path / "signals.bin")
    write(tmp_path, emit_c(bank, "m", **variant))
    shutil.copy(Path(__file__).with_name("programs") / "hostile.c", tmp_path)
    # The version of Python says nothing of zig's, and zig has a cache of its own.
    (run if "ziglang" in compiler else build)(*compiler, "-c", "m.c", "-o", "m.o", cwd=tmp_path)
    build("gcc", linking, "m.o", "hostile.c", cwd=tmp_path)
    run("./a.out", cwd=tmp_path)

    record = output_record(5, 3, np.float32, (tmp_path / "m.h").read_text())
    first, second = np.fromfile(tmp_path / "outputs.bin", record).reshape(2, -1)
    assert first.tobytes() == second.tobytes()
    assert np.isfinite([first["residual"], first["statistic"], first["threshold"]]).all()
    assert first["alarm"][[-21, -1]].tolist() == [[False] * 3, [False, True, False]]


@pytest.mark.parametrize("arithmetic", ["float32", "fixed"])
def test_an_ascent_on_the_gain_through_the_c_stays_under_each_bound(arithmetic):
    monitor = Compiled(emit_c(MIXED, "m", arithmetic=arithmetic, optimize="size"), "m")
    base = np.float32(HEALTHY[:30]).astype(float)

    def response(signal, sensor, fault):
        signals = base.copy()
        signals[1:, signal] += np.broadcast_to(fault, 30)[1:]  # The first sample sets the state.
        return monitor.run(signals)[1].residual[:, sensor].astype(float)

    for sensor, guarantee in enumerate(certify(MIXED)):
        for signal, bound in enumerate(guarantee.gains.values()):
            size, rest = SCALES[signal], response(signal, sensor, 0.0)
            fault = np.full(30, size / 30**0.5)
            for _ in range(4):
                change = response(signal, sensor, fault) - rest
                steps = fault + 0.1 * size * np.eye(30)
                jacobian = [response(signal, sensor, step) - rest - change for step in steps]
                if (ascent := np.array(jacobian) @ change).any():
                    fault = size * ascent / np.linalg.norm(ascent)
            gain = np.linalg.norm(response(signal, sensor, fault) - rest) / size
            assert 0.01 * bound <= gain <= 1.0001 * bound
