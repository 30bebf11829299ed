"""The linear baseline: each sensor from the last second of the known inputs, by ridge regression.

Signals are (samples, channels), inputs first. A NaN input is replaced by its last value, and
a NaN reading gives a NaN residual. Before a segment begins, its first sample stands in.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from renfdi_codegen.bank.weights import Array

MEMORY = 1.0  # seconds
PENALTY = 1e-3  # For each sample, on the weights of the standardised inputs.
MAX_LAGS = 128  # Past either limit, the lags are spread more thinly over the second.
MAX_FEATURES = 1024
MAX_ROWS = 100_000  # Past this, a fit takes evenly spaced samples.
FOLDS = 5

Rows = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Baseline:
    """The prediction is `intercept + sum over k of (inputs[t - lags[k]] - mean) @ weights[k]`."""

    lags: Rows
    mean: Array  # (inputs,)
    weights: Array  # (lags, inputs, sensors)
    intercept: Array  # (sensors,)


def fit(segments: Sequence[Array], n_inputs: int, sample_time: float) -> Baseline:
    """Fit on healthy segments."""
    data = _Data.of(segments, n_inputs)
    with threadpool_limits(1):  # On a busy machine, more threads are many times slower.
        return _fit(data, np.arange(len(data.inputs)), sample_time)


def residuals(baseline: Baseline, signals: Array) -> Array:
    """Readings minus predictions, (samples, sensors), for one segment."""
    return _residuals(baseline, _Data.of([signals], len(baseline.mean)), np.arange(len(signals)))


def held_out_residuals(segments: Sequence[Array], n_inputs: int, sample_time: float) -> Array:
    """The segments' residuals end to end, each fifth from a fit on the other four alone."""
    data = _Data.of(segments, n_inputs)
    rows = np.arange(len(data.inputs))
    fold = rows * FOLDS // len(rows)
    with threadpool_limits(1):
        fits = [_fit(data, rows[fold != k], sample_time) for k in range(FOLDS)]
        return np.concatenate([_residuals(fits[k], data, rows[fold == k]) for k in range(FOLDS)])


@dataclass(frozen=True, eq=False)
class _Data:
    inputs: Array
    readings: Array
    first: Rows  # For each row, the first row of its segment.

    @staticmethod
    def of(segments: Sequence[Array], n_inputs: int) -> "_Data":
        signals, lengths = np.concatenate(segments), [len(segment) for segment in segments]
        signals[~np.isfinite(signals)] = np.nan
        inputs = pd.DataFrame(signals[:, :n_inputs]).ffill().bfill().fillna(0.0).to_numpy(float)
        first = np.repeat(np.cumsum(lengths) - lengths, lengths)
        return _Data(np.ascontiguousarray(inputs), signals[:, n_inputs:], first)

    def features(self, rows: Rows, lags: Rows, mean: Array) -> Array:
        past = np.maximum(rows[:, None] - lags, self.first[rows, None])
        lagged: Array = self.inputs.take(past, axis=0).reshape(len(rows), len(lags) * len(mean))
        lagged -= np.tile(mean, len(lags))
        return lagged


def _fit(data: _Data, rows: Rows, sample_time: float) -> Baseline:
    n_inputs, n_sensors = data.inputs.shape[1], data.readings.shape[1]
    span = max(round(MEMORY / sample_time), 1)
    count = min(span, MAX_LAGS, MAX_FEATURES // max(n_inputs, 1))
    lags = np.linspace(0, span - 1, count).round().astype(np.intp)

    rows = rows[:: len(rows) // MAX_ROWS + 1]
    mean, scale = data.inputs[rows].mean(axis=0), data.inputs[rows].std(axis=0)
    scale[scale <= 1e-12 * np.abs(mean)] = np.inf  # A constant input says nothing.
    scale = np.tile(scale, count)
    features = data.features(rows, lags, mean)
    features /= scale

    weights, intercept = np.zeros((len(scale), n_sensors)), np.zeros(n_sensors)
    present = ~np.isnan(data.readings[rows])
    for sensors in _alike(present):  # Usually one fit serves all of the sensors.
        kept = present[:, sensors[0]]
        if not kept.any():
            continue
        x, y = features[kept], data.readings[rows[kept]][:, sensors]
        x -= (centre := x.mean(axis=0))
        weights[:, sensors] = np.linalg.solve(
            x.T @ x + PENALTY * len(x) * np.eye(len(scale)), x.T @ (y - y.mean(axis=0))
        )
        intercept[sensors] = y.mean(axis=0) - centre @ weights[:, sensors]
    weights = (weights / scale[:, None]).reshape(count, n_inputs, n_sensors)
    return Baseline(lags, mean, weights, intercept)


def _alike(present: NDArray[np.bool_]) -> list[list[int]]:
    """The groups of sensors that miss the same samples."""
    groups: dict[bytes, list[int]] = {}
    for sensor, column in enumerate(present.T):
        groups.setdefault(column.tobytes(), []).append(sensor)
    return list(groups.values())


def _residuals(baseline: Baseline, data: _Data, rows: Rows) -> Array:
    weights = baseline.weights.reshape(-1, len(baseline.intercept))
    predictions = [
        data.features(block, baseline.lags, baseline.mean) @ weights
        for block in np.array_split(rows, len(rows) // 1024 + 1)
    ]
    return data.readings[rows] - np.concatenate(predictions) - baseline.intercept
