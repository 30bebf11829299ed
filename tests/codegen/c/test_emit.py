import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from renfdi_codegen.bank_file import save_bank
from renfdi_codegen.c import emit_c
from renfdi_codegen.errors import InputError
from renfdi_codegen.toolchain.compiled import Compiled
from tests.backends import reference_outputs
from tests.banks import OTHER_VERSIONS, random_bank, random_signals
from tests.c_tools import MIXED, VARIANTS, each_variant, floats_in, need, with_weights

SIZES = [
    *({"inputs": 2, "sensors": 3, "version": version} for version in OTHER_VERSIONS),
    {"inputs": 0, "sensors": 1, "states": 1, "neurons": 0},
    {"inputs": 1, "sensors": 1, "states": 1, "neurons": 1},
    {"inputs": 0, "sensors": 2, "states": 3, "neurons": 2, "activation": "relu"},
    {"inputs": 2, "sensors": 4, "states": 8, "neurons": 2, "form": "direct"},
    {"inputs": 3, "sensors": 2, "states": [7, 30], "neurons": [19, 6]},
    {
        "inputs": 9,
        "sensors": 5,
        "states": [4, 1, 6, 2, 5],
        "neurons": [0, 9, 4, 1, 3],
        "activation": ["tanh", "relu", "tanh", "relu", "tanh"],
    },
]


def assert_agrees(bank, variant):
    signals = random_signals(bank, 110 * (2 * len(bank.sensors) + 1))
    signals[30, 0], signals[40:43, -1] = np.nan, np.inf
    signals[50, 0] += 5 * bank.channels[0].scale
    wanted = reference_outputs(bank, signals)
    found = Compiled(emit_c(bank, "m", **variant), "m", flags=["-O0"]).run(signals)[1]

    assert wanted.alarm.any()
    scale = np.array([sensor.scale for sensor in bank.sensors])
    for field, values in vars(wanted).items():
        if values.dtype.kind == "f":
            # In fixed point, the weights of the layer's long means have few digits.
            coarse = variant.get("arithmetic") == "fixed" and field != "residual"
            error = np.abs((getattr(found, field) - values) / scale).max()
            assert error < (5e-4 if coarse else 5e-5), field
        else:
            assert (getattr(found, field) == values).all(), field


@each_variant
@pytest.mark.parametrize("size", SIZES, ids=lambda size: "-".join(map(str, size.values())))
def test_c_agrees_with_numpy_on_random_banks(size, variant):
    assert_agrees(random_bank(3, **size), variant)


def test_the_size_build_agrees_where_a_byte_cannot_hold_its_layout():
    assert_agrees(random_bank(4, inputs=127, sensors=1, states=2, neurons=1), {"optimize": "size"})


@pytest.mark.parametrize("optimize", ["speed", "size"])
def test_zeros_anywhere_in_the_weights_are_passed_over(optimize):
    rng, bank = np.random.default_rng(0), random_bank(5, states=9, neurons=10)
    for i, share in enumerate([0.5, 0.1, 0.0]):
        thinned = bank.filters[i].weights.map(lambda w, p=share: w * (rng.random(w.shape) < p))
        bank = with_weights(bank, i, **vars(thinned))
    bank = with_weights(bank, 0, D22=np.eye(5)[[2]])
    assert_agrees(bank, {"optimize": optimize})


@pytest.mark.parametrize("optimize", ["speed", "size"])
def test_signals_that_a_filter_ignores_cost_no_weights(optimize):
    def constants(inputs):
        bank = random_bank(6, inputs=inputs, sensors=1, states=4, neurons=4)
        keep = np.arange(inputs + 1) == inputs
        weights = bank.filters[0].weights
        columns = {key: (getattr(weights, key) + 1) * keep for key in ("B2", "D12", "D22")}
        source = emit_c(with_weights(bank, 0, **columns), "m", optimize=optimize)["m.c"]
        return len(
            floats_in(source[source.index("---- Filters") : source.index("---- Calibration")])
        )

    assert constants(40) == constants(1)


@pytest.mark.parametrize("optimize", ["speed", "size"])
def test_every_weight_ships_bit_for_bit(optimize):
    bank = with_weights(MIXED, 0, bz=[1e-30, -0.0, 7.0, 1 / 3])
    shipped = set(floats_in(emit_c(bank, "m", optimize=optimize)["m.c"]).view(np.uint32).tolist())
    weights = np.concatenate([a.ravel() for f in bank.filters for a in vars(f.weights).values()])
    wanted = np.float32([-0.0, *weights[weights != 0]]).view(np.uint32)
    assert set(wanted.tolist()) <= shipped


def test_the_header_states_channels_period_and_guarantees():
    bank = random_bank(0, names=["steering", "speed", "yaw rate", "ay", "vy"])
    bank = replace(
        bank,
        sensors=(replace(bank.sensors[0], unit="rad/s"), *bank.sensors[1:]),
        filters=(*bank.filters[:2], replace(bank.filters[2], predictable=False)),
    )
    header = " ".join(emit_c(bank, "car")["car.h"].replace("\n *", " ").split())
    assert "#define CAR_SIGNAL_YAW_RATE 2 /* yaw rate [rad/s]" in header
    assert "#define CAR_SENSOR_YAW_RATE 0" in header
    assert "every 0.01 s" in header
    assert "within 0.9 s" in header  # 0.95 ** 90 is the first power below 1 %.
    assert header.count("NOT PREDICTABLE") == 1
    assert header.index(" vy Observer") < header.index("NOT PREDICTABLE")


def test_the_header_claims_nothing_for_a_filter_that_fails_its_certificate():
    header = emit_c(with_weights(MIXED, 1, A=2 * np.eye(5)), "m")["m.h"]
    assert (header.count("NOT CERTIFIED"), header.count("It forgets")) == (1, 2)


@pytest.mark.parametrize("wrong", [{"arithmetic": "double"}, {"optimize": "fast"}])
def test_an_unknown_setting_is_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong.values()))):
        emit_c(MIXED, "m", **wrong)


def test_an_export_is_the_same_under_a_decimal_comma_and_needs_no_compiler(tmp_path):
    need("localedef")
    german = ["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE"]
    if subprocess.run(german, capture_output=True, check=False).returncode != 0:
        pytest.skip("the locales package is not installed")
    save_bank(MIXED, tmp_path / "bank.json")
    script = f"""
import locale, sys
from renfdi_codegen.bank_file import load_bank
from renfdi_codegen.export import export
locale.setlocale(locale.LC_ALL, "")
assert locale.localeconv()["decimal_point"] == sys.argv[2]
for k, variant in enumerate({VARIANTS[::3]}):
    export(load_bank("bank.json"), sys.argv[1], name=f"m{{k}}", **variant)
"""
    for seed, (language, mark) in enumerate([("C", "."), ("de_DE", ",")]):
        settings = {"LC_ALL": language, "LOCPATH": str(tmp_path), "PYTHONHASHSEED": str(seed)}
        environment = os.environ | settings | {"PATH": "", "CC": "no-such-compiler"}
        command = [sys.executable, "-c", script, f"out{seed}", mark]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    first, second = (
        {path.name: path.read_bytes() for path in (tmp_path / out).iterdir()}
        for out in ("out0", "out1")
    )
    assert first == second
