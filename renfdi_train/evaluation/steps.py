"""How well a bank does on logs: the steps of an evaluation, in order."""

import logging
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.bank_file import bank_hash, load_bank
from renfdi_codegen.errors import InputError
from renfdi_codegen.monitor import Backend, Engine, start_engine
from renfdi_train.calibration.weaknesses import look_alikes
from renfdi_train.data.signals import with_rates
from renfdi_train.evaluation import baseline
from renfdi_train.evaluation.baseline_alarms import BaselineAlarms
from renfdi_train.evaluation.healthy import score_healthy
from renfdi_train.evaluation.injection import plan_trials
from renfdi_train.evaluation.known_faults import KnownFault, onsets_by_log, score_known_faults
from renfdi_train.evaluation.other_machines import score_other_machines
from renfdi_train.evaluation.record import Record
from renfdi_train.evaluation.results import (
    CONFIDENCE,
    Evaluation,
    HealthyScore,
    KnownFaultScore,
    LogSummary,
)
from renfdi_train.evaluation.summaries import blamed
from renfdi_train.evaluation.verdicts import SELDOM, sensor_verdicts
from renfdi_train.explanation import bank_name, explained
from renfdi_train.logs import Log, LogOptions, LogSource, read_for
from renfdi_train.logs.read import log_list
from renfdi_train.settings import recorded_settings
from renfdi_train.wording import counted, duration, number, percent


def evaluate(
    bank: Bank | str | os.PathLike[str],
    logs: "LogSource | Sequence[LogSource]",
    *,
    faults: Sequence[KnownFault] = (),
    trials: int | None = None,
    window: float | None = None,
    seed: int = 0,
    backend: Backend | None = None,
    log_options: LogOptions | None = None,
    progress: Callable[[float], None] | None = None,
) -> Evaluation:
    """Score the logs that have known `faults`, and inject faults into the others.

    Each sensor, kind and size of fault gets `trials` onsets, and `window` seconds for its alarm;
    both follow from the bank unless given. `progress` is called with the share that is done.
    """
    bank_file, bank = bank_name(bank), bank if isinstance(bank, Bank) else load_bank(bank)
    _check_settings(trials, window, seed)
    read = with_rates(read_for(bank, log_list(logs), log_options or LogOptions()), bank.rates)
    digest, bank = bank_hash(bank), bank.on_rates()  # Faults are put on what the filters see.
    onsets = onsets_by_log(bank, read, faults)
    backend, engine = start_engine(bank, backend)

    healthy, baselines = None, []
    if healthy_logs := [log for log, own in zip(read, onsets, strict=True) if not own]:
        record = _record(bank, engine, healthy_logs)
        baselines = _baselines(record)
        planned = plan_trials(record, engine, trials, window, seed)
        others = score_other_machines(record, engine, seed)
        healthy = score_healthy(record, baselines, planned, others, progress or (lambda _: None))

    known: list[KnownFaultScore] = []
    for log, own in zip(read, onsets, strict=True):
        if own:
            record = _record(bank, engine, [log])
            known += score_known_faults(log, record, own, _baseline_alarms(baselines, record))

    summaries = tuple(_summary(bank, log, not own) for log, own in zip(read, onsets, strict=True))
    asked, has_false_alarms = _asked_rate(bank), healthy and healthy.false_alarms.count
    notes = tuple(_notes(summaries, healthy, asked))
    for note in notes:
        logging.getLogger("renfdi").warning("%s", note)
    return Evaluation(
        bank=bank,
        bank_hash=digest,
        backend=backend,
        seed=seed,
        verdicts=sensor_verdicts(bank, healthy, known, asked),
        notes=notes,
        asked_false_alarms_per_hour=asked,
        healthy=healthy,
        known_faults=tuple(known),
        logs=summaries,
        look_alikes=tuple(map(str, look_alikes(bank))),
        episodes=explained(bank, healthy_logs, bank_file) if has_false_alarms else (),
    )


def _check_settings(trials: int | None, window: float | None, seed: int) -> None:
    if trials is not None and trials < 1:
        raise InputError(f"--trials cannot be {trials}. Give a whole number from 1 up.")
    if window is not None and not 0 < window < math.inf:
        raise InputError(f"--window cannot be {window}. Give a number of seconds above 0.")
    if seed < 0:
        raise InputError(f"--seed cannot be {seed}. Give a whole number from 0 up.")


def _record(bank: Bank, engine: Engine, logs: Sequence[Log]) -> Record:
    segments = [segment for log in logs for segment in log.segments]
    longest = max(len(segment.time) for segment in segments)
    warm_up = bank.decision.warm_up[-len(bank.sensors) :].min()
    if longest < warm_up + baseline.FOLDS:
        raise InputError(
            f"{logs[0].source} is too short: no stretch has more than {longest} samples, and the "
            f"monitor needs {warm_up} just to warm up. Give a longer log."
        )
    return Record.of(bank, engine, segments)


