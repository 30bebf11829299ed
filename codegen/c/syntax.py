"""C literals, identifiers and comments. No number or name reaches C except through here."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from importlib.resources import files

import numpy as np

from renfdi_codegen.errors import InputError

MAX_NAME = 32
# NAME.h would hide the system's header of that name from whatever has the export on its path.
SYSTEM_HEADERS = frozenset({
    "alloca", "assert", "complex", "ctype", "endian", "errno", "features", "fenv", "float",
    "inttypes", "iso646", "limits", "locale", "malloc", "math", "memory", "newlib", "setjmp",
    "signal", "stdarg", "stdbool", "stddef", "stdint", "stdio", "stdlib", "string", "strings",
    "tgmath", "time", "unistd", "wchar", "wctype",
})  # fmt: skip
SPELLINGS = str.maketrans({"°": "deg", "²": "^2", "³": "^3", "µ": "u", "μ": "u", "·": "."})


def check_name(name: str) -> None:
    """Refuse a name that could not be the prefix of C and C++ identifiers, and a file name."""
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name) or len(name) > MAX_NAME:
        raise InputError(
            f"the name {name!r} cannot start C identifiers. Use up to {MAX_NAME} ASCII letters "
            "and digits, with a letter first and single underscores between, as in 'brake_2'."
        )
    if name.lower() in SYSTEM_HEADERS:
        raise InputError(
            f"{name}.h would hide a header of the C library. Choose another name, such as "
            f"'{name}_monitor'."
        )


def literal(number: float | np.number) -> str:
    """An integer as it is; a float as the shortest text that gives the same float32."""
    if isinstance(number, int | np.integer):
        return str(int(number))
    with np.errstate(over="ignore"):
        single = np.float32(number)
    if not np.isfinite(single):
        raise ValueError(f"{number} is not a finite float32")
    if single == 0 or 1e-4 <= abs(single) < 1e7:
        return np.format_float_positional(single, trim="0") + "f"
    return np.format_float_scientific(single, trim="0") + "f"


def literals(numbers: Iterable[float | np.number], indent: int) -> str:
    """Separated by commas, in lines that fit behind the indent."""
    text = ", ".join(map(literal, numbers))
    return ("\n" + " " * indent).join(textwrap.wrap(text, 99 - indent, break_on_hyphens=False))


def comment(text: str) -> str:
    """Printable ASCII that cannot end a comment or a line, open a comment, or form a trigraph."""
    plain = text.translate(SPELLINGS).encode("unicode_escape").decode()
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=[*/])|(?<=\?)(?=\?)", " ", plain)


def aligned(text: str) -> str:
    """Lines up the trailing comments of neighbouring members and macros, whatever the prefix."""

    def align(block: re.Match[str]) -> str:
        lines = [line.partition(" /* ") for line in block[0].splitlines()]
        width = max((len(code.rstrip()) for code, mark, _ in lines if mark), default=0)
        return "".join(
            (code.rstrip().ljust(width) + mark + rest if mark else code) + "\n"
            for code, mark, rest in lines
        )

    return re.sub(r"^((    \w|#define ).*\n)+", align, text, flags=re.MULTILINE)


def runtime(*choices: str, name: str, parts: Mapping[str, bool]) -> str:
    """The first of these files that c_runtime/ has, with the export's name as its prefix."""
    paths = (files("renfdi_codegen.c_runtime") / file for file in choices)
    text = next(path for path in paths if path.is_file()).read_text(encoding="ascii")
    text = "\n".join(_present(text.splitlines(), parts))
    prefixes = {"renfdi_": f"{name}_", "RENFDI_": f"{name.upper()}_"}
    return re.sub(r"\b(renfdi|RENFDI)_", lambda found: prefixes[found[0]], text).rstrip()


def _present(lines: Iterable[str], parts: Mapping[str, bool]) -> Iterator[str]:
    """Settles each `#if RENFDI_HAS_A || RENFDI_HAS_B`, so that no code ships that cannot run."""
    blocks: list[bool | None] = []  # None for a condition that is left to the compiler.
    for line in lines:
        if asked := re.findall(r"RENFDI_HAS_(\w+)", line):
            blocks.append(any(parts[each] for each in asked))
        elif line == "#else" and blocks[-1] is not None:
            blocks[-1] = not blocks[-1]
        elif line == "#endif" and blocks.pop() is not None:
            pass
        else:
            blocks += [None] * line.startswith("#if")
            if False not in blocks:
                yield line
