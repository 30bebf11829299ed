"""Logs end to end, with what the monitor said about them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array, Flags, as_float32
from renfdi_codegen.monitor import Engine
from renfdi_codegen.reference.outputs import Outputs, Verdict
from renfdi_codegen.stepper import Reference
from renfdi_train.evaluation.baseline import Rows
from renfdi_train.evaluation.results import Trace
from renfdi_train.logs import Segment

TRACE_POINTS = 500


@dataclass(frozen=True, eq=False)
class Record:
    """The monitor starts afresh in each segment. Segment k is rows `edges[k]:edges[k + 1]`."""

    bank: Bank
    signals: Array  # (T, n), with NaN for every unusable sample
    edges: Rows
    outputs: Outputs

    @staticmethod
    def of(bank: Bank, engine: Engine, segments: Sequence[Segment]) -> "Record":
        signals = as_float32(np.concatenate([segment.values for segment in segments]))
        floor, ceiling = np.array([(c.floor, c.ceiling) for c in bank.channels]).T
        signals[(signals < floor) | (signals > ceiling)] = np.nan
        edges = np.cumsum([0, *(len(segment.values) for segment in segments)])
        runs = [
            engine.run(part, engine.initial_state())[1] for part in np.split(signals, edges[1:-1])
        ]
        joined = (np.concatenate([getattr(run, f.name) for run in runs]) for f in fields(Outputs))
        return Record(bank, signals, edges, Outputs(*joined))

    @property
    def readings(self) -> Array:
        return self.signals[:, len(self.bank.inputs) :]

    @cached_property
    def judged(self) -> Flags:
        return np.asarray(self.outputs.verdict != Verdict.NONE)

    @cached_property
    def flags(self) -> Flags:
        return flags_of(self.outputs)

    @cached_property
    def starts(self) -> Flags:
        """Whether each row is the first of its segment."""
        starts = np.zeros(len(self.signals), dtype=bool)
        starts[self.edges[:-1]] = True
        return starts

    def segment_of(self, rows: Rows) -> tuple[Rows, Rows]:
        """For each row, where its segment begins and ends."""
        index = np.searchsorted(self.edges, rows, side="right")
        return self.edges[index - 1], self.edges[index]


def run_each(engine: Engine, signals: Array, state: Any) -> list[Outputs]:
    """Several series (batch, T, n), each from the same state."""
    if isinstance(engine, Reference):  # It is only quick on a batch, and the others take none.
        outputs = engine.run(signals, state)[1]
        return [outputs[k] for k in range(len(signals))]
    return [engine.run(series, state)[1] for series in signals]


def flags_of(outputs: Outputs) -> Flags:
    """On the last axis: each signal's alarm, inputs first, and then `unexplained`."""
    return np.concatenate([outputs.input_alarm, outputs.alarm, outputs.unexplained[..., None]], -1)


def trace(bank: Bank, i: int, time: Array, outputs: Outputs, fault: Array | None = None) -> Trace:
    """Sensor i at a size to plot, thinned so that no peak and no alarm is lost."""
    step = -(-len(time) // TRACE_POINTS)
    rows = np.minimum(np.arange(-(-len(time) // step) * step), len(time) - 1).reshape(-1, step)
    residual, statistic = outputs.residual[rows, i], outputs.statistic[rows, i]
    threshold = outputs.threshold[rows, i]
    worst = np.arange(len(rows)), (statistic / threshold).argmax(axis=1)
    judged = (outputs.verdict[rows, i] != Verdict.NONE) | outputs.alarm[rows, i]
    # Start-up transients would hide what the monitor judged.
    residual = np.where(judged | ~judged.any(axis=1, keepdims=True), residual, np.nan)
    return Trace(
        sensor=bank.sensors[i].name,
        time=time[rows[:, 0]],
        low=np.nanmin(residual, axis=1),
        high=np.nanmax(residual, axis=1),
        statistic=statistic[worst],
        threshold=threshold[worst],
        alarm=np.asarray(outputs.alarm[rows, i].any(axis=1)),
        judged=np.asarray(judged.mean(axis=1) >= 0.5),
        fault=None if fault is None else fault[rows[:, 0]],
    )
