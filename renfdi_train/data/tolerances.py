"""How far a healthy signal may be off on another machine, as a data sheet states it."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from renfdi_codegen.bank import Bank, Channel, State
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import InputError
from renfdi_train.settings import Settings, recorded_settings

# Unless stated, neither tolerance moves a typical reading by more than this many deviations.
DEFAULT_ERROR = 0.1
DEFAULT_GAIN = 0.02


@dataclass(frozen=True, eq=False)
class Tolerances:
    """A healthy signal of true value `x` reads within `x ± (offset + gain |x|)`.

    Where a signal's rate is watched, `x` is that rate.
    """

    offset: Array  # (n,), in the signals' units
    gain: Array  # (n,), as shares of the reading

    @staticmethod
    def of(
        channels: Sequence[Channel], settings: Settings, states: Sequence[State] = ()
    ) -> Tolerances:
        """As stated, or by default. `states` are those that were found in the logs."""
        offset, gain = np.zeros((2, len(channels)))
        if not settings.alarms.tolerances:
            return Tolerances(offset, gain)
        for j, channel in enumerate(channels):
            stated = settings.of_signal(channel.name)
            # A state is no measurement: second gear is second gear on every machine.
            if not (stated.states or any(state.signal == channel.name for state in states)):
                offset[j] = DEFAULT_ERROR * channel.scale
                gain[j] = min(DEFAULT_GAIN, offset[j] / np.hypot(channel.offset, channel.scale))
            if stated.offset_tolerance is not None:
                offset[j] = stated.offset_tolerance
            if stated.gain_tolerance_percent is not None:
                gain[j] = stated.gain_tolerance_percent / 100
        return Tolerances(offset, gain)

    @staticmethod
    def of_bank(bank: Bank) -> Tolerances:
        """From the settings that it records. A bank of an earlier release gets the defaults."""
        try:
            settings = recorded_settings(bank)
        except InputError as error:  # The provenance is for people, so it may hold anything.
            logging.getLogger("renfdi").warning("the default tolerances stand in for %s", error)
            settings = Settings()
        return Tolerances.of(bank.channels, settings, bank.states)


def warn_of_unused_tolerances(settings: Settings) -> None:
    stated = [name for name, signal in settings.signal.items() if signal.has_tolerance]
    if stated and not settings.alarms.tolerances:
        logging.getLogger("renfdi").warning(
            "tolerances are turned off, so those stated for %s are not used.",
            ", ".join(map(repr, stated)),
        )
