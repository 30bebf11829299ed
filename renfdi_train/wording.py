"""Numbers as people read them, the same in the terminal and in the report."""

import math

NOTHING = "-"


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


def moment(seconds: float, span: float) -> str:
    """A time in a log, at least to the second, and to a hundredth of the `span` that matters."""
    decimals = min(max(2 - math.floor(math.log10(span or 1e-9)), 0), 6)
    return f"{round(seconds, decimals):.15g} s"


def counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' * (count > 1)}"
