"""The settings that can change without logs, as the thresholds only add them in."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from renfdi_codegen.bank import Bank, Decision
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.errors import InputError
from renfdi_train.calibration.allowances import WANDER
from renfdi_train.calibration.amendment import amended
from renfdi_train.calibration.basis import Basis
from renfdi_train.calibration.constants import stated_constants
from renfdi_train.calibration.readings import rest_width, stop_width
from renfdi_train.calibration.tuning import ignored_faults, min_faults
from renfdi_train.data.tolerances import Tolerances
from renfdi_train.settings import Range, Settings, recorded_settings
from renfdi_train.wording import number, quantity

RESTATED = (
    *("signal.*.offset_tolerance", "signal.*.gain_tolerance_percent", "alarms.tolerances"),
    *("sensor.*.min_fault", "sensor.*.enable.*", "alarms.closed_loop_caution", "alarms.max_faults"),
)
FITTED = "alarms.*", "shifts", "max_flash", "max_instructions"  # These take all of the logs.
OF_THE_LOGS = "log.*", "machines"

logger = logging.getLogger("renfdi")


def restatement(bank: Bank, asked: Settings) -> dict[str, Any]:
    """Those settings that differ from the bank's and need no logs, shaped like a config file."""
    old, changes = dict(_leaves(recorded_settings(bank).recorded())), dict[str, Any]()
    for path, value in _leaves(asked.recorded()):
        key = ".".join(path)
        if value == old.get(path) or _among(key, OF_THE_LOGS):
            continue
        if _among(key, RESTATED):
            table = changes
            for name in path[:-1]:
                table = table.setdefault(name, {})
            table[path[-1]] = value
        elif _among(key, FITTED):
            raise InputError(
                f"{key} differs from the bank's, and all thresholds rest on it. Leave it out, or "
                "run `renfdi calibrate` on all of your healthy logs, without --add."
            )
        else:
            logger.warning("%s differs from the bank's, but only training uses it.", key)
    return changes


def restated(bank: Bank, changes: dict[str, Any]) -> Bank:
    """A sensor's thresholds follow its own settings, and the tolerances of the inputs that its
    filter reads. Any other new setting at most gives its trim the authority that this needs."""
    old, basis, first = bank.decision, Basis.of_bank(bank), len(bank.inputs)
    assert isinstance(old, Decision)
    was = recorded_settings(bank)
    now, scales = was.updated(changes), np.array([channel.scale for channel in bank.channels])
    _require_reachable_conditions(bank, now)
    (old_offset, old_gain, old_ignored), (offset, gain, ignored) = (
        _stated(bank, each) for each in (was, now)
    )
    changed = (offset != old_offset) | (gain != old_gain)
    own = changed[first:] | bank.reads @ changed[:first]

    sensitivity, units = basis.sensitivity, scales[first:]
    allowed = sensitivity.allowances(offset, gain, ignored)
    error = changed * (offset + gain * sensitivity.level)
    error = np.maximum(error, (ignored > old_ignored) * ignored) * (1 - np.eye(len(scales))[first:])
    by_parity, by_residual = (
        (gains * error).max(axis=1) * units for gains in (sensitivity.parity, sensitivity.residual)
    )
    anew = np.array([allowed.parity, allowed.residual, allowed.noise]) * units
    tolerance = np.where(own, anew, np.maximum(old.tolerance, np.outer([0, 1, 0], by_residual)))
    lacking = (by_parity - old.authority[first:]).clip(0)
    more = np.where(own, allowed.authority * units - basis.allowed, lacking)

    least = np.where(ignored == old_ignored, old.min_fault, min_faults(ignored) * scales)
    ends = np.abs([old.rest_low - old.zero, old.rest_high - old.zero]) / scales
    wider = (stop_width(offset, gain, ends) - stop_width(old_offset, old_gain, ends)) * scales
    d = replace(
        old,
        tolerance=tolerance,
        authority=(old.authority + np.pad(more, (first, 0))).clip(0),
        min_fault=least,
        slew=np.maximum(old.slew, least),
        rest_low=old.rest_low + wider[0],
        rest_high=old.rest_high - wider[1],
        rest_width=np.where(changed, rest_width(offset) * scales, old.rest_width),
        **stated_constants(now),
    )
    bank = replace(bank, provenance={**bank.provenance, "settings": now.recorded()})
    bank = amended(bank, d, replace(basis, allowed=basis.allowed + more))
    grown = (offset > old_offset) * WANDER * offset, (ignored > old_ignored) * ignored
    _warn_of_misblame(bank, np.maximum(*grown) * scales)
    _warn_of_looser_conditions(was, now)
    return bank


def _stated(bank: Bank, settings: Settings) -> tuple[Array, Array, Array]:
    """Standardised: the tolerances, and the faults that are too small for an alarm."""
    tolerances = Tolerances.of(bank.channels, settings, bank.states)
    offset = tolerances.offset / [channel.scale for channel in bank.channels]
    return offset, tolerances.gain, ignored_faults(bank.channels, settings)


def _require_reachable_conditions(bank: Bank, settings: Settings) -> None:
    for sensor, j, limits in settings.conditions():
        channel = bank.channels[j]
        if limits.min > channel.high or limits.max < channel.low:
            raise InputError(
                f"{bank.channels[sensor].name!r} would never be judged: its enable condition lies "
                f"beyond the range of {channel.name!r}, {number(channel.low)} to "
                f"{quantity(channel.high, channel.unit)}. State it in that input's unit."
            )


def _warn_of_misblame(bank: Bank, changes: Array) -> None:
    """`changes` (n,) are those that each signal may now make within a run."""
    d, first = bank.decision, len(bank.inputs)
    assert isinstance(d, Decision)
    shown = np.abs(d.parity[first:]) * changes
    for i, j in np.argwhere(shown > Basis.of_bank(bank).thresholds(d)[0, :, None]):
        logger.warning(
            "the parity test of %r leans on %r, and can fail on what that is now allowed. To part "
            "the two, run `renfdi calibrate` on all of your healthy logs.",
            bank.sensors[i].name,
            bank.channels[j].name,
        )


def _warn_of_looser_conditions(was: Settings, now: Settings) -> None:
    for sensor in now.sensors:
        for name, old in was.of_sensor(sensor).enable.items():
            new = now.of_sensor(sensor).enable.get(name, Range())
            if new.min < old.min or new.max > old.max:
                logger.warning(
                    "%r is now judged at values of %r that its thresholds were not set on. Cover "
                    "those with `renfdi calibrate --add`, on healthy logs.",
                    sensor,
                    name,
                )


def _leaves(table: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from (((key, *path), leaf) for path, leaf in _leaves(value))
        else:
            yield (key,), value


def _among(key: str, patterns: tuple[str, ...]) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in patterns)
