"""Alarm thresholds, from healthy data that the filters were not fitted on. Needs no PyTorch."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from renfdi_codegen.bank import Bank
from renfdi_codegen.errors import InputError
from renfdi_codegen.guarantees import require_certified
from renfdi_train.calibration.amendment import require_amendable
from renfdi_train.calibration.assembly import assemble
from renfdi_train.calibration.budget import warn_if_over_budget
from renfdi_train.calibration.comparison import warn_of_great_losses
from renfdi_train.calibration.restating import restated, restatement
from renfdi_train.calibration.widening import widened
from renfdi_train.data.dataset import dataset_of, usable_runs
from renfdi_train.data.machines import machines_if_named, machines_of
from renfdi_train.data.provenance import describe_logs
from renfdi_train.data.signals import RawSignals, with_rates
from renfdi_train.data.tolerances import warn_of_unused_tolerances
from renfdi_train.logs import LogOptions, LogSource, read_for
from renfdi_train.logs.read import log_list
from renfdi_train.ren.explicit import healthy_residuals
from renfdi_train.search.choice import Choice
from renfdi_train.settings import Config, Settings, recorded_settings, settings_from

MAX_VALUES = 8_000_000  # Samples times signals. More data than this are thinned.


def calibrate(
    bank: Bank,
    logs: LogSource | Sequence[LogSource] | None = None,
    *,
    config: Config = None,
    machines: str | None = None,
    add: bool = False,
) -> Bank:
    """The bank with the same filters, and other thresholds.

    They are set anew on the healthy `logs` alone, and a bank of an earlier format then gets today's
    decision layer. With `add`, they are only widened to cover these too. Without logs, only the
    tolerances, `min_fault` and enable conditions of `config` are taken in.

    The settings are those that the bank has, overridden by `config` and by `machines`, which is as
    for `train`.
    """
    require_certified(bank)
    asked = settings_from(config).updated({} if machines is None else {"machines": machines})
    recorded = recorded_settings(bank).model_copy(update={"log": LogOptions()})
    settings = settings_from(asked, recorded).updated(
        {"inputs": [c.name for c in bank.inputs], "sensors": [c.name for c in bank.sensors]}
    )
    settings.check_channels()
    warn_of_unused_tolerances(settings)
    if logs is not None and not add:
        return _anew(bank, log_list(logs), settings, named=bool(asked.machines))

    require_amendable(bank)
    if changes := restatement(bank, settings):
        bank = restated(bank, changes)
    if add:
        healthy = read_for(bank, log_list([] if logs is None else logs), settings.log)
        added = [*bank.provenance.get("added_logs", ()), *describe_logs(healthy)]
        with threadpool_limits(1):
            wider = widened(bank, healthy)
        warn_of_great_losses(bank, wider)
        bank = replace(wider, provenance={**wider.provenance, "added_logs": added})
    elif not changes:
        raise InputError(
            "nothing would change. Give healthy logs, or a config file with a new tolerance, "
            "min_fault or enable condition."
        )
    warn_if_over_budget(bank, settings)
    return bank


def _anew(bank: Bank, logs: Sequence[LogSource], settings: Settings, *, named: bool) -> Bank:
    """`named`: the logs' names must tell their machines."""
    healthy = with_rates(read_for(bank, logs, settings.log), bank.rates)
    fleet = (machines_of if named else machines_if_named)(healthy, settings.machines)
    fitted = {log["sha256"] for log in bank.provenance.get("logs", ())}
    for log in healthy:
        if log.sha256 in fitted:
            logging.getLogger("renfdi").warning(
                "the filters were fitted on %s, so thresholds from it may be too low.", log.source
            )

    # The monitor does not judge while an input is out of range, so neither does calibration.
    read = np.pad(bank.reads.any(axis=0), (0, len(bank.sensors)))
    limits = [
        (c.low, c.high) if read[j] else (c.floor, c.ceiling) for j, c in enumerate(bank.channels)
    ]
    runs = usable_runs(healthy, limits, settings)
    given = dataset_of(runs, fleet, bank.channels, bank.sample_time, settings)
    data = given.thinned(MAX_VALUES // len(bank.channels))
    if data is not given:
        logging.getLogger("renfdi").info(
            "thresholds are set on %d evenly spread samples, the limit", data.n_samples
        )
    provenance = {
        **{key: value for key, value in bank.provenance.items() if key != "added_logs"},
        "settings": settings.model_copy(update={"log": recorded_settings(bank).log}).recorded(),
        "calibration_logs": describe_logs(healthy),
        "calibration_machines": sorted(set(fleet)),
    }
    summaries = bank.provenance.get("selection", {})
    with threadpool_limits(1):
        residuals = healthy_residuals(bank.filters, data) / data.scales[data.n_inputs :]
        ladders = [
            [Choice(f, residual, summaries.get(sensor.name, ""))]
            for sensor, f, residual in zip(bank.sensors, bank.filters, residuals.T, strict=True)
        ]
        raw = RawSignals(bank.rates, bank.states, {})
        return replace(assemble(data, ladders, settings, provenance, raw), max_gap=bank.max_gap)
