"""Numbers as people read them, the same in the terminal and in the report."""

from collections.abc import Mapping

from renfdi_train.evaluation.results import Curve, FalseAlarms, Performance, Response

NOTHING = "-"
RESPONSE = "Delay", "In alarm", "In alarm alone", "In alarm before", "Wrongly blamed"


def number(value: float | None, digits: int = 3) -> str:
    """To so many significant digits, with an exponent only at the extremes."""
    if value is None:
        return NOTHING
    return f"{float(f'{value:.{digits}g}'):g}"


def quantity(value: float | None, unit: str) -> str:
    return NOTHING if value is None else f"{number(value)} {unit}".strip()


def percent(share: float | None) -> str:
    """Never "0 %" or "100 %" unless that is exact."""
    if share is None:
        return NOTHING
    if 0 < share < 0.005:
        return "<1 %"
    return ">99 %" if 0.995 <= share < 1 else f"{100 * share:.0f} %"


def duration(seconds: float | None) -> str:
    if seconds is None or seconds < 120:
        return quantity(seconds, "s")
    return quantity(seconds / 60, "min") if seconds < 7200 else quantity(seconds / 3600, "h")


def counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' * (count > 1)}"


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
    """The median delay that goes with `smallest`, in seconds."""
    point = curve.points[0] if curve.points[0].size is None else curve.smallest_reliable
    return number(point.median_delay if point else None)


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


def blamed(shares: Mapping[str, float]) -> str:
    """The sensors that were blamed most."""
    names = sorted((name for name in shares if shares[name]), key=lambda name: -shares[name])
    listed = [f"{name} {percent(shares[name])}" for name in names[:3]]
    return ", ".join(listed + ["..."] * (len(names) > 3)) or "none"
