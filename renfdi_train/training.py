"""From healthy logs to a certified, calibrated bank."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from threadpoolctl import threadpool_limits

from renfdi_codegen.bank import MAX_MAGNITUDE, Bank, Channel, Filter
from renfdi_codegen.bank_file import save_bank
from renfdi_codegen.guarantees import require_certified
from renfdi_train.calibration.detectors import fit_detectors, max_faults
from renfdi_train.data.dataset import make_dataset
from renfdi_train.data.destination import check_destination
from renfdi_train.data.provenance import describe_logs, log_list
from renfdi_train.logs import LogSource, expand_channels, read_logs
from renfdi_train.search.candidates import Candidate, Trial
from renfdi_train.search.checkpoints import Checkpoints
from renfdi_train.search.rounds import Choice, Search
from renfdi_train.search.screening import screen
from renfdi_train.search.workers import Runner, workers
from renfdi_train.settings import Config, settings_from

# Told the stage, and how many of its trials are done, of how many.
Progress = Callable[[str, int, int], None]

FITTING_SAMPLES = 1_000_000  # A filter sees no more than this, evenly spread over the logs.

logger = logging.getLogger("renfdi")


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
    fitting_data = data.thinned(FITTING_SAMPLES)
    checkpoints = Checkpoints(fitting_data, settings)
    with threadpool_limits(1):  # The number of threads would change the rounding.
        searches = [
            Search(fitting_data, settings, own, prospect)
            for own, prospect in enumerate(screen(data, settings), start=data.n_inputs)
        ]
        with workers(fitting_data, settings, jobs, scheduler) as run:
            choices = _search(searches, run, checkpoints, progress or (lambda *_: None))
        filters = tuple(choice.filter for choice in choices)
        detectors = fit_detectors(filters, data, settings)

    bank = Bank(
        inputs=_ignoring_unread(data.channels[: data.n_inputs], filters),
        sensors=data.channels[data.n_inputs :],
        sample_time=data.sample_time,
        filters=filters,
        detectors=detectors,
        max_faults=max_faults(settings),
        max_gap=settings.log.max_gap,
        provenance={
            "renfdi": version("renfdi"),
            "seed": settings.seed,
            "settings": settings.recorded(),
            "logs": origins,
            "selection": {n: c.summary for n, c in zip(settings.sensors, choices, strict=True)},
        },
    )
    require_certified(bank)
    for name, f in zip(settings.sensors, filters, strict=True):
        if not f.predictable:
            logger.warning(
                "%r cannot be predicted from the other signals, so only gross faults on it will "
                "show. Add the inputs or sensors that it depends on%s.",
                name,
                ", or raise the effort" if settings.effort < 1 else "",
            )
    if out is not None:
        save_bank(bank, out)
    checkpoints.clear()
    return bank


def _ignoring_unread(inputs: Sequence[Channel], filters: Sequence[Filter]) -> tuple[Channel, ...]:
    """No value of an input that no filter reads is absurd, short of what float32 can hold."""
    return tuple(
        channel
        if any(f.weights.uses[j] for f in filters)
        else replace(channel, floor=-MAX_MAGNITUDE, ceiling=MAX_MAGNITUDE)
        for j, channel in enumerate(inputs)
    )


def _search(
    searches: Sequence[Search], run: Runner, checkpoints: Checkpoints, progress: Progress
) -> list[Choice]:
    def trials_of(stage: str, wanted: list[list[Candidate]]) -> list[list[Trial]]:
        """Run the candidates of all sensors together, the longest first."""
        every = {repr(candidate): candidate for some in wanted for candidate in some}
        done = {key: trial for key, c in every.items() if (trial := checkpoints.load(c))}
        if done:
            logger.info("resuming: %d of %d filters had finished", len(done), len(every))
        waiting = sorted((c for key, c in every.items() if key not in done), key=lambda c: -c.steps)
        progress(stage, len(done), len(every))
        for trial in run(waiting):
            logger.debug("%s: error %.3g at step %d", trial.candidate, trial.error, trial.best_step)
            checkpoints.save(trial)
            done[repr(trial.candidate)] = trial
            progress(stage, len(done), len(every))
        return [[done[repr(candidate)] for candidate in some] for some in wanted]

    first = trials_of("Comparing forms", [search.first_round() for search in searches])
    finalists = [search.second_round(some) for search, some in zip(searches, first, strict=True)]
    second = trials_of("Training filters", finalists)
    return [s.choose(a, b) for s, a, b in zip(searches, first, second, strict=True)]