def _baselines(healthy: Record) -> list[BaselineAlarms]:
    bank = healthy.bank
    residuals = baseline.held_out_residuals(_in_range(healthy), len(bank.inputs), bank.sample_time)
    return [BaselineAlarms.of(healthy, *each) for each in enumerate(residuals.T)]


def _baseline_alarms(tuned: Sequence[BaselineAlarms], faulty: Record) -> Flags | None:
    """On a faulty log, from a fit on the healthy logs and with the thresholds found there."""
    if not tuned:
        return None
    bank = faulty.bank
    fitted = baseline.fit(_in_range(tuned[0].record), len(bank.inputs), bank.sample_time)
    residuals = np.concatenate([baseline.residuals(fitted, part) for part in _in_range(faulty)])
    return np.column_stack(
        [replace(each, record=faulty, residual=residuals[:, each.sensor]).whole() for each in tuned]
    )


def _in_range(record: Record) -> list[Array]:
    """The segments, without the inputs that are out of range. The monitor is excused those, so
    they must not spoil the baseline either."""
    signals = record.signals.copy()
    for values, channel in zip(signals.T, record.bank.inputs, strict=False):
        values[(values < channel.low) | (values > channel.high)] = np.nan
    return np.split(signals, record.edges[1:-1])


def _summary(bank: Bank, log: Log, healthy: bool) -> LogSummary:
    trained_on = bank.provenance.get("logs")  # For people, so it may hold anything.
    used = isinstance(trained_on, list | tuple) and any(
        isinstance(entry, Mapping) and entry.get("sha256") == log.sha256 for entry in trained_on
    )
    seconds = sum(len(segment.time) for segment in log.segments) * bank.sample_time
    return LogSummary(log.source, log.sha256, seconds, len(log.segments), healthy, used)


def _asked_rate(bank: Bank) -> float | None:
    """What the thresholds were set for: the stated rate, or the default at this sample time."""
    try:
        alarms = recorded_settings(bank).alarms
    except InputError:  # The provenance is for people, so it may hold anything.
        return None
    return alarms.per_hour(bank.sample_time) if "settings" in bank.provenance else None


def _notes(
    logs: Sequence[LogSummary], healthy: HealthyScore | None, asked: float | None
) -> Iterator[str]:
    if seen := [log.name for log in logs if log.used_in_training]:
        which = seen[0] + (f" and {counted(len(seen) - 1, 'other log')}" if seen[1:] else "")
        yield f"The bank was trained on {which}, so the figures flatter it. Use unseen logs."
    if healthy is None:
        return
    needed = -math.log(1 - CONFIDENCE) / asked if asked else 0.0
    if asked and (healthy.false_alarms.at_least_per_hour or 0.0) > asked:
        yield (
            f"The monitor raised {number(healthy.false_alarms.per_hour)} false alarms an hour, "
            f"and was calibrated for {number(asked)}. `renfdi explain` tells why, and "
            "`renfdi calibrate --add` covers these logs."
        )
    elif healthy.false_alarms.hours < needed:
        yield (
            f"To confirm the calibrated false-alarm rate, {number(asked)} an hour, takes "
            f"{duration(3600 * needed)} of healthy data. The monitor judged "
            f"{duration(3600 * healthy.false_alarms.hours)} here."
        )
    others = healthy.other_machines
    logged = others.as_logged.false_alarm_share
    conditions = {
        "each signal off within its tolerances": others.within_tolerances,
        "a few lost frames": others.with_lost_frames,
    }
    for condition, replay in conditions.items():
        if replay and replay.false_alarm_share > logged + SELDOM:
            yield (
                f"With {condition}, the monitor was in false alarm for "
                f"{percent(replay.false_alarm_share)} of the time, against "
                f"{percent(logged)} as logged."
            )
    if healthy.out_of_range_share > 0.01:
        yield (
            f"The inputs were unlike those of training for {percent(healthy.out_of_range_share)} "
            "of the healthy time, where the monitor raises its thresholds or gives no verdict. "
            "Train on logs that cover it."
        )
    if any((inputs := {each.name: each.false_alarm_share for each in healthy.inputs}).values()):
        yield f"Inputs were in alarm for part of the healthy time: {blamed(inputs)}."
    if share := healthy.unexplained_share:
        yield f'The flag "unexplained" was on for {percent(share)} of the healthy time.'
    if healthy.bad_samples:
        yield (
            f"The healthy logs hold {counted(healthy.bad_samples, 'sample')} with a missing or "
            "absurd value. An alarm that this raises counts as false."
        )
