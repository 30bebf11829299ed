"""From healthy logs to a certified, calibrated bank."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from renfdi_codegen.bank import MAX_MAGNITUDE, Bank, Channel
from renfdi_codegen.bank.weights import Flags
from renfdi_codegen.bank_file import save_bank
from renfdi_codegen.guarantees import require_certified
from renfdi_train.calibration import MAX_VALUES
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.calibration.tuning import tune
from renfdi_train.calibration.weaknesses import warn_of_weaknesses
from renfdi_train.data.dataset import make_dataset
from renfdi_train.data.destination import check_destination
from renfdi_train.data.provenance import describe_logs
from renfdi_train.logs import LogSource, expand_channels, read_logs
from renfdi_train.logs.read import log_list
from renfdi_train.search.checkpoints import Checkpoints
from renfdi_train.search.rounds import Progress, choose_filters
from renfdi_train.search.workers import workers
from renfdi_train.settings import Config, settings_from

MAX_SAMPLES = 1_000_000  # Training sees no more than this, evenly spread over the logs.


def train(
    logs: LogSource | Sequence[LogSource],
    *,
    inputs: Sequence[str] | None = None,
    sensors: Sequence[str] | None = None,
    config: Config = None,
    preset: Literal["paper"] | None = None,
    seed: int | None = None,
    effort: float | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Bank:
    """Train one filter for each sensor on healthy logs, and calibrate its alarm.

    `config` is a TOML file, or a mapping shaped like one; the other settings override it. With
    `out`, the bank is also saved there. Trials run in `jobs` processes (one for each core, unless
    given), or on the Dask `scheduler`. An interrupted call resumes when it is repeated.
    """
    sources = log_list(logs)
    given = {"inputs": inputs, "sensors": sensors, "preset": preset, "seed": seed, "effort": effort}
    settings = settings_from(config).updated({k: v for k, v in given.items() if v is not None})
    if out is not None:
        check_destination(Path(out), [*sources, config])
    settings = settings.updated(
        {
            role: expand_channels(names, sources[0], settings.log)
            for role, names in (("inputs", settings.inputs), ("sensors", settings.sensors))
            if names
        }
    )
    settings.check_channels()

    healthy = read_logs(sources, settings.inputs + settings.sensors, settings.log)
    data, origins = make_dataset(healthy, settings), describe_logs(healthy)
    del healthy
    data = data.thinned(min(MAX_SAMPLES, MAX_VALUES // len(data.channels)))
    checkpoints = Checkpoints(data, settings)
    with threadpool_limits(1):  # The number of threads would change the rounding.
        with workers(data, settings, jobs, scheduler) as run:
            choices = choose_filters(
                data, settings, run, checkpoints, progress or (lambda *_: None)
            )
        filters = tuple(choice.filter for choice in choices)
        unseen = Healthy(data, filters, np.array([choice.residual for choice in choices], float).T)
        decision, outlooks = tune(unseen, settings)

    bank = Bank(
        inputs=_ignoring_unread(data.channels[: data.n_inputs], decision.watched(unseen.reads)),
        sensors=data.channels[data.n_inputs :],
        sample_time=data.sample_time,
        filters=filters,
        decision=decision,
        max_gap=settings.log.max_gap,
        provenance={
            "renfdi": version("renfdi"),
            "seed": settings.seed,
            "settings": settings.recorded(),
            "logs": origins,
            "selection": {n: c.summary for n, c in zip(settings.sensors, choices, strict=True)},
            "outlook": dict(zip(settings.sensors, map(asdict, outlooks), strict=True)),
        },
    )
    require_certified(bank)
    warn_of_weaknesses(bank)
    if out is not None:
        save_bank(bank, out)
    checkpoints.clear()
    return bank


def _ignoring_unread(inputs: Sequence[Channel], watched: Flags) -> tuple[Channel, ...]:
    """No value of an input that nothing reads is absurd, short of what float32 can hold."""
    return tuple(
        channel if watched[j] else replace(channel, floor=-MAX_MAGNITUDE, ceiling=MAX_MAGNITUDE)
        for j, channel in enumerate(inputs)
    )
