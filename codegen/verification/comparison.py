"""The one comparison of an export's outputs with the reference's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank.weights import Array, Flags
from renfdi_codegen.expectation import Expectation
from renfdi_codegen.reference.outputs import FIELDS, Outputs

ALWAYS_KNOWN = "residual", "bad_sample"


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
    close_calls: int  # Verdicts that differ where rounding may decide.
    failures: tuple[str, ...]


def compare(
    bank: Bank, expectations: Sequence[Expectation], results: Sequence[Outputs | Array]
) -> Comparison:
    """A result may be residuals alone."""
    failures: dict[str, str] = {}
    errors, close_calls, alarms = [], 0, 0
    for expected, result in zip(expectations, results, strict=True):
        fields = vars(result) if isinstance(result, Outputs) else {"residual": result}
        errors.append(np.abs(fields["residual"] - expected.outputs.residual))
        alarms += int((np.diff(expected.outputs.alarm, axis=0, prepend=0) > 0).sum())
        for name, found in fields.items():
            wanted, low, high = (
                getattr(e, name) for e in (expected.outputs, expected.low, expected.high)
            )
            wrong = ~((found >= low) & (found <= high))
            if name not in ALWAYS_KNOWN:
                wrong[expected.close] = False
            if wrong.any():
                failures.setdefault(name, describe(bank, name, found, wanted, wrong))
            if name == "verdict":
                close_calls += int((found != wanted).sum())

    tolerances = [expected.tolerance for expected in expectations]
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
    owner = f" of {FIELDS[field].channels(bank)[first[1]].name!r}" if len(first) > 1 else ""
    return (
        f"{field}{owner} is {found[first].item():.9g} at sample {first[0]}, "
        f"where the reference has {wanted[first].item():.9g}"
    )


def _rms(stretches: Sequence[Array]) -> Array:
    rms: Array = np.sqrt(np.mean(np.concatenate(stretches) ** 2, axis=0))
    return rms
