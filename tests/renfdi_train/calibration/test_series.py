"""Calibration takes its running means over whole logs at once. They must be the layer's own."""

from dataclasses import replace

import numpy as np
import pytest

from renfdi_codegen.bank.decision import COUNT_LIMIT
from renfdi_codegen.stepper import Reference
from renfdi_train.calibration import series
from renfdi_train.calibration.timing import Timing
from renfdi_train.data.smoothing import smooth
from tests.plants import pump_log, signals_of, trained_bank

PRESSURE = 2


def stepped(bank, signals, age):
    """The pressure's part of the state, and of the outputs, after each sample."""
    reference, states, outputs = Reference(bank), [], []
    for sample, start in zip(signals, age == 0, strict=True):
        state, out = reference.step(reference.initial_state() if start else states[-1], sample)
        states.append(state)
        outputs.append(out)
    return (
        lambda name: np.array([state[name][0, PRESSURE] for state in states]),
        lambda name: np.array([getattr(out, name)[0] for out in outputs]),
    )


def test_the_means_of_calibration_are_what_the_layer_holds():
    bank, age = trained_bank(), np.r_[:900, :100]
    d = replace(
        bank.decision, parity=0 * bank.decision.parity
    )  # So `rho` is the smoothed residual.
    signals = np.float32(signals_of(bank, pump_log(1000, seed=3))).astype(float)
    state, output = stepped(replace(bank, decision=d), signals, age)

    r, step = output("residual"), series.steps(signals[:, PRESSURE], age)
    expected = signals[:, PRESSURE] - bank.sensors[0].offset - r
    trend = smooth(expected, d.smoothing, age, from_first=True)
    innovation = step - d.correlation[PRESSURE] * np.roll(step, 1) * (age > 0)
    for name, found in {
        "smoothed": smooth(r, d.smoothing, age),
        "magnitude": smooth(np.abs(r), d.smoothing, age),
        "trend": trend,
        "motion": smooth(np.abs(expected - trend), d.smoothing, age),
        "noise": smooth(np.abs(innovation), d.averaging, age),
        "activity": smooth(np.abs(step).clip(max=d.usual_step[PRESSURE]), d.averaging, age),
    }.items():
        np.testing.assert_allclose(found, state(name), atol=0.01, err_msg=name)  # Pa

    # Calibration's weights fall one sample later than the layer's, which soon ceases to matter.
    trim, late = series.past(smooth(r, d.smoothing, age), d.adaptation, age), age > 100
    np.testing.assert_allclose(trim[late], state("trim")[late], atol=0.02 * state("smoothed").std())


@pytest.mark.parametrize("size", [1e4, 6e4])
def test_calibration_has_a_test_fail_when_the_layers_counter_is_full(size):
    bank = trained_bank()
    signals = signals_of(bank, pump_log(300, seed=3))
    signals[100:, PRESSURE] += size * (np.arange(200) / 10).clip(max=1)
    state, output = stepped(bank, signals, np.arange(300))
    failing = Timing().failing(state("magnitude") / output("promise_threshold"))
    full = state("residual_count") == COUNT_LIMIT
    assert full.any()
    assert failing.argmax() == pytest.approx(full.argmax(), abs=1)
