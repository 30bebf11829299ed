"""From each sensor's filters to a calibrated bank."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from renfdi_codegen.bank import MAX_MAGNITUDE, Bank, Channel, Decision
from renfdi_codegen.bank.weights import Flags
from renfdi_train.calibration.basis import Basis
from renfdi_train.calibration.budget import best_bank
from renfdi_train.calibration.constants import decision_of
from renfdi_train.calibration.economy import Economy
from renfdi_train.calibration.healthy import Healthy
from renfdi_train.calibration.outlook import outlook_of
from renfdi_train.calibration.tuning import Tuning
from renfdi_train.calibration.weaknesses import warn_of_limits, warn_of_weaknesses
from renfdi_train.data.dataset import Dataset
from renfdi_train.data.signals import RawSignals
from renfdi_train.data.tolerances import Tolerances
from renfdi_train.search.choice import Choice, Ladder
from renfdi_train.settings import Settings


def assemble(
    data: Dataset,
    ladders: Sequence[Ladder],
    settings: Settings,
    provenance: Mapping[str, Any],
    raw: RawSignals,
) -> Bank:
    """The best bank within the budget. It warns of what that does poorly."""
    tolerances = Tolerances.of(data.channels, settings, raw.states)

    def build(choices: Sequence[Choice], economy: Economy) -> Bank:
        filters = tuple(choice.filter for choice in choices)
        unseen = Healthy(data, filters, np.array([choice.residual for choice in choices], float).T)
        tuning = Tuning(unseen, settings, tolerances, economy)
        decision = decision_of(tuning)
        basis = Basis.of(tuning, decision)
        outlooks = [outlook_of(tuning, i, basis, decision) for i in range(len(filters))]
        found = {
            "selection": {n: c.summary for n, c in zip(settings.sensors, choices, strict=True)},
            "outlook": dict(zip(settings.sensors, map(asdict, outlooks), strict=True)),
            "basis": basis.as_json(),
        }
        bank = Bank(
            inputs=_ignoring_unread(data.channels[: data.n_inputs], decision.watched(unseen.reads)),
            sensors=data.channels[data.n_inputs :],
            sample_time=data.sample_time,
            filters=filters,
            decision=decision,
            max_gap=settings.log.max_gap,
            provenance={**provenance, **found},
        )
        return raw.into(bank)

    bank = best_bank(ladders, settings, build)
    assert isinstance(bank.decision, Decision)
    warn_of_limits(data, settings, bank.decision)
    warn_of_weaknesses(bank)
    return bank


def _ignoring_unread(inputs: Sequence[Channel], watched: Flags) -> tuple[Channel, ...]:
    """No value of an input that nothing reads is absurd, short of what float32 can hold."""
    return tuple(
        channel if watched[j] else replace(channel, floor=-MAX_MAGNITUDE, ceiling=MAX_MAGNITUDE)
        for j, channel in enumerate(inputs)
    )
