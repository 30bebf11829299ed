"""Scores on healthy logs: false alarms, and what becomes of injected faults."""

from collections.abc import Callable, Sequence

import numpy as np

from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.reference.outputs import Codes, Kind
from renfdi_train.evaluation.baseline_alarms import BaselineAlarms
from renfdi_train.evaluation.field_faults import FIELD_FAULTS
from renfdi_train.evaluation.field_response import field_response
from renfdi_train.evaluation.injection import Case, Trials
from renfdi_train.evaluation.record import Record, trace
from renfdi_train.evaluation.results import (
    Curve,
    Detection,
    FalseAlarms,
    FieldResponse,
    HealthyScore,
    InputScore,
    OtherMachines,
    Performance,
    SensorScore,
)
from renfdi_train.faults import FaultKind


def score_healthy(
    healthy: Record,
    baselines: Sequence[BaselineAlarms],
    trials: Trials | None,
    other_machines: OtherMachines,
    progress: Callable[[float], None],
) -> HealthyScore:
    outputs, sample_time = healthy.outputs, healthy.bank.sample_time
    sensors = []
    for baseline in baselines:
        sensors.append(_score_sensor(healthy, baseline, trials))
        progress(len(sensors) / len(baselines))
    any_alarm, any_judged = (
        np.asarray(each.any(axis=1)) for each in (healthy.flags, healthy.judged)
    )
    read, lengths = np.flatnonzero(healthy.bank.reads.any(axis=0)), np.diff(healthy.edges)
    return HealthyScore(
        seconds=len(healthy.signals) * sample_time,
        false_alarms=FalseAlarms.of(any_alarm, any_judged, healthy.starts, sample_time),
        out_of_range_share=float(outputs.out_of_range.mean()),
        bad_samples=int(outputs.bad_sample.sum()),
        trials=len(trials.onsets) if trials else 0,
        window=trials.window * sample_time if trials else 0.0,
        sensors=tuple(sensors),
        inputs=tuple(_score_input(healthy, j, trials) for j in read.tolist() if trials),
        unexplained_share=float(outputs.unexplained.mean()),
        typical_run=float(np.median(lengths.repeat(lengths))) * sample_time,
        other_machines=other_machines,
    )


def _score_sensor(healthy: Record, baseline: BaselineAlarms, trials: Trials | None) -> SensorScore:
    bank, i = healthy.bank, baseline.sensor
    judged, baseline_alarm = healthy.judged[:, i], baseline.whole()
    traces = [
        trace(bank, i, np.arange(len(judged), dtype=float) * bank.sample_time, healthy.outputs)
    ]
    ours: dict[FaultKind, Curve] = {}
    theirs: dict[FaultKind, Curve] = {}
    field: dict[str, FieldResponse] = {}
    first, kind_right = len(bank.inputs), None
    noticed = np.zeros((0, len(bank.channels) + 1), dtype=bool)
    if trials:
        cases = trials.cases(i)
        faults = np.stack([trials.faults(i, case) for case in cases])
        errors, j, n = trials.field_faults(i), first + i, len(cases)
        runs = (
            (f[..., j].copy(), f.any(axis=1), k[:n, -1, i].copy(), f[n:].sum(axis=-1) == 1)
            for f, k in trials.run(j, np.concatenate([faults, errors]))
        )
        own, blamed, kinds, single = (np.stack(each, axis=1) for each in zip(*runs, strict=True))
        for name, *each in zip(FIELD_FAULTS, errors, own[n:], single, blamed[n:], strict=True):
            field[name] = field_response(bank, j, *each)
        own, blamed = own[:n], blamed[:n]
        ours = _curves(cases, own, blamed.sum(axis=-1) == 1, bank.sample_time)
        kind_right = _kind_right(cases, faults, kinds * own[..., -1] * (blamed.sum(axis=-1) == 1))
        own = baseline.from_rows(trials.onsets, faults) & ~baseline_alarm[trials.rows]
        theirs = _curves(cases, own, np.ones(own.shape[:2], dtype=bool), bank.sample_time)
        noticed = blamed[blamed.any(axis=-1)]
        if (bias := ours["bias"].smallest_reliable) and bias.size:
            traces.append(trials.example(i, bias.size))

    def performance(
        residual: Array, judged: Flags, alarm: Flags, curves: dict[FaultKind, Curve]
    ) -> Performance:
        scored = residual[judged & ~np.isnan(healthy.readings[:, i])]
        return Performance(
            residual_rms=float(np.sqrt(np.mean(scored**2))) if scored.size else None,
            false_alarms=FalseAlarms.of(alarm, judged, healthy.starts, bank.sample_time),
            detection=curves,
        )

    shares = (noticed.sum(axis=0) / max(len(noticed), 1)).tolist()
    alone = noticed[:, first + i] & (noticed.sum(axis=1) == 1)
    return SensorScore(
        name=bank.sensors[i].name,
        unit=bank.sensors[i].unit,
        predictable=bank.filters[i].predictable,
        judged_share=float(judged.mean()),
        monitor=performance(
            healthy.outputs.residual[:, i], judged, healthy.outputs.alarm[:, i], ours
        ),
        baseline=performance(baseline.residual, np.ones_like(judged), baseline_alarm, theirs),
        noticed=len(noticed),
        blamed={s.name: share for s, share in zip(bank.sensors, shares[first:], strict=False)},
        isolated=float(alone.mean()) if len(noticed) else None,
        traces=tuple(traces),
        inputs_blamed={c.name: share for c, share in zip(bank.inputs, shares, strict=False)},
        unexplained=shares[-1] if len(noticed) else None,
        kind_right=kind_right,
        field_faults=field,
    )


def _kind_right(cases: Sequence[Case], faults: Array, found: Codes) -> float | None:
    """The share of the kinds `found` (cases, trials) that are right, where a fault has but one."""
    sign = np.where(faults[..., -1] > 0, Kind.HIGH, Kind.LOW)
    names = np.array([[kind] for kind, _ in cases])
    wanted = np.where(np.isin(names, ["bias", "drift"]), sign, Kind.NONE)
    wanted = np.where(
        names == "stuck", Kind.STUCK, np.where(names == "noise", Kind.ERRATIC, wanted)
    )
    counted = (wanted > 0) & (found > 0)
    return float((found == wanted)[counted].mean()) if counted.any() else None


def _score_input(healthy: Record, j: int, trials: Trials) -> InputScore:
    bank = healthy.bank
    last = np.concatenate([flags[:, -1] for flags, _ in trials.run(j, trials.input_faults(j))])
    noticed = last[last.any(axis=1)]
    named = noticed[:, j] & ~noticed[:, len(bank.inputs) : -1].any(axis=1)
    misled = ~(noticed[:, j] | noticed[:, -1])
    shares = (float(each.mean()) if len(noticed) else None for each in (named, misled))
    false = float(healthy.outputs.input_alarm[:, j].mean())
    return InputScore(bank.inputs[j].name, false, len(last), len(noticed), *shares)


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
