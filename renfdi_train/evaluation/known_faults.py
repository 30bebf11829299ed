"""Scores on logs in which a sensor really failed."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.errors import InputError, suggestion
from renfdi_codegen.reference.outputs import Kind
from renfdi_train.evaluation.record import Record, trace
from renfdi_train.evaluation.results import KnownFaultScore, Response
from renfdi_train.logs import Log

MOST_TRACES = 4  # For one fault: its sensor, and those most wrongly blamed.


@dataclass(frozen=True)
class KnownFault:
    """A real fault, from `onset` on the log's own time axis to the end of the log."""

    sensor: str
    onset: float  # seconds
    log: int | str | os.PathLike[str] | None = None  # Its place or path; None for every log.


def onsets_by_log(
    bank: Bank, logs: Sequence[Log], faults: Sequence[KnownFault]
) -> list[dict[int, float]]:
    """For each log, the onset for each faulty sensor's index."""
    names = [sensor.name for sensor in bank.sensors]
    onsets: list[dict[int, float]] = [{} for _ in logs]
    for known in faults:
        if known.sensor not in names:
            raise InputError(
                f"--fault names {known.sensor!r}, which is not a sensor of the bank. "
                + suggestion(known.sensor, names)
            )
        for k in _places(known, logs):
            start, end = logs[k].segments[0].time[0], logs[k].segments[-1].time[-1]
            if not -math.inf < known.onset <= end:
                raise InputError(
                    f"{logs[k].source} runs from {start:g} to {end:g} s, so no fault can begin at "
                    f"{known.onset:g} s. Give --fault a time on that axis."
                )
            if names.index(known.sensor) in onsets[k]:
                raise InputError(
                    f"{logs[k].source} is given two faults on {known.sensor!r}. Keep the first."
                )
            onsets[k][names.index(known.sensor)] = float(known.onset)
    return onsets


def score_known_faults(
    log: Log, record: Record, onsets: dict[int, float], baseline_alarms: Flags | None
) -> list[KnownFaultScore]:
    bank, time = record.bank, np.concatenate([segment.time for segment in log.segments])
    names = [channel.name for channel in bank.sensors + bank.inputs]
    # A hair early, as stamps that are multiples of the sample time are not exact.
    begins = np.array([onsets.get(i, math.inf) for i in range(len(names))])
    faulty = time[:, None] >= begins - 1e-6 * bank.sample_time
    scores = []
    for i, onset in onsets.items():
        respond = partial(_response, names, i, time - onset, faulty)
        ours = respond(np.hstack([record.outputs.alarm, record.outputs.input_alarm]))
        theirs = None if baseline_alarms is None else respond(baseline_alarms)
        shown = [j for j in (i, *map(names.index, ours.wrongly_blamed)) if j < len(bank.sensors)]
        traces = tuple(trace(bank, j, time, record.outputs) for j in shown[:MOST_TRACES])
        unexplained = float(record.outputs.unexplained[faulty[:, i]].mean())
        kinds = np.bincount(record.outputs.kind[faulty[:, i], i], minlength=len(Kind))[1:]
        kind = Kind(1 + int(kinds.argmax())).name.lower().replace("_", " ") if kinds.any() else None
        scores.append(
            KnownFaultScore(log.source, names[i], onset, unexplained, ours, theirs, traces, kind)
        )
    return scores


def _response(names: list[str], i: int, age: Array, faulty: Flags, alarms: Flags) -> Response:
    after = faulty[:, i]
    own, wrong = alarms[after, i], (alarms & ~faulty[:, : alarms.shape[1]])[after]
    shares = wrong.mean(axis=0)
    return Response(
        delay=max(float(age[after][own.argmax()]), 0.0) if own.any() else None,
        alarm_share=float(own.mean()),
        isolated_share=float((own & ~wrong.any(axis=1)).mean()),
        alarm_share_before=float(alarms[~after, i].mean()) if not after.all() else 0.0,
        wrongly_blamed={names[j]: float(shares[j]) for j in np.argsort(-shares) if shares[j]},
    )


def _places(known: KnownFault, logs: Sequence[Log]) -> list[int]:
    if known.log is None:
        return list(range(len(logs)))
    if isinstance(known.log, int):
        places = [known.log] * (0 <= known.log < len(logs))
    else:
        path, sources = Path(known.log), [Path(log.source) for log in logs]
        places = [k for k, source in enumerate(sources) if source.resolve() == path.resolve()]
        places = places or [k for k, source in enumerate(sources) if source.name == str(path)]
    if len(places) != 1:
        raise InputError(
            f"--fault names the log {known.log}, which is not exactly one of the logs given. "
            "Give its path as it stands among them."
        )
    return places
