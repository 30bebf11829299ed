"""Logs that disagree with each other, or with those of training."""

from dataclasses import replace

import numpy as np
import pytest

from renfdi_train.data.signals import read_signals
from renfdi_train.logs import read_for
from renfdi_train.settings import Settings
from tests.banks import random_bank

STEPS = np.arange(300)
CELSIUS = 60 + 5 * np.sin(STEPS / 20) + np.random.default_rng(0).normal(0, 0.1, 300)


def log(readings):
    return "time,oil\n" + "".join(f"{k / 100},{x}\n" for k, x in enumerate(readings))


ODD = {
    "in Fahrenheit": (1.8 * CELSIUS + 32, "If it is in another unit"),
    "in thousands": (CELSIUS / 1000, "If it is in another unit"),
    "held": (CELSIUS[STEPS // 4 * 4], "every 0.04 s (25 Hz), but every 0.01 s (100 Hz)"),
    "slower": (np.where(STEPS % 4, "", CELSIUS), "every 0.04 s (25 Hz), but every 0.01 s (100 Hz)"),
}


def trained_on(*paths):
    profiles = read_signals(paths, Settings(sensors=("oil",)))[1].profiles
    return replace(
        random_bank(inputs=0, sensors=1, names=["oil"]), provenance={"channels": profiles}
    )


@pytest.mark.parametrize("how", ["in Fahrenheit", "in thousands", "held"])
def test_training_names_the_log_that_disagrees(saved, said, how):
    readings, cause = ODD[how]
    trained_on(
        saved(log(readings), "odd.csv"), saved(log(CELSIUS), "a.csv"), saved(log(CELSIUS + 1))
    )
    (warning,) = said.messages
    assert "odd.csv: 'oil'" in warning
    assert cause in warning


@pytest.mark.parametrize("how", ODD)
def test_a_log_that_is_unlike_trainings_is_named(saved, said, how):
    (readings, cause), bank = ODD[how], trained_on(saved(log(CELSIUS)))
    read_for(bank, [saved(log(CELSIUS[::-1] + 3))])
    assert not said.text
    read_for(bank, [saved(log(readings), "odd.csv")])
    assert any("odd.csv: 'oil'" in each and cause in each for each in said.messages)


@pytest.mark.parametrize(
    "record", [None, 3, {"oil": {}}, {"oil": {"step": "", "update": 0, "range": 1}}]
)
def test_a_bank_with_no_such_record_reads_any_log(saved, said, record):
    bank = replace(trained_on(saved(log(CELSIUS))), provenance={"channels": record})
    assert len(read_for(bank, [saved(log(CELSIUS * 99))])[0].segments[0].time) == 300
    assert not said.text
