"""The one comparison of an export's outputs with the reference's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array
from renfdi_codegen.c.constants import Constants
from renfdi_codegen.c.debounce import debounce
from renfdi_codegen.reference import Outputs
from renfdi_codegen.reference.decision import Flags, Verdict
from renfdi_codegen.verification.expectation import Expectation, follow
from renfdi_codegen.verification.tolerances import Tolerances


@dataclass(frozen=True)
class SensorError:
    """A residual against the reference, in the sensor's unit."""

    sensor: str
    unit: str
    error: float  # The largest in the stretch that came nearest to its tolerance,
    tolerance: float  # and that tolerance.
    rms_error: float
    rms_residual: float


@dataclass(frozen=True)
class Comparison:
    """How an export did on one kind of signals."""

    signals: str
    samples: int
    sensors: tuple[SensorError, ...]
    alarms: int | None  # How many the reference raised. None for an export without alarms.
    close_calls: int  # Verdicts that differ where a statistic was within tolerance of a threshold.
    failures: tuple[str, ...]


def compare(
    bank: Bank,
    expectations: Sequence[Expectation],
    results: Sequence[Outputs | Array],
    resolution: Array | float = 0.0,
) -> Comparison:
    """A result may be residuals alone. `resolution` is a count of each sensor, in fixed point."""
    failures: dict[str, str] = {}
    errors, tolerances, close_calls, alarms = [], [], 0, 0
    for expected, result in zip(expectations, results, strict=True):
        tolerance = Tolerances.of(bank, expected, resolution).residual
        residual = result.residual if isinstance(result, Outputs) else result
        errors.append(np.abs(residual - expected.outputs.residual))
        tolerances.append(tolerance)
        wrong = [("residual", residual, expected.outputs.residual, ~(errors[-1] <= tolerance))]
        if isinstance(result, Outputs):
            moved = (result.alarm != expected.outputs.alarm).any() and not wrong[0][3].any()
            followed = follow(bank, expected, result.alarm) if moved else expected
            allowed = Tolerances.of(bank, followed, resolution)
            wrong += _decisions(bank, followed.outputs, result, allowed, replay=bool(moved))
            close_calls += int((result.verdict != followed.outputs.verdict).sum())
            alarms += int((np.diff(expected.outputs.alarm, axis=0, prepend=0) > 0).sum())
        for field, found, wanted, where in wrong:
            if where.any():
                failures.setdefault(field, describe(bank, field, found, wanted, where))

    largest = np.nan_to_num([error.max(axis=0) for error in errors], nan=np.inf, posinf=np.inf)
    nearest = (largest / tolerances).argmax(axis=0)
    rms_error = _rms(errors)
    rms_residual = _rms([expected.outputs.residual for expected in expectations])
    figures = [
        (largest[k, i], tolerances[k][i], rms_error[i], rms_residual[i])
        for i, k in enumerate(nearest)
    ]
    return Comparison(
        signals=expectations[0].kind,
        samples=sum(map(len, errors)),
        sensors=tuple(
            SensorError(sensor.name, sensor.unit, *map(float, each))
            for sensor, each in zip(bank.sensors, figures, strict=True)
        ),
        alarms=alarms if isinstance(results[0], Outputs) else None,
        close_calls=0 if "verdict" in failures else close_calls,
        failures=tuple(failures.values()),
    )


def describe(
    bank: Bank, field: str, found: NDArray[Any], wanted: NDArray[Any], wrong: Flags
) -> str:
    """The first of the wrong values, in a sentence."""
    first = tuple(np.argwhere(wrong)[0])
    owner = f" of {bank.sensors[first[1]].name!r}" if len(first) > 1 else ""
    return (
        f"{field}{owner} is {found[first].item():.9g} at sample {first[0]}, "
        f"where the reference has {wanted[first].item():.9g}"
    )


def _decisions(
    bank: Bank, wanted: Outputs, found: Outputs, tolerances: Tolerances, *, replay: bool
) -> Iterator[tuple[str, NDArray[Any], NDArray[Any], Flags]]:
    """Each other field: as found, as it should be, and where it is wrong."""
    for field in "corrected", "statistic", "threshold":
        values = getattr(found, field), getattr(wanted, field)
        yield field, *values, ~(np.abs(values[0] - values[1]) <= getattr(tolerances, field))

    differs = found.verdict != wanted.verdict
    one_failed = (found.verdict == Verdict.FAILED) | (wanted.verdict == Verdict.FAILED)
    excused = np.where(one_failed, tolerances.close_statistic, tolerances.close_allowance)
    yield "verdict", found.verdict, wanted.verdict, differs & ~excused

    # A close call may move an alarm, but only exactly as the debounce says.
    alarm = wanted.alarm
    if replay or (differs & excused).any():
        verdicts = np.where(excused, found.verdict, wanted.verdict)
        alarm = debounce(Constants.of(bank).detectors, verdicts)
    flags = {
        "alarm": alarm,
        "unexplained": alarm.sum(axis=-1) > bank.max_faults,
        "bad_sample": wanted.bad_sample,
        "out_of_range": wanted.out_of_range,
    }
    for field, should in flags.items():
        yield field, getattr(found, field), should, getattr(found, field) != should


def _rms(stretches: Sequence[Array]) -> Array:
    rms: Array = np.sqrt(np.mean(np.concatenate(stretches) ** 2, axis=0))
    return rms
