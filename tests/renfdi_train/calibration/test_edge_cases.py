"""Banks and data at the edges of what calibration accepts."""

import numpy as np
import pytest

from renfdi_codegen.monitor import Monitor
from renfdi_train import calibrate
from tests.plants import pump_log, signals_of, trained_bank


def constant(*names):
    log = pump_log(600, seed=1)
    return log | {name: np.full(600, log[name].mean()) for name in names}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    ("logs", "config"),
    [
        pytest.param(pump_log(200, seed=1), {}, id="the fewest samples"),
        pytest.param([pump_log(20, seed) for seed in range(12)], {}, id="the shortest runs"),
        pytest.param(constant("drive"), {}, id="a constant input"),
        pytest.param(constant("flow"), {}, id="a constant sensor"),
        pytest.param(constant("drive", "ambient", "pressure", "flow", "stranger"), {}, id="rest"),
        pytest.param(pump_log(600), {"alarms": {"smoothing_time": 1e3}}, id="long smoothing"),
        pytest.param(pump_log(600), {"alarms": {"smoothing_time": 1e-6}}, id="no smoothing"),
        pytest.param(pump_log(600), {"alarms": {"fail_time": 1e6}}, id="long wait"),
        pytest.param(pump_log(600), {"alarms": {"false_alarms_per_hour": 1e9}}, id="any rate"),
    ],
)
def test_odd_data_and_settings_give_a_bank_that_runs(logs, config):
    bank = calibrate(trained_bank(), logs, config=config)
    out = Monitor(bank, "python").run(signals_of(bank, pump_log(20)))
    assert np.isfinite(out.threshold).all()
    assert (out.threshold > 0).all()
