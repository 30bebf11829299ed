"""What a user can say about a log that the log does not say itself."""

import codecs
import math
import os
from dataclasses import dataclass

from renfdi_codegen.errors import InputError
from renfdi_train.logs.naming.units import SECONDS_PER_UNIT

SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """How to read logs. Whatever is left out is taken from the log."""

    time: str | None = None
    """The time column, or "none" to number the rows at `sample_time`."""
    time_unit: str | None = None
    """Of a numeric time column: ns, us, ms, s, min, h or d."""
    time_format: str | None = None
    """Of dates, in the notation of `strptime`."""
    sample_time: float | None = None
    """Seconds between the samples that the monitor gets."""
    max_gap: float | None = None
    """Seconds for which a sample may be held. A longer pause starts a new segment."""
    encoding: str | None = None
    separator: str | None = None
    """One character, "tab", or "space" for any run of blanks."""
    decimal: str | None = None
    """The decimal mark: "." or ","."""
    sheet: str | None = None
    """The worksheet of a workbook."""
    transposed: bool | None = None
    """Whether each row is a channel, and each column a sample."""
    dbc: tuple[str, ...] = ()
    """Databases that decode raw CAN frames. "FILE:BUS" takes one bus of an ARXML or KCD file."""
    split_by: tuple[str, ...] = ()
    """The columns of a long table that say which signal a row is of, or "none"."""

    def __post_init__(self) -> None:
        for name in ("sample_time", "max_gap"):
            seconds = getattr(self, name)
            if seconds is not None and not (math.isfinite(seconds) and seconds > 0):
                raise _refusal(name, seconds, "a number of seconds above 0")
        if self.time_unit not in (None, *SECONDS_PER_UNIT):
            raise _refusal("time_unit", self.time_unit, f"one of {', '.join(SECONDS_PER_UNIT)}")
        if self.decimal not in (None, ".", ","):
            raise _refusal("decimal", self.decimal, "'.' or ','")
        if (mark := self.separator_mark) is not None and (
            len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '".+-\r\n\0'
        ):
            raise _refusal("separator", self.separator, "a mark such as ';', or 'tab' or 'space'")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, ValueError):
                raise _refusal("encoding", self.encoding, "a name such as cp1252") from None
        # TOML and JSON give a list, and one item is easily written bare.
        for name in "dbc", "split_by":
            given = getattr(self, name)
            items = [given] if isinstance(given, str | os.PathLike) else given
            object.__setattr__(self, name, tuple(map(str, items)))

    @property
    def separator_mark(self) -> str | None:
        """The character that `separator` stands for."""
        return self.separator and SEPARATOR_NAMES.get(self.separator, self.separator)


NO_OPTIONS = LogOptions()


def _refusal(name: str, value: object, wanted: str) -> InputError:
    return InputError(f"--{name.replace('_', '-')} cannot be {value!r}. Give {wanted}.")
