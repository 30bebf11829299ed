"""Alarm thresholds, from healthy data that the filters were not fitted on. Needs no PyTorch."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from renfdi_codegen.bank import Bank
from renfdi_codegen.guarantees import require_certified
from renfdi_train.calibration.detectors import fit_detectors, max_faults
from renfdi_train.data.dataset import Dataset, Stretch, standardised, usable_runs
from renfdi_train.data.provenance import describe_logs, log_list
from renfdi_train.logs import LogOptions, LogSource, read_for
from renfdi_train.settings import Config, Settings, settings_from


def calibrate(bank: Bank, logs: LogSource | Sequence[LogSource], *, config: Config = None) -> Bank:
    """The bank with the same filters, and its alarms calibrated anew on other healthy logs.

    Its settings are those it was trained with, overridden by `config`.
    """
    require_certified(bank)
    trained = Settings().updated(dict(bank.provenance.get("settings", {})), "the bank's settings")
    settings = settings_from(config, trained.model_copy(update={"log": LogOptions()})).updated(
        {"inputs": [c.name for c in bank.inputs], "sensors": [c.name for c in bank.sensors]}
    )
    settings.check_channels()
    healthy = read_for(bank, log_list(logs), settings.log)
    fitted = {log["sha256"] for log in bank.provenance.get("logs", ())}
    for log in healthy:
        if log.sha256 in fitted:
            logging.getLogger("renfdi").warning(
                "the filters were fitted on %s, so thresholds from it may be too low.", log.source
            )

    # The monitor does not judge while an input is out of range, so neither does calibration.
    used = np.any([f.weights.uses for f in bank.filters], axis=0)
    limits = [
        (c.low, c.high) if used[j] and j < len(bank.inputs) else (c.floor, c.ceiling)
        for j, c in enumerate(bank.channels)
    ]
    stretches = tuple(
        Stretch(standardised(run, bank.channels), np.ones(len(run), dtype=bool))
        for run in usable_runs(healthy, limits)
    )
    data = Dataset(bank.channels, len(bank.inputs), bank.sample_time, stretches, from_rest=False)
    with threadpool_limits(1):
        detectors = fit_detectors(bank.filters, data, settings)
    recorded = settings.model_copy(update={"log": trained.log}).recorded()
    provenance = {
        **bank.provenance,
        "settings": recorded,
        "calibration_logs": describe_logs(healthy),
    }
    return replace(
        bank, detectors=detectors, max_faults=max_faults(settings), provenance=provenance
    )
