"""Scores on healthy logs: false alarms, and what becomes of injected faults."""

from collections.abc import Callable, Sequence

import numpy as np

from renfdi_codegen.bank.weights import Array
from renfdi_codegen.reference.decision import Flags
from renfdi_train.data.faults import FaultKind
from renfdi_train.evaluation.baseline_alarms import BaselineAlarms
from renfdi_train.evaluation.injection import Case, Trials
from renfdi_train.evaluation.record import Record, trace
from renfdi_train.evaluation.results import (
    Curve,
    Detection,
    FalseAlarms,
    HealthyScore,
    Performance,
    SensorScore,
)


def score_healthy(
    healthy: Record,
    baselines: Sequence[BaselineAlarms],
    trials: Trials | None,
    progress: Callable[[float], None],
) -> HealthyScore:
    outputs, sample_time = healthy.outputs, healthy.bank.sample_time
    sensors = []
    for baseline in baselines:
        sensors.append(_score_sensor(healthy, baseline, trials))
        progress(len(sensors) / len(baselines))
    any_alarm, any_judged = np.any([outputs.alarm, healthy.judged], axis=2)
    return HealthyScore(
        seconds=len(healthy.signals) * sample_time,
        false_alarms=FalseAlarms.of(any_alarm, any_judged, healthy.starts, sample_time),
        out_of_range_share=float(outputs.out_of_range.mean()),
        bad_samples=int(outputs.bad_sample.sum()),
        trials=len(trials.onsets) if trials else 0,
        window=trials.window * sample_time if trials else 0.0,
        sensors=tuple(sensors),
    )


def _score_sensor(healthy: Record, baseline: BaselineAlarms, trials: Trials | None) -> SensorScore:
    bank, i = healthy.bank, baseline.sensor
    judged, baseline_alarm = healthy.judged[:, i], baseline.whole()
    traces = [
        trace(bank, i, np.arange(len(judged), dtype=float) * bank.sample_time, healthy.outputs)
    ]
    ours: dict[FaultKind, Curve] = {}
    theirs: dict[FaultKind, Curve] = {}
    noticed = np.zeros((0, len(bank.sensors)), dtype=bool)
    if trials:
        cases = trials.cases(i)
        faults = np.stack([trials.faults(i, case) for case in cases])
        own, blamed = trials.alarms(i, faults)
        ours = _curves(cases, own, blamed.sum(axis=-1) == 1, bank.sample_time)
        own = baseline.from_rows(trials.onsets, faults) & ~baseline_alarm[trials.rows]
        theirs = _curves(cases, own, np.ones(own.shape[:2], dtype=bool), bank.sample_time)
        noticed = blamed[blamed.any(axis=-1)]
        if (bias := ours["bias"].smallest_reliable) and bias.size:
            traces.append(trials.example(i, bias.size))

    def performance(residual: Array, alarm: Flags, curves: dict[FaultKind, Curve]) -> Performance:
        scored = residual[judged & ~np.isnan(healthy.readings[:, i])]
        return Performance(
            residual_rms=float(np.sqrt(np.mean(scored**2))) if scored.size else None,
            false_alarms=FalseAlarms.of(alarm, judged, healthy.starts, bank.sample_time),
            detection=curves,
        )

    shares = noticed.sum(axis=0) / max(len(noticed), 1)
    alone = noticed[:, i] & (noticed.sum(axis=1) == 1)
    return SensorScore(
        name=bank.sensors[i].name,
        unit=bank.sensors[i].unit,
        predictable=bank.filters[i].predictable,
        judged_share=float(judged.mean()),
        monitor=performance(healthy.outputs.residual[:, i], healthy.outputs.alarm[:, i], ours),
        baseline=performance(baseline.residual, baseline_alarm, theirs),
        noticed=len(noticed),
        blamed={s.name: float(share) for s, share in zip(bank.sensors, shares, strict=True)},
        isolated=float(alone.mean()) if len(noticed) else None,
        traces=tuple(traces),
    )


def _curves(
    cases: Sequence[Case], alarms: Flags, alone: Flags, sample_time: float
) -> dict[FaultKind, Curve]:
    """From the own alarms (cases, trials, window), and whether no other came (cases, trials)."""
    points: dict[FaultKind, list[Detection]] = {}
    for (kind, size), alarm, only in zip(cases, alarms, alone, strict=True):
        caught = alarm.any(axis=1)
        delays = alarm.argmax(axis=1)[caught]
        delay = float(np.median(delays)) * sample_time if delays.size else None
        point = Detection(size, float(caught.mean()), float((caught & only).mean()), delay)
        points.setdefault(kind, []).append(point)
    return {kind: Curve.of(tuple(curve)) for kind, curve in points.items()}
