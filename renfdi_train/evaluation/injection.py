"""Trials: from the monitor's healthy state at an onset, the same stretch again with a fault."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import InputError
from renfdi_codegen.monitor import Engine
from renfdi_codegen.reference import Reference
from renfdi_codegen.reference.decision import Flags
from renfdi_train.data.faults import FAULTS, Draw, FaultKind, fault
from renfdi_train.evaluation.baseline import Rows
from renfdi_train.evaluation.baseline_alarms import response_samples
from renfdi_train.evaluation.record import Record, trace
from renfdi_train.evaluation.results import Trace

SIZES = 2 ** np.arange(-1.25, 6.5, 0.5)  # In typical thresholds, from 0.4 to 76; never just 1.
FEWEST_TRIALS, MOST_TRIALS = 20, 60  # By default; the fewer, the larger the bank.
WORK = 3e10  # Multiply-adds to spend on the trials by default.
LONGEST_WINDOW = 3000  # samples, by default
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

    def alarms(self, i: int, faults: Array) -> tuple[Flags, Flags]:
        """Under faults (cases, trials, window) on sensor i: its alarm, in that shape, and which
        sensors were blamed (cases, trials, m). Alarms that the healthy run had do not count."""
        healthy, own = self.healthy, np.empty(faults.shape, dtype=bool)
        blamed = np.empty((*faults.shape[:2], len(healthy.bank.sensors)), dtype=bool)
        for trial, (rows, state) in enumerate(zip(self.rows, self.states, strict=True)):
            signals = np.tile(healthy.signals[rows], (len(faults), 1, 1))
            signals[..., len(healthy.bank.inputs) + i] += faults[:, trial]
            if isinstance(self.engine, Reference):  # It is only quick on a batch.
                alarm = self.engine.run(signals, state)[1].alarm
            else:
                alarm = np.array([self.engine.run(case, state)[1].alarm for case in signals])
            alarm = alarm & ~healthy.outputs.alarm[rows]
            own[:, trial], blamed[:, trial] = alarm[..., i], alarm.any(axis=1)
        return own, blamed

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
    wanted = 10 * max(map(response_samples, bank.detectors))
    work = (
        len(bank.sensors) * len(FAULTS) * sum(f.weights.multiply_adds + 100 for f in bank.filters)
    )
    large = work * len(SIZES) * wanted * FEWEST_TRIALS > 2 * WORK
    sizes, wanted = (SIZES[1::2], wanted / 2) if large else (SIZES, wanted)
    if seconds is None:
        window = math.ceil(min(max(wanted, 30), LONGEST_WINDOW, np.quantile(room, 0.6)))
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
