"""Codes for no reading, angles, counters and states, from the log to the monitor."""

import numpy as np
import pytest

from renfdi_codegen.errors import InputError
from renfdi_codegen.monitor import Monitor
from renfdi_codegen.reference.outputs import Kind
from renfdi_train import calibrate, evaluate, train
from renfdi_train.logs import LogOptions
from renfdi_train.logs.survey import survey
from renfdi_train.logs.survey.train_command import train_command
from renfdi_train.logs.survey.traits import Traits, traits_of
from renfdi_train.replay import replay

RNG = np.random.default_rng(0)
TIME = np.arange(3000) / 10
DRIVE = 50 + 20 * np.sin(TIME / 3) + 10 * np.sin(TIME)
NOISE = RNG.standard_normal(len(TIME))
LEVEL = (200 + 2 * DRIVE + NOISE).round(1)


def trained(sensor, config=None, **inputs):
    log = {"time": TIME, "drive": DRIVE, **inputs, "y": sensor}
    names = ["drive", *inputs]
    config = {"effort": 0.3, **(config or {})}
    return train(log, inputs=names, sensors=["y"], config=config, jobs=1), log


def with_codes(share, *codes):
    return np.where(RNG.random(len(TIME)) < share, RNG.choice(codes, len(TIME)), LEVEL)


@pytest.mark.parametrize(
    ("values", "name", "traits"),
    [
        (with_codes(0.7, -9999), "y", Traits(codes=(-9999,))),
        (with_codes(0.1, 655.35, -999.25), "y", Traits(codes=(-999.25, 655.35))),
        (with_codes(0.1, 65534, 65535), "y", Traits(codes=(65534, 65535))),
        (with_codes(0.1, -77777), "y", Traits(codes=(-77777,))),
        (np.where(NOISE > 1, -40, 90 + NOISE), "coolant", Traits(codes=(-40,))),
        (with_codes(0.5, 0), "y", Traits()),
        (np.resize([0.0, 255], 100), "pwm", Traits()),
        (np.cumsum(DRIVE / 10) % 360, "y", Traits(period=360)),
        ((NOISE / 20) % (2 * np.pi), "y", Traits(period=2 * np.pi)),
        (np.where(np.sin(TIME) > 0, 340, 10) + NOISE, "y", Traits()),
        (np.arange(3000.0) % 16, "alive", Traits(period=16, counts=True)),
        (np.arange(3000.0), "n", Traits(counts=True)),
        (np.cumsum(DRIVE), "Odometer", Traits(counts=True)),
        (20 + 60 * (1 - np.exp(-TIME / 100)), "coolant", Traits()),
    ],
)
def test_what_is_no_plain_measurement_is_told_from_what_is(values, name, traits):
    assert traits_of(values, name, "") == traits


@pytest.mark.parametrize("share", [0.03, 0.3])
def test_codes_are_named_and_left_out_and_are_bad_samples_to_the_monitor(share, caplog):
    bank, _ = trained(with_codes(share, 999))
    assert "'y' has 999 for no reading" in caplog.text
    assert bank.sensors[0].scale == pytest.approx(LEVEL.std(), rel=0.1)
    assert bank.provenance["outlook"]["y"]["smallest_change"] < 0.5 * LEVEL.std()
    signals = np.column_stack([DRIVE, np.where(TIME < 200, LEVEL, 999)])
    out = Monitor(bank).run(signals)
    assert np.array_equal(out.bad_sample, TIME >= 200)
    assert out.kind[-1] == Kind.NO_SIGNAL


def test_a_declared_code_counts_even_if_the_logs_lack_it_unless_it_is_a_reading():
    bank, _ = trained(LEVEL, {"effort": 0.01, "signal": {"y": {"no_reading": [0]}}})
    assert Monitor(bank).run([[50, 0], [50, 30]]).bad_sample.tolist() == [True, False]
    with pytest.raises(InputError, match="300 of 'y' lies among its readings"):
        trained(LEVEL, {"signal": {"y": {"no_reading": [300]}}})


def test_an_angle_is_not_suggested_and_its_rate_is_watched_from_the_raw_signal(caplog):
    angle = (np.cumsum(DRIVE / 10) + NOISE / 50) % 360
    log = {"time": TIME, "level": LEVEL, "angle": angle, "row": np.arange(len(TIME))}
    assert train_command([survey(log)], LogOptions()).endswith("--sensors level")
    trained(angle, {"effort": 0.01})
    assert 'signal."y".wrap = 360' in caplog.text
    assert "not a lasting offset" in caplog.text

    bank, log = trained(angle, {"signal": {"y": {"wrap": 360}}, "units": {"y": "deg"}})
    assert (bank.sensors[0].unit, bank.given_units[1]) == ("deg/s", "deg")
    frozen = np.where(TIME < 250, angle, angle[2500])
    alarm = Monitor(bank).run(np.column_stack([DRIVE, frozen])).alarm[:, 0]
    assert not alarm[:2500].any()
    assert alarm[2550:].all()
    assert calibrate(bank, log).rates == bank.rates
    assert evaluate(bank, log, trials=2).healthy.sensors[0].monitor.residual_rms < 2
    with pytest.raises(InputError, match=r"cannot wrap after 6\.28"):
        trained(angle, {"signal": {"y": {"wrap": 6.28}}})


def test_states_in_words_are_an_input_with_the_banks_numbers_in_every_log(caplog):
    mode = np.where(np.sin(TIME / 5) > 0, "sport", "eco")
    level = LEVEL + 40 * (mode == "sport")
    bank, log = trained(level, mode=mode)
    assert '{ "eco" = 0, "sport" = 1 }' in caplog.text
    sporty = {name: values[10:150] for name, values in log.items()}
    residual = np.concatenate([out.residual for _, out in replay(bank, sporty)])
    assert set(sporty["mode"]) == {"sport"}
    assert np.abs(residual).mean() < 5

    declared = {"effort": 0.01, "signal": {"mode": {"states": {"eco": 7, "sport": 3}}}}
    own, _ = trained(level, declared, mode=mode)
    assert [(state.word, state.number) for state in own.states] == [("eco", 7), ("sport", 3)]
    with pytest.raises(InputError, match="Make it one of --inputs"):
        trained(mode)
