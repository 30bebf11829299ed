"""The bank: all that defines a monitor, as explicit numbers in physical units.

Every number that reaches the ECU is rounded to float32 on construction, so the certificate, the
reference and the emitters all see the values that ship. An invalid part raises ValueError.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from renfdi_codegen.bank.channel import MAX_MAGNITUDE, Channel
from renfdi_codegen.bank.decision import Decision
from renfdi_codegen.bank.declaration import MAX_COUNT, Declared
from renfdi_codegen.bank.filter import MAX_NEURONS, MAX_STATES, Certificate, Filter, Form
from renfdi_codegen.bank.signals import Rate, State
from renfdi_codegen.bank.weights import Flags, require

__all__ = [
    "MAX_COUNT",
    "MAX_MAGNITUDE",
    "MAX_NEURONS",
    "MAX_SIGNALS",
    "MAX_STATES",
    "Bank",
    "Certificate",
    "Channel",
    "Decision",
    "Filter",
    "Form",
    "Rate",
    "State",
]

MAX_SIGNALS = 256


@dataclass(frozen=True, eq=False)
class Bank:
    """A monitor: one filter for each sensor, and the constants that turn residuals into alarms."""

    inputs: tuple[Channel, ...]
    sensors: tuple[Channel, ...]
    sample_time: float  # seconds
    filters: tuple[Filter, ...]
    decision: Declared
    max_gap: float | None = None  # The longest pause bridged in the training logs, if it was set.
    provenance: Mapping[str, Any] = field(default_factory=dict)  # JSON; no part of the monitor
    rates: tuple[Rate, ...] = ()
    states: tuple[State, ...] = ()

    def __post_init__(self) -> None:
        n, m = len(self.channels), len(self.sensors)
        require(m > 0, "the bank has no sensor")
        require(n <= MAX_SIGNALS, f"the bank has {n} signals, and the limit is {MAX_SIGNALS}")
        require(len({c.name for c in self.channels}) == n, "two channels have the same name")
        require(0 < self.sample_time < math.inf, "the sample time is not a positive number")
        require(self.max_gap is None or self.max_gap > 0, "max_gap is not positive")
        require(isinstance(self.provenance, Mapping), "the provenance is not a table")
        require(len(self.filters) == m, "there is not one filter for each sensor")
        require(
            all(f.weights.n_signals == n for f in self.filters),
            "a filter does not have one column for each signal",
        )
        rated, names = [rate.signal for rate in self.rates], {c.name for c in self.channels}
        require(
            len(set(rated)) == len(rated) and names >= {e.signal for e in self.rates + self.states},
            "a rate or a state is not that of one signal",
        )
        self.decision.check_bank(self.filters, plain_signals=not self.rates + self.states)
        object.__setattr__(self, "decision", self.decision.checked(self.channels, n - m))

    @property
    def channels(self) -> tuple[Channel, ...]:
        """The signals of a sample, in order: inputs, then sensors."""
        return self.inputs + self.sensors

    @property
    def version(self) -> int:
        """Of the file format, and with it of the decision layer."""
        return self.decision.version

    @property
    def parts(self) -> dict[str, bool]:
        """By name, whether the monitor has each part that it could do without."""
        present = self.decision.parts
        of_layer = {str(part.name): part in present for part in type(present)}
        return of_layer | {"RATES": bool(self.rates)}

    @property
    def given_units(self) -> list[str]:
        """Of the signals as the monitor is given them."""
        raw = {rate.signal: rate.unit for rate in self.rates}
        return [raw.get(channel.name, channel.unit) for channel in self.channels]

    def on_rates(self) -> "Bank":
        """The same monitor for one who has taken the rates already."""
        return replace(self, rates=()) if self.rates else self

    @property
    def reads(self) -> Flags:
        """(sensors, inputs): whether that sensor's filter reads that input."""
        return np.array([f.weights.uses[: len(self.inputs)] for f in self.filters])
