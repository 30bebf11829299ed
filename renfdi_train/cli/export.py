"""`renfdi export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from renfdi_train.cli.console import results


class Arithmetic(StrEnum):
    float32 = "float32"
    fixed = "fixed"


class Optimize(StrEnum):
    speed = "speed"
    size = "size"


def export(
    bank: Annotated[Path, typer.Argument(metavar="BANK", help="A bank that `train` wrote.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")],
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="Of the files, and the prefix in C.")
    ] = "monitor",
    format: Annotated[str, typer.Option(metavar="c|onnx|fmu", help="What to write.")] = "c",
    arithmetic: Annotated[
        Arithmetic, typer.Option(help="Fixed point is for cores without an FPU.")
    ] = Arithmetic.float32,
    optimize: Annotated[
        Optimize, typer.Option(help="The fewest instructions, or the least flash.")
    ] = Optimize.speed,
    platform: Annotated[
        list[str] | None,
        typer.Option(metavar="win64|linux64", help="Of an FMU's binary. Repeat it for both."),
    ] = None,
) -> None:
    """Write a certified bank as dependency-free C, as ONNX or as an FMU."""
    from renfdi_codegen.bank_file import load_bank
    from renfdi_codegen.export import export as write_export

    paths = write_export(
        load_bank(bank),
        out,
        name=name,
        format=format,
        arithmetic=arithmetic.value,
        optimize=optimize.value,
        platforms=platform or (),
    )
    for path in paths:
        results.print(str(path), soft_wrap=True)
