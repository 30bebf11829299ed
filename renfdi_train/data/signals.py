"""From logs as they were recorded to the signals that filters are fitted on.

What that takes goes into the bank, so that the monitor can be given the raw signals too.
"""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from renfdi_codegen.bank import MAX_MAGNITUDE, Bank, Channel, Rate, State
from renfdi_codegen.bank.weights import Array, as_float32
from renfdi_codegen.errors import InputError
from renfdi_codegen.reference.rates import ABSURD, Rates
from renfdi_train.logs import Log, LogSource
from renfdi_train.logs.agreement import compare_logs
from renfdi_train.logs.read import read_with_states
from renfdi_train.logs.survey.traits import listed_codes, rate_advice, traits_of
from renfdi_train.settings import Settings

logger = logging.getLogger("renfdi")

Limits = tuple[float, float]  # Beyond which a reading is a code.


@dataclass(frozen=True)
class RawSignals:
    rates: tuple[Rate, ...]
    states: tuple[State, ...]
    limits: Mapping[str, Limits]
    profiles: Mapping[str, Any] = field(default_factory=dict)
    """The rate and the range at which each channel was logged, for the provenance."""

    def into(self, bank: Bank) -> Bank:
        def narrowed(channel: Channel) -> Channel:
            floor, ceiling = self.limits.get(channel.name, (-np.inf, np.inf))
            low, high = max(channel.low, floor), min(channel.high, ceiling)
            floor, ceiling = max(channel.floor, floor), min(channel.ceiling, ceiling)
            return replace(channel, low=low, high=high, floor=floor, ceiling=ceiling)

        inputs, sensors = (tuple(map(narrowed, each)) for each in (bank.inputs, bank.sensors))
        return replace(bank, inputs=inputs, sensors=sensors, rates=self.rates, states=self.states)


def read_signals(sources: Sequence[LogSource], settings: Settings) -> tuple[list[Log], RawSignals]:
    """The logs with numbers for states, NaN for codes, and rates where they are asked for."""
    logs, states = _read(sources, settings)
    rates, limits = [], {}
    for j, name in enumerate(logs[0].names):
        declared, unit = settings.of_signal(name), _unit(logs, j, settings)
        values = np.concatenate([s.values[:, j] for log in logs for s in log.segments])
        traits = traits_of(values, name, unit)
        codes = traits.codes if declared.no_reading is None else declared.no_reading
        if name in states:
            continue
        if traits.has_rate and declared.rate is None and not declared.wrap:
            logger.warning("%s", rate_advice(name, traits))
        if codes and declared.no_reading is None:
            logger.warning(
                "%r has %s for no reading, in %d samples, which are left out. If those are "
                "readings, put `signal.%s.no_reading = []` in a config file.",
                *(name, listed_codes(codes), np.isin(values, codes).sum(), json.dumps(name)),
            )
        if not (codes or declared.has_rate):
            continue
        floor, ceiling = _limits(logs[0].source, name, values, codes)
        if declared.has_rate:
            reach = 2 * declared.wrap if declared.wrap else MAX_MAGNITUDE
            _check_period(
                logs[0].source, name, values[(values >= floor) & (values <= ceiling)], declared.wrap
            )
            rates.append(
                Rate(name, unit, declared.wrap or 0, max(floor, -reach), min(ceiling, reach))
            )
        else:
            limits[name] = floor, ceiling
            for segment in (segment for log in logs for segment in log.segments):
                column = segment.values[:, j]
                column[(as_float32(column) < floor) | (as_float32(column) > ceiling)] = np.nan
    numbered = (State(name, *each) for name, words in states.items() for each in words.items())
    profiles = compare_logs(logs, settings.sensors, [*states, *(each.signal for each in rates)])
    return with_rates(logs, rates), RawSignals(tuple(rates), tuple(numbered), limits, profiles)


def with_rates(logs: Sequence[Log], rates: Sequence[Rate]) -> list[Log]:
    """As the monitor takes them."""
    if not rates:
        return list(logs)
    taking, units = (
        Rates.among(rates, logs[0].names, logs[0].sample_time),
        {r.signal: r.unit for r in rates},
    )

    def of_log(log: Log) -> Log:
        taken = (taking.over(segment.values) for segment in log.segments)
        segments = (
            replace(segment, values=np.where(values == ABSURD, np.nan, values))
            for segment, values in zip(log.segments, taken, strict=True)
        )
        per_second = (
            f"{units[name] or 1}/s" if name in units else unit
            for name, unit in zip(log.names, log.units, strict=True)
        )
        return replace(log, segments=tuple(segments), units=tuple(per_second))

    return list(map(of_log, logs))


def _read(
    sources: Sequence[LogSource], settings: Settings
) -> tuple[list[Log], dict[str, dict[str, float]]]:
    names = settings.inputs + settings.sensors
    states = {name: each.states for name, each in settings.signal.items() if each.states}
    logs, found = read_with_states(sources, names, settings.log, states)
    for name, words in found.items():
        if name in settings.sensors:
            raise InputError(
                f"{name!r} holds states ({', '.join(words)}), which no filter can predict. "
                "Make it one of --inputs, or leave it out."
            )
        table = ", ".join(f"{json.dumps(word)} = {number:g}" for word, number in words.items())
        logger.warning(
            "%r holds states, and the monitor takes these numbers for them. To use your ECU's, put "
            "the line in a config file, and change it: signal.%s.states = { %s }",
            *(name, json.dumps(name), table),
        )
    return logs, states | found


def _unit(logs: Sequence[Log], j: int, settings: Settings) -> str:
    stated = (log.units[j] for log in logs if log.units[j])
    return settings.units.get(logs[0].names[j]) or next(stated, "")


def _limits(source: str, name: str, values: Array, codes: Sequence[float]) -> Limits:
    """Just short of the nearest code on either side, with room for its rounding."""
    rounded, exact = as_float32(values), as_float32(codes)
    readings = rounded[~np.isin(rounded, exact) & (np.abs(rounded) <= MAX_MAGNITUDE)]
    low, high = readings.min(initial=np.inf), readings.max(initial=-np.inf)
    if len(among := exact[(exact > low) & (exact < high)]):
        raise InputError(
            f"{source}: the code {among[0]:g} of {name!r} lies among its readings, from {low:g} to "
            f"{high:g}, so it cannot be told from one. Declare any codes beyond it too, or replace "
            "it by NaN in the logs and on the ECU."
        )
    floor = exact[exact < low].max(initial=-MAX_MAGNITUDE)
    ceiling = exact[exact > high].min(initial=MAX_MAGNITUDE)
    if not len(readings):
        raise InputError(f"{source}: {name!r} has no reading. Give logs in which it works.")
    return float(floor + 0.01 * (low - floor)), float(ceiling - 0.01 * (ceiling - high))


def _check_period(source: str, name: str, values: Array, period: float | None) -> None:
    if period and np.ptp(values) > 1.01 * period:
        raise InputError(
            f"{source}: {name!r} spans {np.ptp(values):g}, so it cannot wrap after {period:g}. "
            "Give its period in its own unit."
        )
