"""The flags that say how to read a log, the same in every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import fields
from typing import Annotated, Any

import typer

from renfdi_train.logs.opening.sources import matching
from renfdi_train.logs.options import LogOptions

# One row for each field of LogOptions: its type on the command line, placeholder and help.
FLAGS: dict[str, tuple[Any, str | None, str]] = {
    "time": (str | None, "COLUMN", "The time column, or 'none' to go by the row number."),
    "time_unit": (str | None, "UNIT", "Unit of the time column: ns, us, ms, s, min, h or d."),
    "time_format": (str | None, "FORMAT", "Form of its dates, such as '%d/%m/%Y %H:%M:%S'."),
    "sample_time": (float | None, "SECONDS", "Time between the samples that the monitor gets."),
    "max_gap": (float | None, "SECONDS", "A longer pause in the log starts a new segment."),
    "encoding": (str | None, "NAME", "Encoding of a text log, such as cp1252."),
    "separator": (str | None, "MARK", "Between columns: one character, 'tab' or 'space'."),
    "decimal": (str | None, "MARK", "The decimal mark: '.' or ','."),
    "sheet": (str | None, "NAME", "The worksheet of a workbook."),
    "transposed": (bool | None, None, "Whether each row of the log is a channel."),
    "dbc": (list[str] | None, "FILE", "DBC, ARXML, SYM or KCD, for raw CAN. May be repeated."),
    "split_by": (list[str] | None, "COLUMN", "Says which signal a row is of. May be repeated."),
}


def with_log_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the log flags, gathered into its parameter `log_options: LogOptions`."""

    @functools.wraps(command)
    def gathering(**arguments: Any) -> None:
        flags = {name: arguments.pop(name) for name in FLAGS}
        given = {name: value for name, value in flags.items() if value is not None}
        if "logs" in arguments:
            arguments["logs"] = [p for each in arguments["logs"] or () for p in matching(each)]
        command(**arguments, log_options=LogOptions(**given))

    signature = inspect.signature(command, eval_str=True)
    own = [each for each in signature.parameters.values() if each.name != "log_options"]
    parameters = [*own, *(_parameter(field.name) for field in fields(LogOptions))]
    # Typer reads both the signature and the annotations.
    gathering.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    gathering.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathering


def _parameter(name: str) -> inspect.Parameter:
    kind, placeholder, text = FLAGS[name]
    flag = name.replace("_", "-")
    option = typer.Option(
        f"--{flag}" if placeholder else f"--{flag}/--no-{flag}",
        metavar=placeholder,
        help=text,
        rich_help_panel="Reading logs",
    )
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind, option],
    )
