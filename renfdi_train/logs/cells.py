"""From cells to numbers. A cell holds a sample, which may be a bad one, or no sample."""

import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from renfdi_train.logs.log import Flags, Floats
from renfdi_train.logs.notes import logger

NO_SAMPLE = {"", "-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "?", "."} | {
    *("na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nat", "null", "none", "missing", "\\n")
}
_SWITCH = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0}
_INFINITY = re.compile(r"[+-]?(1[.,]#inf0*|∞)")
# Spreadsheet errors, and the ways in which C libraries print NaN.
_BAD_SAMPLE = re.compile(r"#[a-z/0]+[!?]|[+-]?(1[.,]#(ind|[qs]nan)0*|nan\(\w*\))")
# What historians, data loggers and home automation write in place of a reading.
_NO_READING = re.compile(
    r"bad([ _]?[a-z_]+)?|i/o timeout|(comm|calc) fail(ed|ure)?|(intf|interface) shut|shutdown"
    r"|pt created|configure|scan (off|timeout)|no (data|result|sample|value)|not? connect(ed)?"
    r"|[+-]?(over|under)( ?range|flow)?|out of (serv(ice)?|range)|(unit|equip) (down|fail)"
    r"|arc off-line|(\[-\d+\] )?no good data.*|unavailable|unknown|invalid( data)?|err(or)?"
    r"|offline|timeout|burnout|failed|sensor (error|fault|failure)|tag not found|\*{3,}"
)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_NUMBER = {
    decimal: re.compile(
        rf"[+-]?(?=[{decimal}]?\d)(\d*|[1-9]\d{{0,2}}([{group} '\u2019]\d{{3}})+)"
        rf"([{decimal}]\d*)?([ed][+-]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}


@dataclass(frozen=True)
class Notation:
    """How to take a cell such as 1,234, which is a valid number with either decimal mark."""

    decimal: str | None
    certain: bool = False
    """Whether the other mark may then be taken to group thousands."""
    ending: str = ""
    """The unit that follows each number."""
    least: float = -math.inf
    """Anything lower is the logger's code for no reading."""
    states: tuple[tuple[str, float], ...] = ()
    """The number for each word that the column holds."""


POINT = Notation(".")


class CellError(ValueError):
    """A cell that cannot be read. Whoever knows the file and the line makes it an InputError."""

    def __init__(self, complaint: str, index: int = 0) -> None:
        super().__init__(complaint)
        self.index = index


class WordError(CellError):
    """A cell with a word in it, which may be the name of a state."""


def numbers(column: NDArray[Any], notation: Notation) -> tuple[Floats, Flags]:
    """The values of a column, and which of its cells hold a sample."""
    values, present = _numbers(column, notation)
    if notation.least > -math.inf:
        values[values < notation.least] = np.nan
    return values, present


def as_numbers(column: NDArray[Any], notation: Notation) -> NDArray[Any]:
    """The same cells as numbers, which need no notation and little memory, if they all are."""
    with suppress(CellError):
        values, present = numbers(column, notation)
        return np.ma.masked_array(values, ~present)
    return column


def _numbers(column: NDArray[Any], notation: Notation) -> tuple[Floats, Flags]:
    present = ~np.ma.getmaskarray(column)
    cells = np.ma.getdata(column)
    if cells.dtype.kind in "biuf":
        with np.errstate(invalid="ignore", over="ignore"):  # A signalling NaN is a NaN.
            return cells.astype(np.float64), present
    if cells.dtype.kind not in "OSUT":
        raise CellError(f"values of type {cells.dtype} are not real numbers. Convert them.")
    texts = as_texts(column)
    present = np.array(list(map(bool, texts)), bool) if "" in texts else np.ones(len(texts), bool)
    if notation.ending:
        texts = [text.strip().removesuffix(notation.ending) for text in texts]
    plain = None if notation.states else _plain_numbers([t or "nan" for t in texts], notation)
    if plain is not None:
        return plain, present
    parsed: dict[str, float | None] = dict.fromkeys(texts)
    for text in parsed:
        try:
            parsed[text] = (_state if notation.states else number)(text, notation)
        except CellError as error:
            raise type(error)(str(error), texts.index(text)) from None
    found = [parsed[text] for text in texts]
    return np.array(found, np.float64), np.array([value is not None for value in found], bool)


def as_texts(column: NDArray[Any]) -> list[str]:
    return [cell if type(cell) is str else as_text(cell) for cell in column.tolist()]


def as_text(cell: object) -> str:
    """A cell of any type, as text that reads back the same under either decimal mark."""
    if isinstance(cell, float | np.floating):
        return f"{cell:.17e}"
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return "" if cell is None else str(cell)


def number(cell: str, notation: Notation) -> float | None:
    """The sample in a cell, or None if it has none."""
    if notation.decimal == "." and "_" not in cell:
        with suppress(ValueError):
            return float(cell)
    text = _tidy(cell)
    if text in NO_SAMPLE:
        return None
    marks = ".,"
    if either := _EITHER_WAY.fullmatch(text):
        if notation.decimal is None or not (notation.certain or either[1] == notation.decimal):
            raise CellError(
                f"{cell!r} may have a decimal mark or a thousands mark. "
                "Give --decimal . or --decimal , to say which is the decimal mark."
            )
        marks = notation.decimal
    for mark in marks:
        if _NUMBER[mark].fullmatch(text):
            digits = re.sub(rf"[^\d{mark}ed+-]", "", text)
            return float(digits.replace(",", ".").replace("d", "e"))
    if notation.ending and any(map(str.isdigit, text)):
        raise CellError(
            f"{cell[:40]!r} is not in {notation.ending}, as the cells before it are. "
            "Export the values without formatting."
        )
    return _word(text, cell)


def _state(cell: str, notation: Notation) -> float | None:
    """A state that training never saw is a bad sample."""
    states = dict(notation.states)
    if (word := state_word(cell)) in states:
        return states[word]
    if is_empty(cell):
        return None
    if word != "nan":
        logger.warning(
            "%r is not one of the states %s, so it is a bad sample.", word[:40], ", ".join(states)
        )
    return math.nan


def state_word(cell: str) -> str:
    """A spreadsheet has the gear "1" as a number."""
    with suppress(ValueError):
        return f"{float(cell):g}"
    return cell.strip()


@lru_cache(maxsize=2**14)
def is_number(cell: str) -> bool:
    try:
        return number(cell, Notation(".", certain=True)) is not None and not is_no_reading(cell)
    except CellError:
        return False


def is_no_reading(cell: str) -> bool:
    """Such a word is a bad sample among numbers, but may also be the name of a column."""
    return _NO_READING.fullmatch(_tidy(cell)) is not None


def is_empty(cell: str) -> bool:
    return _tidy(cell) in NO_SAMPLE


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some of these cells can only be using as their decimal mark."""
    marks = set()
    for text in map(_tidy, set(cells)):
        fitting = [mark for mark in ".," if _NUMBER[mark].fullmatch(text)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def _plain_numbers(texts: list[str], notation: Notation) -> Floats | None:
    """The quick way, for a column of plain numbers."""
    joined = "".join(texts)
    if notation.decimal == "," and "." not in joined:
        texts = [text.replace(",", ".") for text in texts]
    elif notation.decimal != ".":
        return None
    try:
        return None if "_" in joined else np.array(texts, np.float64)
    except ValueError:
        return None


def _word(text: str, cell: str) -> float:
    if text in _SWITCH:
        return _SWITCH[text]
    if _INFINITY.fullmatch(text):
        return -math.inf if text.startswith("-") else math.inf
    if _BAD_SAMPLE.fullmatch(text) or _NO_READING.fullmatch(text):
        return math.nan
    if re.fullmatch(r"[+-]?(nan|inf|infinity)", text):
        return float(text)
    if re.fullmatch(r"0x[0-9a-f]{1,16}", text):
        return float(int(text, 16))
    raise WordError(f"{cell[:40]!r} is not a number. Correct the cell, or empty it.")


def _tidy(cell: str) -> str:
    if not cell.isascii():
        # NFKC brings full-width digits and no-break spaces to ASCII, but would turn 10² into 102.
        cell = "".join(
            letter
            if unicodedata.category(letter) == "No"
            else unicodedata.normalize("NFKC", letter)
            for letter in cell.replace("\N{MINUS SIGN}", "-")
        )
    return cell.strip().lower()
