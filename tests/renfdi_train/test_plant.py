import numpy as np
import pytest
from scipy.integrate import solve_ivp

from renfdi_codegen.errors import InputError
from renfdi_train import RollPlane, simulate
from renfdi_train.plant import SENSORS, random_road, write_runs


@pytest.mark.parametrize("damping", [710.70, 284.28])
def test_the_plant_follows_the_papers_equations_under_another_integrator(damping):
    m, inertia, L, wheel, tyre = 580, 63.3316, 1.524, 36.26, 96319.76
    M = [
        [m / 2, m / 2, 0, 0],
        [-inertia / L, inertia / L, 0, 0],
        [0, 0, wheel, 0],
        [0, 0, 0, wheel],
    ]
    road = random_road(np.random.default_rng(5), 1)

    def F(q, v):
        return 19357.2 * q + 15000 * q**3 + damping * v + 0.71 * 0.2 * np.tanh(10 * v)

    def motion(t, state):
        (q1, q2, q3, q4, v1, v2, v3, v4), ((u1, u2),) = state, road(t)
        left, right = F(q1 - q3, v1 - v3), F(q2 - q4, v2 - v4)
        forces = [
            left + right,
            L / 2 * (right - left),
            tyre * (q3 - u1) - left,
            tyre * (q4 - u2) - right,
        ]
        return [v1, v2, v3, v4, *np.linalg.solve(M, np.negative(forces))]

    (run,) = simulate(1, 5, RollPlane(damping=damping))
    q = solve_ivp(motion, (0, 20), np.zeros(8), "DOP853", run["time"], rtol=1e-8, atol=1e-10).y
    for name, expected in zip(SENSORS, q[[0, 1, 4, 5]] - q[[2, 3, 6, 7]], strict=True):
        np.testing.assert_allclose(run[name], expected, atol=0.02 * np.abs(expected).max())
        np.testing.assert_allclose(
            run[name][20:], expected[20:], atol=2e-3 * np.abs(expected).max()
        )


def test_runs_are_written_again_but_never_over_someone_elses_log(tmp_path):
    first, second = write_runs(simulate(2), tmp_path)
    assert np.loadtxt(first, delimiter=",", skiprows=1).shape == (81, 7)
    assert write_runs(simulate(1, seed=1), tmp_path) == [first]
    second.write_text("time,precious\n")
    with pytest.raises(InputError, match=r"run_02\.csv is not a simulated run"):
        write_runs(simulate(2), tmp_path)
    assert second.read_text() == "time,precious\n"


def test_a_longer_run_goes_on_from_the_papers():
    (short,), (long,) = simulate(1, seed=3), simulate(1, seed=3, seconds=30)
    assert long["time"][-1] == 30
    np.testing.assert_array_equal(long["y1"][:81], short["y1"])
