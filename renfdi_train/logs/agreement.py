"""Whether logs agree on a channel's unit and rate, among themselves and with those of training."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from statistics import median_low
from typing import TYPE_CHECKING, Any

import numpy as np

from renfdi_train.logs.log import Floats, Log
from renfdi_train.logs.naming.units import units_differ
from renfdi_train.logs.notes import logger
from renfdi_train.logs.resampling.recording import Recording

if TYPE_CHECKING:
    from renfdi_codegen.bank import Bank

_OTHER_RATE = 1.5  # A ratio of steps.
_FAR = 2  # Spans between two ranges.
_APART = 3  # A ratio of magnitudes, for ranges that do not overlap.
_LARGER = 10  # And for those that do. A smaller one may be that of an idle plant.
_LEAST_CHANGES = 30


@dataclass(frozen=True)
class Profile:
    """How a channel was logged. A figure is None where the log does not tell."""

    step: float
    """Seconds between its samples, as the monitor gets them."""
    update: float | None
    """Seconds between new readings of a sensor. A logger may write each one several times."""
    range: tuple[float, float] | None


def compare_units(logs: Sequence[Log]) -> None:
    for at, name in enumerate(logs[0].names):
        stated = [log for log in logs if log.units[at]]
        for log in {log.units[at]: log for log in reversed(stated)}.values():
            _compare_unit(name, log.source, log.units[at], stated[0].source, stated[0].units[at])


def compare_logs(
    logs: Sequence[Log], sensors: Collection[str], unranged: Collection[str]
) -> dict[str, dict[str, Any]]:
    """Name each log that is at odds with the others. Gives what a bank keeps of them all."""
    seen = {}
    for at, name in enumerate(logs[0].names):
        profiles = [
            _profile(
                np.concatenate([each.values[:, at] for each in log.segments]),
                *(log.sample_time, log.steps[at], name in sensors, name not in unranged),
            )
            for log in logs
        ]
        usual = _pooled(profiles)
        # From the most typical log outwards, each joins those that agree so far, or is named.
        levels = np.array([np.mean(each.range or 0) for each in profiles])
        first, *rest = np.argsort(np.abs(levels - levels[:, None]).sum(axis=0), kind="stable")
        agreed = profiles[first]
        for index in rest:
            where = logs[first].source + " and the like" * (len(logs) > 2)
            if _range_agrees(name, logs[index].source, profiles[index], where, agreed):
                agreed = _pooled([agreed, profiles[index]])
        for log, own in zip(logs, profiles, strict=True):
            _compare_rate(name, log.source, own, "the other logs", usual)
        seen[name] = asdict(usual)
    return seen


def compare_with_bank(bank: "Bank", recording: Recording) -> None:
    """By the first rows, so that a stream is warned of before it runs."""
    seen, source = bank.provenance.get("channels"), recording.source
    for at, name in enumerate(recording.names):
        _compare_unit(name, source, recording.units[at], "the bank", bank.given_units[at])
        # Older banks have no such record. The provenance is for people, so it may hold anything.
        with suppress(LookupError, TypeError, ValueError, ArithmeticError):
            trained = Profile(**seen[name])  # type: ignore[index]
            values = recording.opening.values[recording.opening.present[:, at], at]
            step = float(np.fmax(recording.steps[at], recording.step))
            own = _profile(values, step, bank.sample_time, at >= len(bank.inputs), True)
            _compare_rate(name, source, own, "training", trained)
            _range_agrees(name, source, own, "training", trained)


def _profile(values: Floats, apart: float, least: float, is_sensor: bool, ranged: bool) -> Profile:
    """Of values that are so far `apart`, and come no more often than every `least` seconds."""
    step = float(np.fmax(apart, least))
    is_good = np.abs(values) < 1e20
    steps = np.diff(np.where(is_good, values, np.nan))
    changes = np.flatnonzero(np.abs(steps) > 0)
    update = None
    if is_sensor and len(changes) >= _LEAST_CHANGES:
        update = float(np.fmax(step, apart * np.gcd.reduce(np.diff(changes))))
    counts = len(changes) >= _LEAST_CHANGES and not (steps < 0).any()
    if counts or not (ranged and is_good.any()):
        return Profile(step, update, None)
    low, high = np.quantile(values[is_good], [0.02, 0.98]).tolist()
    return Profile(step, update, (low, high))


def _pooled(profiles: Sequence[Profile]) -> Profile:
    updates = [each.update for each in profiles if each.update]
    ends = [end for each in profiles for end in each.range or ()]
    return Profile(
        median_low(each.step for each in profiles),
        median_low(updates) if updates else None,
        (min(ends), max(ends)) if ends else None,
    )


def _compare_rate(name: str, source: str, own: Profile, where: str, others: Profile) -> None:
    steps = (own.update, others.update) if own.update and others.update else (own.step, others.step)
    if max(steps) > _OTHER_RATE * min(steps):
        logger.warning(
            "%s: %r has a new sample every %g s (%g Hz), but every %g s (%g Hz) in %s. A held "
            "sample can look like a fault. Log it at one rate.",
            *(source, name, steps[0], 1 / steps[0], steps[1], 1 / steps[1], where),
        )


def _range_agrees(name: str, source: str, own: Profile, where: str, others: Profile) -> bool:
    if not (own.range and others.range and np.ptp(own.range) and np.ptp(others.range)):
        return True
    gap = max(own.range[0] - others.range[1], others.range[0] - own.range[1])
    ratio = np.abs(own.range).max() / np.abs(others.range).max()
    is_scaled = ratio > _LARGER or (gap > 0 and not 1 / _APART < ratio < _APART)
    if is_scaled or gap > _FAR * np.ptp(others.range):
        logger.warning(
            "%s: %r reads %.4g to %.4g, but %.4g to %.4g in %s. If it is in another unit, convert "
            "it.",
            *(source, name, *own.range, *others.range, where),
        )
        return False
    return True


def _compare_unit(name: str, source: str, unit: str, where: str, other_unit: str) -> None:
    if units_differ(unit, other_unit):
        logger.warning(
            "%r is in %s in %s, but in %s in %s. Units are not converted.",
            *(name, unit, source, other_unit, where),
        )
