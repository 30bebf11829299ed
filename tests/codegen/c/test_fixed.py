from dataclasses import replace

import numpy as np
import pytest

from renfdi_codegen.bank import Certificate, Filter
from renfdi_codegen.bank.weights import Weights, as_float32
from renfdi_codegen.c import emit_c
from renfdi_codegen.c.fixed import quantise
from renfdi_codegen.c.fixed_reference import FixedReference
from renfdi_codegen.errors import CheckError, InputError
from renfdi_codegen.guarantees import require_certified
from renfdi_codegen.reference.rollout import Filters
from renfdi_codegen.stepper import Reference
from renfdi_codegen.toolchain.compiled import Compiled
from tests.banks import random_bank, random_signals
from tests.c_tools import MIXED, each_version, run, with_constants, with_weights, write


@each_version
def test_the_c_equals_the_integer_reference_on_any_counts(bank):
    wide = tuple(replace(c, floor=-1e20, ceiling=1e20) for c in bank.channels)
    bank = replace(bank, inputs=wide[:2], sensors=wide[2:])
    rng, reference = np.random.default_rng(0), FixedReference(bank)
    wild = rng.integers(-(2**31), 2**31, (100, 5)) >> rng.integers(0, 12, (100, 5))
    wild[:, :2] >>= np.arange(100)[:, None] // 50 * 12  # Inputs come into range, so it judges.
    ends = [[-(2**31)] * 5, [2**31 - 1] * 5, [1 - 2**31] * 5]
    calm = reference.format.to_counts(random_signals(bank, 400))
    counts = np.concatenate([calm, ends, wild.repeat(6, axis=0)])

    wanted = reference.run(counts)[1]
    flags = "-O1", "-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"
    for optimize in "speed", "size":
        sources = emit_c(bank, "m", arithmetic="fixed", optimize=optimize)
        found = Compiled(sources, "m", counts=True, flags=flags).run(counts)[1]
        assert np.abs(found.residual).max() == 2**28, optimize
        for field, values in vars(wanted).items():
            assert (getattr(found, field) == values).all(), (optimize, field)


def test_no_row_can_overflow_its_64_bit_sum():
    for rows in quantise(random_bank(7, inputs=30, states=20, neurons=20)).constants.filters:
        table = np.column_stack([rows.weights, rows.bias]).tolist()
        assert max(abs(weight) for row in table for weight in row) < 2**31
        assert max(sum(map(abs, row)) for row in table) * 2**28 <= 2**62


def test_a_slow_filter_with_cancelling_weights_keeps_its_small_residual():
    bank = random_bank(8, inputs=1, sensors=1, states=2, neurons=0)
    u, y = bank.channels
    # Two slow lags of the input, whose difference predicts the sensor.
    weights = Weights(
        A=np.diag([0.999, 0.9989]), B1=[], B2=[[0.001 / u.scale, 0], [0.0011 / u.scale, 0]],
        C1=[], D11=[], D12=[], C2=[[50 * y.scale, -50 * y.scale]], D21=[], D22=[[0, 1]],
        bz=[0, 0], bv=[], br=[0], z0=[0, 0],
    )  # fmt: skip
    gains = [1e3 * y.scale / u.scale, 0]
    certificate = Certificate(0.9998, gains, 1e7 * y.scale**2 * np.eye(2), [])
    bank = replace(bank, filters=(Filter("observer", "tanh", weights, certificate),))
    require_certified(bank)

    signals = random_signals(bank, 5000, faults=False)
    signals[2000:, 0] = u.offset + u.scale  # At rest, rounding errors add up instead of averaging.
    found = Compiled(emit_c(bank, "m", arithmetic="fixed"), "m").run(signals)[1].residual
    error = found - Filters(bank.filters).run(as_float32(signals) - [u.offset, y.offset])
    assert np.sqrt(np.mean(error**2)) < 0.05 * 0.005 * y.scale  # Of a very small healthy residual.


def test_the_header_states_a_scaling_that_turns_counts_into_units(tmp_path):
    sources = emit_c(MIXED, "m", arithmetic="fixed", optimize="size")
    write(tmp_path, sources)
    lines = run("gcc", "-dM", "-E", "m.h", cwd=tmp_path).splitlines()
    macros = {line.split()[1]: line.split()[-1].strip("(L)") for line in lines}
    words = "U0", "U1", "Y0", "Y1", "Y2"
    zero = np.array([int(macros[f"M_ZERO_{word}"]) for word in words])
    step = 2.0 ** np.array([int(macros[f"M_EXPONENT_{word}"]) for word in words])

    signals = random_signals(MIXED, 100)
    found = Compiled(sources, "m", counts=True).run(np.rint(signals / step - zero))[1]
    wanted, scale = Reference(MIXED).run(signals)[1], [sensor.scale for sensor in MIXED.sensors]
    assert np.abs((found.residual * step[2:] - wanted.residual) / scale).max() < 1e-4
    assert np.abs(((found.corrected + zero[2:]) * step[2:] - wanted.corrected) / scale).max() < 1e-4


def test_a_certificate_that_only_quantisation_breaks_is_refused():
    bank = random_bank(9, inputs=1, sensors=1, states=1, neurons=0, form="direct")
    zeros = {"A": [[0]], "B2": [[0, 0]], "C2": [[0]], "bz": [0], "br": [0], "z0": [0]}
    bank = with_weights(bank, 0, **zeros, D22=[[0, 1]])
    fixed = quantise(bank)
    # Three quarters of the finest weight, which is rounded up past a gain with 10 % to spare.
    finest = 2.0 ** (fixed.exponents[1] - fixed.exponents[0] - fixed.constants.filters[0].shifts[0])
    bank = with_weights(bank, 0, D22=[[0.75 * finest, 1]])
    certificate = Certificate(0.5, [0.825 * finest, 10], [[1]], [])
    bank = replace(bank, filters=(replace(bank.filters[0], certificate=certificate),))
    require_certified(bank)
    with pytest.raises(CheckError, match="in fixed point, the filter for 'y0' fails"):
        quantise(bank)


@each_version
def test_a_bank_beyond_fixed_point_is_refused_with_a_remedy(bank):
    with pytest.raises(InputError, match="Export it as float32"):
        quantise(with_constants(bank, motion=1e9))
