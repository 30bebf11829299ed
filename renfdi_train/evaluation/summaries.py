"""The cells of the tables, the same in the terminal and in the report."""

from collections.abc import Iterator, Mapping

from renfdi_train.evaluation.results import (
    Curve,
    FalseAlarms,
    FieldResponse,
    InputScore,
    OtherMachines,
    Performance,
    Response,
    SensorScore,
)
from renfdi_train.wording import NOTHING, duration, number, percent, quantity

RESPONSE = "Delay", "In alarm", "In alarm alone", "In alarm before", "Wrongly blamed"
BLAME = "Faults", "Its alarm alone", "Right kind", "Unexplained", "Others blamed"
INPUT_BLAME = "Faults", "Noticed", "Named", "Laid on others"
CONDITIONS = "As logged", "Within tolerances", "Lost frames"


def false_alarm_rate(alarms: FalseAlarms) -> str:
    """The rate an hour, with its upper bound."""
    if alarms.per_hour is None:
        return NOTHING
    return f"{number(alarms.per_hour)} (< {number(alarms.at_most_per_hour)})"


def smallest(curve: Curve, unit: str = "") -> str:
    """The smallest fault reliably caught; for a fault without a size, the share caught."""
    if curve.points[0].size is None:
        return percent(curve.points[0].caught)
    if curve.smallest_reliable is None:
        return f"> {quantity(curve.points[-1].size, unit)}"
    return quantity(curve.smallest_reliable.size, unit)


def delay(curve: Curve) -> str:
    """The median delay that goes with `smallest`."""
    point = curve.points[0] if curve.points[0].size is None else curve.smallest_reliable
    return duration(point.median_delay if point else None)


def summary(performance: Performance) -> tuple[str, str, str]:
    """The healthy residual, the smallest bias reliably caught, and the false-alarm rate."""
    bias = performance.detection.get("bias")
    return (
        number(performance.residual_rms),
        smallest(bias) if bias else NOTHING,
        false_alarm_rate(performance.false_alarms),
    )


def response(to_fault: Response) -> tuple[str, ...]:
    """The cells under the titles in `RESPONSE`."""
    shares = to_fault.alarm_share, to_fault.isolated_share, to_fault.alarm_share_before
    return (
        "missed" if to_fault.delay is None else duration(to_fault.delay),
        *map(percent, shares),
        blamed(to_fault.wrongly_blamed),
    )


def blame(s: SensorScore) -> tuple[str, ...]:
    """The cells under the titles in `BLAME`."""
    shares = s.isolated, s.kind_right, s.unexplained
    return str(s.noticed), *map(percent, shares), blamed(s.blamed | s.inputs_blamed | {s.name: 0})


def input_blame(s: InputScore) -> tuple[str, ...]:
    """The cells under the titles in `INPUT_BLAME`."""
    return str(s.trials), *map(percent, (s.noticed / s.trials, s.named, s.misled))


def replays(others: OtherMachines) -> Iterator[tuple[str, list[float | None], list[float | None]]]:
    """Rows of a name, and the shares in false alarm and passed under each of `CONDITIONS`."""
    each = others.as_logged, others.within_tolerances, others.with_lost_frames
    yield "Any flag", [r.false_alarm_share if r else None for r in each], [None] * len(each)
    sensors = others.as_logged.passed_share
    for name in sorted(others.tolerances, key=lambda name: name not in sensors):
        alarms = [r.alarm_share[name] if r else None for r in each]
        yield name, alarms, [r.passed_share.get(name) if r else None for r in each]
    yield "Unexplained", [r.unexplained_share if r else None for r in each], [None] * len(each)


def fault_title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def field_response(to_fault: FieldResponse) -> tuple[str, str, str]:
    """The share of time held alone, that of the trials with another signal blamed, the delay."""
    missed = to_fault.trials and to_fault.median_delay is None
    delay = "missed" if missed else duration(to_fault.median_delay)
    return percent(to_fault.held), percent(to_fault.misblamed), delay


def mean_held(s: SensorScore) -> float | None:
    """Over the faults of wiring and age that showed."""
    shares = [each.held for each in s.field_faults.values() if each.held is not None]
    return sum(shares) / len(shares) if shares else None


def blamed(shares: Mapping[str, float]) -> str:
    """The signals that were blamed most."""
    names = sorted((name for name in shares if shares[name]), key=lambda name: -shares[name])
    listed = [f"{name} {percent(shares[name])}" for name in names[:3]]
    return ", ".join(listed + ["..."] * (len(names) > 3)) or "none"
