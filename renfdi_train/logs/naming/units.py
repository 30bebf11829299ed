"""Units as text: enough to tell them from names, and to see when two of them differ."""

import re
import unicodedata
from fractions import Fraction

SECONDS_PER_UNIT = {
    "ns": Fraction(1, 10**9),
    "us": Fraction(1, 10**6),
    "ms": Fraction(1, 10**3),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "d": Fraction(86400),
}

_SPELLINGS = {
    "ns": "nsec nanos nanosecond nanoseconds",
    "us": "usec micros microsecond microseconds",
    "ms": "msec millis millisecond milliseconds",
    "s": "sec secs second seconds sek sec.ms sec.msec s.ms ss.ms ss.sss sss.ms",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "d": "day days",
    "hhmmss": "hhmmss.s hhmmss.ss hhmmss.sss",
    "deg": "degree degrees",
    "degc": "c celsius",
    "rpm": "1/min u/min r/min rev/min min-1",
    "km/h": "kph kmh kmph",
    "m/s2": "m/s/s ms-2",
    "n": "newton newtons",
    "v": "volt volts",
    "a": "amp amps ampere",
    "%": "percent pct",
    "": "- 1 none unitless",
}
_CANONICAL = {other: unit for unit, others in _SPELLINGS.items() for other in others.split()}
_SYMBOL = (
    "(?:[numcdhkg]?(?:m|s|g|a|v|w|n|j|l|t|k|pa|hz|bar|nm|wh|ah|ohm|ω|rad|mol|f)"
    "|deg[cfk]?|%|min|h|d|rpm|rev|psi|mph|in|ft|lbf?|hp|ppm|db|sec|hhmmss|counts?|1)(?:-?[1-4])?"
)
_UNIT = re.compile(f"{_SYMBOL}(?:[/*·.]{_SYMBOL}){{0,3}}")


def canonical_unit(unit: str) -> str:
    """One spelling for all the ways to write a unit, and "" for none."""
    text = re.sub(r"[\s^]|\*\*", "", unicodedata.normalize("NFKC", unit.replace("º", "°")))
    folded = text.casefold().replace("°", "deg").replace("\N{GREEK SMALL LETTER MU}", "u")
    if re.fullmatch("M(Pa|W|V|N|J|Hz|Nm)", text):  # Mega is not milli.
        return text
    return _CANONICAL.get(folded, folded)


def is_unit(text: str) -> bool:
    """Whether `text` reads as a unit that engineers commonly use."""
    unit = canonical_unit(text)
    return not unit or _UNIT.fullmatch(unit.casefold()) is not None


def units_differ(first: str, second: str) -> bool:
    """Whether both are stated, and are not the same unit."""
    return len({canonical_unit(first), canonical_unit(second)} - {""}) == 2
