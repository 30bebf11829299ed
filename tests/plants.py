"""Small plants with known behaviour, and one bank trained on them for all tests to share."""

import numpy as np
from scipy.signal import lfilter

from renfdi_train import train
from renfdi_train.data.dataset import make_dataset
from renfdi_train.logs import read_logs
from renfdi_train.settings import settings_from
from tests.sharing import shared

QUICK = {"effort": 0.1, "filters": {"max_states": 3, "max_neurons": 2}}


def lagged(x, samples):
    pole = np.exp(-1 / samples)
    return lfilter([1 - pole], [1, -pole], x)


def pump_log(length=6000, seed=0, *, pace=3.0, noise=0.02):
    """At 10 Hz: a drive, the pressure and the flow that follow it, and signals that do not."""
    rng = np.random.default_rng(seed)
    drive = lagged(lagged(rng.standard_normal(length), 2 * pace), pace) * np.sqrt(6 * pace)
    return {
        "time": np.arange(length) / 10,
        "drive": 50 + 10 * drive,
        "ambient": 1e5 + 20 * rng.integers(2, size=length),
        "pressure": 3e5
        + 2e4 * (np.tanh(lagged(drive, pace)) + noise * rng.standard_normal(length)),
        "flow": 1e-3 * (5 + lagged(drive, 2 * pace) + noise * rng.standard_normal(length)),
        "stranger": lagged(rng.standard_normal(length), pace),
    }


def pump_dataset(logs, **config):
    settings = settings_from({"inputs": ["drive"], "sensors": ["pressure", "flow"], **config})
    return make_dataset(read_logs(logs, settings.inputs + settings.sensors), settings), settings


def signals_of(bank, log):
    return np.column_stack([log[channel.name] for channel in bank.channels])


@shared
def trained_bank():
    config = {**QUICK, "effort": 0.2, "units": {"pressure": "Pa"}}
    sensors = ["pressure", "flow", "stranger"]
    return train(pump_log(), inputs=["drive", "ambient"], sensors=sensors, config=config, jobs=1)
