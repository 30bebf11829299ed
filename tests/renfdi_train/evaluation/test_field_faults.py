import numpy as np
import pytest

from renfdi_codegen.bank import Channel
from renfdi_train.evaluation import evaluate
from renfdi_train.evaluation.field_faults import FIELD_FAULTS
from tests.c_tools import with_constants
from tests.plain_bank import plain_bank, plain_log

SENSOR = Channel("p", "bar", 50, 10, 0, 102.4, -1e6, 1e6)
STEADY = np.full((40, 2000), 50.0)
RAMP = np.tile(np.arange(400.0), (2, 1))


def under(name, reading):
    return FIELD_FAULTS[name](reading, SENSOR, np.random.default_rng(0))


def responses(bank=None, log=None, **options):
    log = plain_log() if log is None else log
    result = evaluate(bank or plain_bank(), log, **{"trials": 20, "window": 10.0} | options)
    return result.healthy.sensors[0].field_faults


def test_the_rails_lie_half_a_span_beyond_the_range():
    np.testing.assert_allclose(under("rail", RAMP), [[153.6] * 400, [-51.2] * 400], rtol=1e-6)


@pytest.mark.parametrize("name", ["loose_to_rail", "loose_to_no_signal"])
def test_a_loose_contact_is_open_for_a_fifth_of_the_time_in_bursts_of_four(name):
    faulty = under(name, STEADY)
    is_open = faulty != 50
    bursts = (np.diff(is_open.astype(int), prepend=0) == 1).sum()
    assert is_open[:, 0].all()
    assert (is_open.mean(), is_open.sum() / bursts) == pytest.approx((0.2, 4), rel=0.05)
    assert np.isnan(faulty[is_open]).all() == (name == "loose_to_no_signal")


def test_spikes_are_rare_large_and_of_either_sign():
    error = under("spikes", STEADY) - 50
    assert [(error > 0).mean(), (error < 0).mean()] == pytest.approx([0.02, 0.02], rel=0.1)
    assert np.abs(error[error != 0]) == pytest.approx(45, abs=15)


def test_hum_is_one_sine():
    error = under("hum", STEADY) - 50
    power = np.sort(np.abs(np.fft.rfft(error * np.hanning(2000))) ** 2)
    assert error.std(axis=1) == pytest.approx(5 / np.sqrt(2), rel=0.01)
    assert (power[:, -4:].sum(axis=1) > 0.99 * power.sum(axis=1)).all()


def test_a_frozen_reading_toggles_by_one_count():
    assert np.unique(under("frozen_with_dither", RAMP + 7)) == pytest.approx([6.9, 7, 7.1])


def test_a_slow_reading_starts_right_and_trails_a_ramp_by_its_time_constant():
    error = RAMP + 7 - under("slow", RAMP + 7)
    assert error[0, [0, -1]] == pytest.approx([0, 25], abs=0.6)


def test_a_stale_reading_is_a_staircase():
    assert under("stale", RAMP)[0, :51].tolist() == [0] * 25 + [25] * 25 + [50]


def test_a_clipped_reading_loses_one_end():
    np.testing.assert_array_equal(under("clipped", RAMP), [RAMP[0].clip(max=55), RAMP[1].clip(45)])


def test_a_rail_is_held_after_the_debounce_and_single_spikes_never_pass_it():
    found = responses()
    rail, spikes = found["rail"], found["spikes"]
    assert (rail.trials, rail.caught, rail.held, rail.misblamed) == (20, 1, 0.98, 0)
    assert rail.median_delay == pytest.approx(0.2)
    assert spikes.held < 0.01


def test_an_alarm_that_flickers_is_caught_but_not_held():
    """With no debounce, the alarm is on just while the contact is open."""
    found = responses(with_constants(plain_bank(), fail_limit=1, heal_limit=1), window=40.0)
    for name in "loose_to_rail", "loose_to_no_signal":
        assert (found[name].caught, found[name].median_delay) == (1, 0)
        assert found[name].held == pytest.approx(0.2, abs=0.03)


def test_an_alarm_beside_another_sensors_is_not_held_alone():
    rail = responses(plain_bank(leak=1.0))["rail"]
    assert (rail.caught, rail.held, rail.misblamed, rail.wrongly_blamed) == (1, 0, 1, {"b": 1})


def test_a_fault_that_leaves_the_reading_right_is_not_counted():
    found = responses(log=plain_log(noise=0).assign(u=0.0, a=0.0, b=0.0))
    unseen = [name for name, each in found.items() if (each.trials, each.held) == (0, None)]
    assert unseen == ["frozen_with_dither", "slow", "stale", "clipped"]


def test_the_delay_of_a_frozen_reading_runs_from_when_the_truth_moves():
    u = np.resize(np.repeat([-1.0, 1.0], 40), 600)
    frozen = responses(log=plain_log().assign(u=u, a=2 * u, b=-u))["frozen_with_dither"]
    assert (frozen.trials, frozen.median_delay) == (20, pytest.approx(0.2))


def test_a_sample_that_the_log_lacks_does_not_spread_through_a_lag():
    log = plain_log(noise=0).assign(u=0.0, a=0.0, b=0.0)
    log.loc[::10, "a"] = np.inf
    found = responses(log=log)
    assert found["slow"].trials == found["stale"].trials == 0
