import numpy as np

from renfdi_train.evaluation.baseline import fit, held_out_residuals, residuals

RNG = np.random.default_rng(0)
INPUTS = RNG.standard_normal((600, 2)) * [1e-3, 1e4] + [1, -1e5]


def delayed(x, lag):
    return np.concatenate([np.repeat(x[:1], lag, axis=0), x[: len(x) - lag]])


def test_it_is_ridge_regression_on_the_last_second_of_the_standardised_inputs():
    readings = np.tanh(delayed(INPUTS, 2) * [1e3, 1e-4] - [1e3, -10]) + 7
    standardised = (INPUTS - INPUTS.mean(0)) / INPUTS.std(0)
    design = np.hstack([*(delayed(standardised, lag) for lag in range(4)), np.ones((600, 1))])
    penalty = np.sqrt(1e-3 * 600) * np.eye(9)[:8]
    weights = np.linalg.lstsq(np.vstack([design, penalty]), np.vstack([readings, np.zeros((8, 2))]))

    signals = np.hstack([INPUTS, readings])
    actual = residuals(fit([signals], 2, 0.25), signals)
    np.testing.assert_allclose(actual, readings - design @ weights[0], atol=1e-9)


def test_no_history_crosses_from_one_segment_to_the_next():
    segments = [np.hstack([x, delayed(x[:, :1], 3)]) for x in np.split(INPUTS, 60)]
    assert np.abs(held_out_residuals(segments, 2, 0.25)).max() < 2e-5


def test_held_out_samples_have_no_say_in_their_own_prediction():
    signals = np.hstack([INPUTS, RNG.standard_normal((600, 1))])
    moved = signals.copy()
    moved[130:200, 2] += 100
    change = held_out_residuals([moved], 2, 0.1) - held_out_residuals([signals], 2, 0.1)
    np.testing.assert_allclose(change[130:200], 100)


def test_without_useful_inputs_it_predicts_the_mean():
    readings = RNG.standard_normal((50, 1))
    for inputs in np.empty((50, 0)), np.full((50, 1), 0.1), np.full((50, 1), np.nan):
        signals = np.hstack([inputs, readings])
        actual = residuals(fit([signals], inputs.shape[1], 0.1), signals)
        np.testing.assert_allclose(actual, readings - readings.mean(), atol=1e-12)


def test_a_missing_reading_spoils_only_its_own_residual():
    signals = np.hstack([INPUTS, INPUTS])
    signals[10, 2], signals[20, 3] = np.nan, np.inf
    actual = held_out_residuals([signals], 2, 1.0)
    assert np.argwhere(np.isnan(actual)).tolist() == [[10, 0], [20, 1]]
    assert np.nanmax(np.abs(actual / INPUTS.std(0))) < 0.01


def test_the_lags_are_bounded_and_still_span_the_second():
    lags = fit([np.hstack([INPUTS, INPUTS])], 2, 1e-4).lags
    assert (len(lags), lags[0], lags[-1]) == (128, 0, 9999)
