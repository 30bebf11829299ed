"""What a user can expect of each sensor's alarm, from samples that no filter was fitted on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from renfdi_codegen.bank import Channel, Decision
from renfdi_codegen.bank.weights import Array
from renfdi_train.calibration.basis import Basis
from renfdi_train.calibration.thresholds import lowest
from renfdi_train.calibration.timing import Timing
from renfdi_train.calibration.tuning import Traces, Tuning
from renfdi_train.data.smoothing import Ages, smooth
from renfdi_train.data.tolerances import Tolerances

ONSETS = 100
WINDOW = 300  # samples
RELIABLY = 0.9  # Of the trials.


@dataclass(frozen=True)
class Outlook:
    """Sizes are in the sensor's unit, and times in seconds.

    The sensor does not pass while an offset of `smallest_fault` could be hidden, even one that is
    there at the start. If that sets in later, it is caught after `delay` in the median. An offset
    of `smallest_change` that sets in is caught within the `window` in nine trials of ten.
    """

    smallest_fault: float | None
    delay: float | None
    window: float
    judged_share: float
    smallest_change: float | None = None
    tolerance_share: float = 0.0  # Of `smallest_fault`, for which the tolerances account.
    largest_tolerance: str | None = None  # As its setting.
    promise_share: float | None = None  # Of the time in which the promise's conditions held.


class Trials:
    """Offsets of either sign that set in at evenly spread samples."""

    def __init__(self, traces: Traces, timing: Timing, age: Ages) -> None:
        ample = max(WINDOW, round(3 * (timing.smoothing + timing.wait)))
        self.length = length = max(min(ample, int(1.5 * np.median(age))), 1)
        lead = min(length, int(np.median(age)) // 2 - 1)  # At the very start, it is no change.
        ends = np.flatnonzero((age >= length + lead - 1) & np.roll(traces.judged, length - 1))
        ends = ends[np.linspace(0, len(ends) - 1, ONSETS * (len(ends) > 0)).astype(int)]
        self._rows, self._traces = ends[:, None] + np.arange(1 - length, 1), traces
        self._timing = timing
        self._rise = smooth(np.ones(length), 1 / timing.smoothing, np.arange(length))
        weights = np.maximum(2 / (age[self._rows] + 4), 1 / timing.adaptation)  # Of the trim.
        self._learnt = self._rise * (1 - np.cumprod(1 - weights, axis=1))

    def delays(self, size: float) -> Array:
        """In samples, and infinite where the offset was not caught."""
        t, rows = self._traces, self._rows
        offset = size * np.resize([1, -1], (len(rows), 1))
        rho = t.rho[rows] + offset * self._rise
        trim = (t.trim[rows] + offset * self._learnt).clip(-t.authority[rows], t.authority[rows])
        ratios = (
            np.minimum(np.abs(rho), np.abs(rho - trim)) / t.parity_threshold[rows],
            np.abs(t.smoothed[rows] + offset * self._rise) / t.residual_threshold[rows],
        )
        by_parity, by_residual = self._timing.failing(np.array(ratios) * t.judged[rows])
        caught = by_parity | by_residual
        return np.where(caught.any(axis=1), caught.argmax(axis=1) + 1, np.inf)

    def smallest(self, most: float) -> float | None:
        """That is caught reliably, to 1 %."""

        def reliable(size: float) -> bool:
            return bool(len(self._rows) and np.isfinite(self.delays(size)).mean() >= RELIABLY)

        size = lowest(reliable, most)
        return size if reliable(size) else None


def outlook_of(tuning: Tuning, i: int, basis: Basis, d: Decision) -> Outlook:
    data, j, sensor = tuning.healthy.data, tuning.healthy.first + i, tuning.sensors[i]
    traces, limit, usual = sensor.traces, tuning.pass_limits[i], tuning.usual_thresholds[i]
    trials = Trials(traces, tuning.timing, tuning.healthy.age)
    holds = tuning.wanted[:, i] & (np.maximum(traces.residual_threshold, traces.magnitude) <= usual)
    judged_share = float(tuning.wanted[:, i].sum() / data.enabled[:, j].sum())
    outlook = Outlook(None, None, trials.length * data.sample_time, judged_share)
    own_gain, change = tuning.responses[j, :, i].mean(), trials.smallest(tuning.reach[j])
    if change is None or own_gain < 0.05:
        return outlook

    size = max(limit, change)
    outlook = replace(
        outlook,
        smallest_fault=float(size * data.scales[j] / own_gain),
        delay=float(np.median(trials.delays(size)) * data.sample_time),
        smallest_change=float(change * data.scales[j] / own_gain),
        promise_share=float(holds.mean()),
    )
    return with_cost_of_tolerances(outlook, i, basis, d, data.channels, tuning.tolerances)


def with_cost_of_tolerances(
    outlook: Outlook,
    i: int,
    basis: Basis,
    d: Decision,
    channels: Sequence[Channel],
    tolerances: Tolerances,
) -> Outlook:
    """In whichever test leaves the smaller fault possible."""
    bounds, sensitivity = basis.bounds(d)[:, i], basis.sensitivity
    k, offset = bounds.argmin(), tolerances.offset / [channel.scale for channel in channels]
    allowance = d.tolerance[k, i] + (basis.allowed[i], 0)[k]
    terms = sensitivity.terms(
        (sensitivity.parity, sensitivity.residual)[k], offset, tolerances.gain
    )
    keys = "offset_tolerance", "gain_tolerance_percent"
    names = [f"{channel.name}.{key}" for key in keys for channel in channels]
    return replace(
        outlook,
        tolerance_share=float(allowance / bounds[k]),
        largest_tolerance=names[terms[i].argmax()] if terms[i].any() else None,
    )
