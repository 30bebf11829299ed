"""From bytes to lines."""

import codecs
import gzip
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TextIO, cast

from renfdi_codegen.errors import InputError
from renfdi_train.logs.limits import MAX_LINE_LENGTH
from renfdi_train.logs.notes import logger

_BATCH_LENGTH = 2**21
_ALIKE_LINES = 50
_BYTE_ORDER_MARKS = {  # UTF-32 first: its mark begins like that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1252"]


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252", "replace"), error.end


# A stray byte, say in a comment, must not fail a log. No digit comes of it.
codecs.register_error("renfdi-cp1252", _as_cp1252)


def find_encoding(path: Path, given: str | None) -> str:
    with open_bytes(path) as file:
        start = file.read(2**16)
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if start.startswith(mark))
    encoding = next(marked, None) or given or _unmarked_utf16(start) or "utf-8"
    text = start.decode(encoding, "replace").rstrip("\0")  # A logger may leave unused space.
    if not text or len(re.findall("[\0-\x08\x0e-\x19]", text)) > len(text) / 20:
        raise InputError(
            f"{path} is not text, nor in a format that renfdi reads. "
            "Export it as CSV, MDF, MAT or Parquet."
        )
    if given or encoding != "utf-8" or "\ufffd" not in text[:-1]:
        return encoding
    encoding = _code_page(start)
    logger.warning(
        "%s is not all UTF-8, and is read as %s. If its names look wrong, give --encoding.",
        path,
        "cp1252" if encoding == "utf-8" else encoding,
    )
    return encoding


def open_text(path: Path, encoding: str) -> TextIO:
    errors = "renfdi-cp1252" if encoding == "utf-8" else "replace"
    return io.TextIOWrapper(open_bytes(path), encoding.replace("utf-8", "utf-8-sig"), errors)


def line_batches(source: str, text: TextIO) -> Iterator[list[str]]:
    """Whole lines without their ends, a few megabytes at a time."""
    while batch := text.read(_BATCH_LENGTH):
        batch += text.readline(MAX_LINE_LENGTH)
        if len(batch) >= _BATCH_LENGTH + MAX_LINE_LENGTH:
            raise InputError(
                f"{source} has a line of over {MAX_LINE_LENGTH:,} characters. "
                "Save it with one row for each sample."
            )
        for _ in range(20):  # Do not part the lines of a quoted cell.
            if batch.count('"') % 2:
                batch += text.readline(_BATCH_LENGTH)
        for junk in "\0\x1a\ufeff":  # Padding, the end mark of DOS, and marks of joined files.
            batch = batch.replace(junk, "")
        lines = batch.split("\n")
        if lines[-1].strip() and _is_cut(lines[len(lines) // 2 :][-_ALIKE_LINES:]):
            logger.warning("%s seems cut short in its last line, which is left out.", source)
            lines[-1] = ""
        yield lines if lines[-1] else lines[:-1]


def _is_cut(lines: list[str]) -> bool:
    """Whether the last line stops short, as all lines before it have more cells, or more digits at
    their end."""
    *widths, width = (sum(map(line.count, ",;\t|")) for line in lines)
    matches = (re.search(r"(\.?)(\d*)$", line[-40:]) for line in lines)
    *before, (point, digits) = ((each[1], len(each[2])) for each in matches if each)
    is_short = len(set(before)) == 1 and (digits < before[0][1] or point != before[0][0])
    return len(before) >= _ALIKE_LINES / 5 and (is_short or width < min(widths))


def open_bytes(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    return cast(IO[bytes], gzip.open(path)) if is_packed else path.open("rb")


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = (start[offset:400:2].count(0) / len(start[:400] or b" ") for offset in (0, 1))
    if min(even, odd) < 0.02 and max(even, odd) > 0.3:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(start: bytes) -> str:
    """A degree sign or an umlaut here and there is cp1252. Whole words are another script."""
    if not re.search(rb"[\x80-\xff]{3}", start) or re.search("[^\0-\x7f]{2}", _valid_utf8(start)):
        return "utf-8"
    from charset_normalizer import from_bytes

    lines = dict.fromkeys(line for line in start.splitlines()[:-1] if not line.isascii())
    best = from_bytes(b"\n".join(lines), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "utf-8"


def _valid_utf8(start: bytes) -> str:
    """The text, if hardly any of it is invalid."""
    text = start.decode(errors="ignore")
    invalid = len(start) - len(text.encode())
    return text if invalid < sum(not letter.isascii() for letter in text) else ""
