"""Trials: from the monitor's healthy state at an onset, the same stretch again with a fault."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank, Decision
from renfdi_codegen.bank.decision import COUNT_LIMIT
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.errors import InputError
from renfdi_codegen.monitor import Engine
from renfdi_codegen.reference.outputs import Codes
from renfdi_train.evaluation.baseline import Rows
from renfdi_train.evaluation.field_faults import FIELD_FAULTS
from renfdi_train.evaluation.record import Record, flags_of, run_each, trace
from renfdi_train.evaluation.results import Trace
from renfdi_train.faults import FAULTS, Draw, FaultKind, fault

SIZES = 2 ** np.arange(-1.25, 6.5, 0.5)  # In typical thresholds, from 0.4 to 76; never just 1.
FEWEST_TRIALS, MOST_TRIALS = 20, 60  # By default; the fewer, the larger the bank.
WORK = 3e10  # Multiply-adds to spend on the trials by default.
LAYER_WORK = 1000  # What a decision layer adds to that, for each signal.
INPUT_GAIN_ERROR = 0.2
WINDOWS = 100, 3000  # Samples, by default. The shortest still holds a few spikes or bursts.
MOST_SAMPLES = 10**6  # In the trials of one case. All cases of a sensor are in memory at once.

Case = tuple[FaultKind, float | None]  # A kind and a size.


@dataclass(frozen=True, eq=False)
class Trials:
    """Every sensor, kind and size of fault meets the same onsets."""

    healthy: Record
    engine: Engine
    onsets: Rows
    states: list[Any]  # The monitor's, just before each onset.
    window: int
    sizes: Array  # In typical thresholds.
    seed: int

    @property
    def rows(self) -> Rows:
        """(trials, window)."""
        return self.onsets[:, None] + np.arange(self.window)

    def cases(self, i: int) -> list[Case]:
        typical = np.median(self.healthy.outputs.threshold[self.rows, i])
        sizes = [float(f"{size:.2g}") for size in typical * self.sizes]
        return [(kind, size) for kind in FAULTS for size in ([None] if kind == "stuck" else sizes)]

    def faults(self, i: int, case: Case) -> Array:
        """(trials, window), of either sign. Sizes of a kind share their draws."""
        kind, size = case
        rng = np.random.default_rng([self.seed, i, list(FAULTS).index(kind)])
        sensor, reading = self.healthy.bank.sensors[i], self.healthy.readings[self.rows, i]
        signs = rng.permutation(np.resize([1.0, -1.0], len(reading)))[:, None]
        draw = Draw(
            reading=reading,
            age=np.broadcast_to(np.arange(self.window, dtype=float), reading.shape),
            size=signs * (size or 0.0),
            magnitude=math.hypot(sensor.offset, sensor.scale),
            band=(min(1 / self.window, 0.1), min(10 / self.window, 0.4)),
            rng=rng,
        )
        return np.nan_to_num(fault(kind, draw))

    def field_faults(self, i: int) -> Array:
        """(faults, trials, window): what each of `FIELD_FAULTS` adds. NaN is no signal."""
        rng = np.random.default_rng([self.seed, i, len(FAULTS)])
        sensor, logged = self.healthy.bank.sensors[i], self.healthy.readings[self.rows, i]
        # A sample that the log lacks stays missing, but must not spread through a lag or a hold.
        missing = np.isnan(logged)
        last = np.maximum.accumulate(np.where(missing, 0, np.arange(self.window)), axis=1)
        reading = np.take_along_axis(logged, last, axis=1)
        faulty = np.stack([each(reading, sensor, rng) for each in FIELD_FAULTS.values()])
        return np.where(missing, 0.0, faulty - reading)

    def input_faults(self, j: int) -> Array:
        """(3, trials, window): an offset and an error of scale, which fade in, and a freeze."""
        value = np.nan_to_num(self.healthy.signals[self.rows, j])
        sizes = np.resize([1, -1], (len(value), 1)) * (
            4 * np.arange(self.window) / self.window
        ).clip(max=1)
        offset = sizes * self.healthy.bank.inputs[j].scale
        return np.stack([offset, INPUT_GAIN_ERROR * sizes * value, value[:, :1] - value])

    def run(self, j: int, faults: Array) -> Iterator[tuple[Flags, Codes]]:
        """For each trial, under faults (cases, trials, window) on signal j: the flags (cases,
        window, n + 1) that the healthy run did not have, and the sensors' kinds."""
        for trial, (rows, state) in enumerate(zip(self.rows, self.states, strict=True)):
            signals = np.tile(self.healthy.signals[rows], (len(faults), 1, 1))
            signals[..., j] += faults[:, trial]
            outputs = run_each(self.engine, signals, state)
            flags = np.array([flags_of(out) for out in outputs])
            kinds = np.array([out.kind for out in outputs])
            yield flags & ~self.healthy.flags[rows], kinds

    def example(self, i: int, size: float) -> Trace:
        """A bias in the middle trial, with some of the time before it."""
        healthy, onset = self.healthy, self.onsets[len(self.onsets) // 2]
        start = max(int(healthy.segment_of(onset)[0]), onset - self.window // 2)
        age = np.arange(start, onset + self.window) - onset
        added = np.where(age >= 0, size, 0.0)
        signals = healthy.signals[onset + age]
        signals[:, len(healthy.bank.inputs) + i] += added
        state = _states_before(healthy, self.engine, np.array([start]))[0]
        outputs = self.engine.run(signals, state)[1]
        return trace(healthy.bank, i, age * healthy.bank.sample_time, outputs, added)


def plan_trials(
    healthy: Record, engine: Engine, count: int | None, seconds: float | None, seed: int
) -> Trials | None:
    """Spread onsets over the samples at which most sensors have a verdict, if there are any."""
    bank = healthy.bank
    judging = healthy.judged.sum(axis=1) * ~healthy.outputs.bad_sample
    if not judging.any():
        return None
    rows = np.flatnonzero(judging >= np.median(judging[judging > 0]))
    room = healthy.segment_of(rows)[1] - rows
    # A large bank gets every second size, and half of the window.
    wanted, work = _ample_window(bank), sum(f.weights.multiply_adds for f in bank.filters)
    work += LAYER_WORK * len(bank.channels)
    work *= len(bank.sensors) * len(FAULTS)
    large = work * len(SIZES) * wanted * FEWEST_TRIALS > 2 * WORK
    sizes, wanted = (SIZES[1::2], wanted / 2) if large else (SIZES, wanted)
    if seconds is None:
        window = math.ceil(min(np.clip(wanted, *WINDOWS), np.quantile(room, 0.6)))
    elif (window := max(round(seconds / bank.sample_time), 1)) > room.max():
        raise InputError(
            f"a window of {seconds:g} s does not fit into the logs, which have at most "
            f"{room.max() * bank.sample_time:g} s after the warm-up. Give a shorter --window."
        )
    if count is None:
        affordable = WORK // (work * len(sizes) * window)
        count = int(np.clip(affordable // 20 * 20, FEWEST_TRIALS, MOST_TRIALS))
    rows, rng = rows[room >= window], np.random.default_rng(seed)
    count = min(count, len(rows))
    if count * window > MOST_SAMPLES:
        raise InputError(
            f"{count} trials of {window} samples each are more than the limit of {MOST_SAMPLES} "
            "samples for one fault. Give fewer --trials, or a shorter --window."
        )
    onsets = np.array([rng.choice(part) for part in np.array_split(rows, count)])
    states = _states_before(healthy, engine, onsets)
    return Trials(healthy, engine, onsets, states, window, sizes, seed)


def _ample_window(bank: Bank) -> float:
    """Samples in which smoothing and debounce surely turn a fault that shows into an alarm."""
    d = bank.decision
    debounce = (d.fail_limit / d.fail_step)[-len(bank.sensors) :].max()
    hold = COUNT_LIMIT / d.count_step.min() if isinstance(d, Decision) else 0
    return float(3 * (1 / d.smoothing.min() + hold + debounce))


def _states_before(healthy: Record, engine: Engine, rows: Rows) -> list[Any]:
    """For rising rows, in one pass over the segments that hold them."""
    states: list[Any] = []
    position = -1
    for row, first in zip(rows, healthy.segment_of(rows)[0], strict=True):
        if position < first:
            position, state = first, engine.initial_state()
        state = engine.run(healthy.signals[position:row], state)[0]
        position = row
        states.append(state)
    return states
