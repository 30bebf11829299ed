"""What the layer of a bank with default settings does with faults, and without."""

import numpy as np
import pytest

from renfdi_codegen.monitor import Monitor
from renfdi_codegen.reference.outputs import Verdict
from renfdi_train.evaluation.field_faults import FIELD_FAULTS
from tests.plants import pump_log, signals_of, trained_bank

ONSET = 400


@pytest.mark.parametrize("name", FIELD_FAULTS)
def test_a_field_fault_raises_its_own_sensors_alarm_and_no_other(name):
    bank, rng = trained_bank(), np.random.default_rng(0)
    healthy = signals_of(bank, pump_log(1500, seed=3))
    for i, sensor in enumerate(bank.sensors[:2]):
        for faulty in FIELD_FAULTS[name](np.tile(healthy[ONSET:, 2 + i], (2, 1)), sensor, rng):
            signals = healthy.copy()
            signals[ONSET:, 2 + i] = faulty
            out = Monitor(bank).run(signals)
            assert not out.alarm[:ONSET].any()
            assert out.alarm[:, i].any()
            # A clipped reading is right for long spells, in which its alarm may heal.
            assert name == "clipped" or out.alarm[out.alarm[:, i].argmax() :, i].all()
            assert not np.delete(out.alarm, i, axis=1).any()
            assert not out.input_alarm.any()


@pytest.mark.parametrize("sign", [1, -1])
def test_an_offset_of_the_quoted_size_that_is_there_at_key_on_never_passes(sign):
    bank = trained_bank()
    for i, name in enumerate(["pressure", "flow"]):
        size = bank.provenance["outlook"][name]["smallest_fault"]
        for signals in np.split(signals_of(bank, pump_log(6000, seed=4)), 10):
            signals[:, 2 + i] += sign * size
            assert Verdict.PASSED not in Monitor(bank).run(signals).verdict[:, i]


def test_a_healthy_sensor_is_soon_ready_and_then_mostly_passes():
    bank = trained_bank()
    out = Monitor(bank).run(signals_of(bank, pump_log(3000, seed=4)))
    assert not out.ready[0].any()
    assert out.ready[300:].all()
    assert ((out.verdict[300:] == Verdict.PASSED).mean(axis=0) > 0.8).all()
