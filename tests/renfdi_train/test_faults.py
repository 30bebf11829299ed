import numpy as np
import pytest

from renfdi_train.faults import Draw, fault


def faulty(kind, length=6, size=3.0):
    reading = 10.0 + np.arange(length)[None]
    age, rng = np.arange(length)[None] - 2.0, np.random.default_rng(0)
    return fault(kind, Draw(reading, age, np.array([[size]]), 10.0, (0.1, 0.2), rng))[0]


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("bias", [0, 0, 3, 3, 3, 3]),
        ("drift", [0, 0, 0.75, 1.5, 2.25, 3]),
        ("gain", [0, 0, 3.6, 3.9, 4.2, 4.5]),
        ("stuck", [0, 0, 0, -1, -2, -3]),
    ],
)
def test_a_fault_has_its_shape_from_its_onset_on(kind, expected):
    np.testing.assert_allclose(faulty(kind), expected)


def test_noise_has_the_size_as_its_deviation():
    assert faulty("noise", 10_000).std() == pytest.approx(3, rel=0.05)


def test_a_multisine_keeps_to_its_band_and_its_peak():
    signal = faulty("multisine", 4000)
    power, frequency = np.abs(np.fft.rfft(signal)) ** 2, np.fft.rfftfreq(4000)
    assert 0.3 < np.abs(signal).max() <= 3
    assert power[(frequency > 0.095) & (frequency < 0.205)].sum() > 0.99 * power.sum()
