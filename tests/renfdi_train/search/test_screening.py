import numpy as np

from renfdi_train.data.dataset import make_dataset
from renfdi_train.logs import read_logs
from renfdi_train.search.screening import screen
from renfdi_train.settings import settings_from
from tests.plants import lagged

LENGTH = 3000


def wander(seed, length=LENGTH, pace=5):
    return 3 * lagged(np.random.default_rng(seed).standard_normal(length), pace)


def looked_at(inputs, y, **config):
    settings = settings_from({"inputs": list(inputs), "sensors": ["y"], **config})
    log = {"time": np.arange(float(len(y))), **inputs, "y": y}
    data = make_dataset(read_logs([log], [*inputs, "y"]), settings)
    return data, screen(data, settings)[0]


def test_a_nearly_constant_input_is_kept_only_if_the_sensor_depends_on_it():
    twin = 300 + wander(0) + 0.01 * wander(1)
    inputs = {"a": 300 + wander(0), "b": twin, "ambient": 1e5 + wander(2)}
    assert looked_at(inputs, lagged(wander(0), 3))[1].inputs in [(0,), (1,)]


def test_an_input_that_only_a_shift_moves_is_kept_among_many():
    inputs = {f"u{j}": wander(j) for j in range(9)} | {"ambient": np.full(LENGTH, 1e5)}
    shifts = [{"ambient": 4000, "y": 4000}]
    assert looked_at(inputs, 1e5 + 100 * wander(4), shifts=shifts)[1].inputs == (4, 9)


def test_a_slow_plant_gets_a_long_memory():
    u = wander(0, 40_000)
    assert 100 <= looked_at({"u": u}, lagged(u, 200))[1].memory <= 600


def test_a_standstill_at_the_start_does_not_set_the_pace():
    u = wander(0, 500_000, pace=100) * (np.arange(500_000) > 140_000)
    assert 50 < looked_at({"u": u}, u)[0].correlation_time(1) < 100  # 100 ln 2


def test_a_rare_event_is_healthy_data_and_not_a_glitch():
    pedal = (np.arange(LENGTH) % 1500 < 6) * 1.0
    data, _ = looked_at({"pedal": pedal}, 20 * pedal + 0.01 * wander(0))
    assert data.n_samples == LENGTH
    assert data.channels[1].high > 20
