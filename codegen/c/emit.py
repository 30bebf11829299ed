"""From a bank to NAME.h and NAME.c."""

from functools import partial
from typing import Any, Literal

import numpy as np

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank_file import bank_hash
from renfdi_codegen.c import syntax
from renfdi_codegen.c.constants import Constants
from renfdi_codegen.rendering import render

Arithmetic = Literal["float32", "fixed"]
Optimize = Literal["speed", "size"]


def emit_c(
    bank: Bank, name: str, *, arithmetic: Arithmetic = "float32", optimize: Optimize = "speed"
) -> dict[str, str]:
    """The monitor as two files that need no other: file name to text."""
    syntax.check_name(name)
    context: dict[str, Any] = {
        "bank": bank,
        "bank_hash": bank_hash(bank),
        "name": name,
        "NAME": name.upper(),
        "arithmetic": arithmetic,
        "optimize": optimize,
        "constants": Constants.of(bank),
        "literal": syntax.literal,
        "comment": syntax.comment,
        "runtime": partial(syntax.runtime, name=name),
        "nonzero": np.flatnonzero,
    }
    return {name + suffix: render(f"name{suffix}.j2", **context) for suffix in (".h", ".c")}
