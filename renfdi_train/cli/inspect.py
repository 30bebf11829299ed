"""`renfdi inspect`."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from rich.cells import cell_len

from renfdi_train.cli.console import results
from renfdi_train.cli.log_flags import with_log_flags
from renfdi_train.logs import LogOptions
from renfdi_train.logs.notes import without_notes
from renfdi_train.logs.opening.sources import OneRun
from renfdi_train.logs.survey import ChannelSurvey, GroupSurvey, Survey, survey
from renfdi_train.logs.survey.train_command import train_command
from renfdi_train.logs.survey.traits import listed_codes, rate_advice
from renfdi_train.logs.timing.rows import counted


@with_log_flags
def inspect(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Logs in any format.")],
    *,
    log_options: LogOptions,
) -> None:
    """Show the channels, units, rates, ranges and gaps of logs, and suggest a train command."""
    surveys = [survey(log, log_options) for log in logs]
    for each in surveys:
        results.print(each.source, style="bold", soft_wrap=True)
        for group in each.groups:
            if group.channels:
                results.print(
                    "\n".join([*_time_lines(group), "", *_table(group), ""]), soft_wrap=True
                )
        for line in _left_out(each):
            results.print(line + "\n", soft_wrap=True)
    _print_advice(surveys)
    command = train_command(surveys, log_options)
    if command is None and len(logs) > 1 and all(each.groups[0].time for each in surveys):
        with without_notes():
            command = train_command([survey(OneRun(tuple(logs)), log_options)], log_options)
        if command:
            results.print("The files have different channels, so they are taken as one run.")
    if command is None:
        results.print(
            "No plain measurement varies and is in every log, so no command is suggested."
        )
        return
    advice = (
        "To train, start from this command. Keep the channels that matter, with the sensors to "
        "watch in --sensors, and the signals that you trust in --inputs."
    )
    if "--sample-time" in command and log_options.sample_time is None:
        advice += " Put the true seconds between rows in --sample-time."
    results.print(advice + "\n")
    results.print(f"  {command}", soft_wrap=True)


def _print_advice(surveys: list[Survey]) -> None:
    """Once for each kind of channel that is no plain measurement."""
    channels = [c for each in surveys for group in each.groups for c in group.channels]
    if rated := next((c for c in channels if c.traits.has_rate), None):
        results.print(rate_advice(rated.name, rated.traits) + "\n")
    if any(c.traits.codes for c in channels):
        results.print("`train` takes the codes for no reading as bad samples.\n")
    if any(c.states for c in channels):
        results.print("A channel of states can be one of --inputs.\n")


def _left_out(log: Survey) -> Iterator[str]:
    for reason in dict.fromkeys(log.left_out.values()):
        names = ", ".join(name for name, why in log.left_out.items() if why == reason)
        yield f"  {names}: left out, as {reason}."


def _time_lines(group: GroupSurvey) -> Iterator[str]:
    rows = counted(group.rows, "row")
    if not group.step > 0:
        maybe = f" {group.rising!r} rises as one would." if group.rising else ""
        yield f"  {rows}, " + ("at one instant." if group.time else f"no time column.{maybe}")
        return
    clock = f"time in {group.time!r}" if group.time else "no time column"
    yield f"  {rows} over {group.duration:.6g} s, {clock}, step {group.step:g} s"
    facts = [f"{counted(group.gaps, 'gap')} over {group.max_gap:g} s" if group.gaps else "no gaps"]
    if not math.isclose(group.shortest_step, group.longest_step, rel_tol=0.01):
        facts.insert(0, f"steps from {group.shortest_step:.3g} to {group.longest_step:.4g} s")
    if group.repeated_stamps:
        facts.append(counted(group.repeated_stamps, "repeated stamp"))
    if group.backward_steps:
        facts.append(f"{counted(group.backward_steps, 'step')} back in time")
    yield "  " + ", ".join(facts)


def _table(group: GroupSurvey) -> Iterator[str]:
    """Aligned, and never wrapped or cut short: users copy the names from here."""
    rows: list[tuple[str, ...]] = [("channel", "unit", "rate, Hz", "min", "max", "")]
    for each in group.channels:
        figures = (math.nan,) * 3 if each.problem else (1 / each.step, each.low, each.high)
        cells = ("" if math.isnan(figure) else f"{figure:.6g}" for figure in figures)
        rows.append((each.name, each.unit, *cells, ", ".join(_remarks(each, group.rows))))
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        blanks = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = [
            blank + cell if 2 <= at <= 4 else cell + blank
            for at, (cell, blank) in enumerate(zip(row, blanks, strict=True))
        ]
        yield ("  " + "  ".join(padded)).rstrip()


def _remarks(channel: ChannelSurvey, rows: int) -> Iterator[str]:
    if channel.problem:
        yield f"states: {' '.join(channel.states)}" if channel.states else channel.problem
        return
    if channel.traits.period:
        yield f"wraps after {channel.traits.period:g}"
    if channel.traits.counts:
        yield "a counter"
    if codes := channel.traits.codes:
        yield f"{listed_codes(codes)} for no reading"
    if channel.low == channel.high:
        yield "constant"
    if channel.same_as:
        yield f"duplicate of {channel.same_as}"
    if channel.samples < rows:
        yield f"{rows - channel.samples:,} empty" if channel.samples else "no samples"
    if channel.bad_samples:
        yield f"{channel.bad_samples:,} NaN or infinite"
