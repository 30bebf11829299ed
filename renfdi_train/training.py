"""From healthy logs to a certified, calibrated bank."""

from __future__ import annotations

import os
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from threadpoolctl import threadpool_limits

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank_file import save_bank
from renfdi_codegen.guarantees import require_certified
from renfdi_train.calibration import MAX_VALUES
from renfdi_train.calibration.assembly import assemble
from renfdi_train.data.dataset import make_dataset
from renfdi_train.data.destination import check_destination
from renfdi_train.data.machines import machines_of
from renfdi_train.data.provenance import describe_logs
from renfdi_train.data.signals import read_signals
from renfdi_train.data.tolerances import warn_of_unused_tolerances
from renfdi_train.logs import LogSource, expand_channels
from renfdi_train.logs.read import log_list
from renfdi_train.search.checkpoints import Checkpoints
from renfdi_train.search.rounds import Progress, search_filters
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
    max_flash: int | None = None,
    max_instructions: int | None = None,
    machines: str | None = None,
) -> Bank:
    """Train one filter for each sensor on healthy logs, and calibrate its alarm.

    `config` is a TOML file, or a mapping shaped like one; the other settings override it. With
    `out`, the bank is also saved there. Trials run in `jobs` processes (one for each core, unless
    given), or on the Dask `scheduler`. An interrupted call resumes when it is repeated.

    The first group of the regular expression `machines` finds the machine in each log's file name.
    Folds are then whole machines, so that the thresholds rest on how machines differ.
    """
    sources = log_list(logs)
    given = {"inputs": inputs, "sensors": sensors, "preset": preset, "seed": seed, "effort": effort}
    given |= {"max_flash": max_flash, "max_instructions": max_instructions, "machines": machines}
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
    warn_of_unused_tolerances(settings)

    healthy, raw = read_signals(sources, settings)
    data, described = make_dataset(healthy, settings), describe_logs(healthy)
    origins = {name: its for log in reversed(healthy) for name, its in log.origins.items()}
    fleet = sorted(set(machines_of(healthy, settings.machines)))
    del healthy
    data = data.thinned(min(MAX_SAMPLES, MAX_VALUES // len(data.channels)))
    checkpoints = Checkpoints(data, settings)
    provenance = {
        "renfdi": version("renfdi"),
        "seed": settings.seed,
        "settings": settings.recorded(),
        "logs": described,
        "origins": origins,
        "channels": raw.profiles,
    } | ({"machines": fleet} if fleet else {})
    with threadpool_limits(1):  # The number of threads would change the rounding.
        with workers(data, settings, jobs, scheduler) as run:
            ladders = search_filters(
                data, settings, run, checkpoints, progress or (lambda *_: None)
            )
        bank = assemble(data, ladders, settings, provenance, raw)
    require_certified(bank)
    if out is not None:
        save_bank(bank, out)
    checkpoints.clear()
    return bank
