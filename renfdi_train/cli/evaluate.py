"""`renfdi evaluate`."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import RenderableType
from rich.progress import Progress
from rich.text import Text

from renfdi_codegen.errors import InputError
from renfdi_codegen.toolchain.atomic import check_writable
from renfdi_train import wording
from renfdi_train.cli.console import messages, results
from renfdi_train.cli.delivery import deliver
from renfdi_train.cli.log_flags import with_log_flags
from renfdi_train.cli.tables import table
from renfdi_train.logs.options import LogOptions

if TYPE_CHECKING:
    from renfdi_train.evaluation import Evaluation, KnownFault
    from renfdi_train.evaluation.results import HealthyScore, Performance, SensorScore

COLOURS = {"good": "green", "caution": "yellow", "poor": "red"}


@with_log_flags
def evaluate(
    bank: Annotated[Path, typer.Argument(metavar="BANK", help="A bank that `train` wrote.")],
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="Logs that it was not trained on.")
    ],
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Also write a report with plots.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SENSOR@SECONDS[:LOG]",
            help="A real fault and its onset, in one log or else in all. May be repeated.",
        ),
    ] = None,
    trials: Annotated[
        int | None, typer.Option(metavar="N", help="Onsets for each injected fault.")
    ] = None,
    window: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="How long to wait for its alarm.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds the injected faults.")] = 0,
    *,
    log_options: LogOptions,
) -> None:
    """Measure false alarms, also on other machines, and which faults are caught and how soon."""
    from renfdi_train import evaluation

    faults = [_known_fault(text) for text in fault or ()]
    if report:
        if report.resolve() in {path.resolve() for path in (bank, *logs)}:
            raise InputError(f"the report would overwrite {report}. Give --report another name.")
        check_writable(report)
    with Progress(console=messages, transient=True, disable=not messages.is_terminal) as bar:
        task = bar.add_task("Evaluating", total=1.0)
        result = evaluation.evaluate(
            bank,
            logs,
            faults=faults,
            trials=trials,
            window=window,
            seed=seed,
            log_options=log_options,
            progress=lambda done: bar.update(task, completed=done),
        )
    deliver(result, print_evaluation, report, as_json=as_json)


def print_evaluation(evaluation: "Evaluation") -> None:
    """The verdicts, worst first, and then the tables behind them."""
    from renfdi_train.evaluation import summaries as say
    from renfdi_train.evaluation.verdicts import worst_first

    for verdict in (evaluation.verdicts[i] for i in worst_first(evaluation)):
        headline = verdict.headline, COLOURS[verdict.grade]
        results.print(Text.assemble((verdict.sensor, "bold"), ": ", headline, ". ", verdict.text))
        results.print()
    for known in evaluation.known_faults:
        responses = {"monitor": known.monitor, "baseline": known.baseline}
        rows = [(who, *say.response(each)) for who, each in responses.items() if each]
        title = f"Real fault on {known.sensor}, from {known.onset:g} s in {Path(known.log).name}"
        columns = (column.replace("alarm ", "alarm\n") for column in say.RESPONSE)
        results.print(table(title, ("", *columns), rows), "")
    for each in _healthy_tables(evaluation.healthy) if evaluation.healthy else ():
        results.print(each, "")


def _healthy_tables(healthy: "HealthyScore") -> Iterator[RenderableType]:
    from renfdi_train.evaluation import summaries as say

    def rows(cells: "Callable[[Performance], Iterable[str]]") -> Iterator[Sequence[str]]:
        for s in healthy.sensors:
            yield f"{s.name} [{s.unit}]" if s.unit else s.name, *cells(s.monitor)
            yield "  linear baseline", *cells(s.baseline)

    yield table(
        f"Healthy logs ({wording.duration(healthy.seconds)})",
        ("Sensor", "Residual\nRMS", "False\nalarms", "An hour\n(95 % bound)"),
        rows(
            lambda p: (
                wording.number(p.residual_rms),
                str(p.false_alarms.count),
                say.false_alarm_rate(p.false_alarms),
            )
        ),
    )
    yield table(
        "Share of the healthy time in false alarm (and passed), also as on other machines",
        ("Signal", *say.CONDITIONS),
        (
            (name, *map(_with_passed, alarms, passed))
            for name, alarms, passed in say.replays(healthy.other_machines)
        ),
    )
    if not healthy.trials:
        return
    window = wording.duration(healthy.window)
    kinds = [kind.capitalize() for kind in healthy.sensors[0].monitor.detection]
    yield table(
        f"Smallest fault reliably caught within {window} (stuck: the share)",
        ("Sensor", *kinds),
        rows(lambda p: map(say.smallest, p.detection.values())),
    )
    yield table(
        "Median delay at that size",
        ("Sensor", *kinds),
        rows(lambda p: map(say.delay, p.detection.values())),
    )
    yield table(
        "Of the injected faults that raised an alarm",
        ("Fault on", *(title.replace(" ", "\n", 1) for title in say.BLAME)),
        ((s.name, *say.blame(s)) for s in healthy.sensors),
    )
    if healthy.inputs:
        yield table(
            "Of the faults injected on inputs",
            ("Fault on", *(title.replace(" ", "\n", 1) for title in say.INPUT_BLAME)),
            ((each.name, *say.input_blame(each)) for each in healthy.inputs),
        )
    yield table(
        f"Field faults of wiring and age, over {window}",
        ("Fault on", "Time held\nalone", "Trials with\nothers blamed", "Median\ndelay"),
        (row for s in healthy.sensors for row in _field_rows(s)),
    )


def _with_passed(alarm: float | None, passed: float | None) -> str:
    return wording.percent(alarm) + ("" if passed is None else f" ({wording.percent(passed)})")


def _field_rows(s: "SensorScore") -> Iterator[Sequence[str]]:
    from renfdi_train.evaluation import summaries as say

    yield s.name, wording.percent(say.mean_held(s))
    for name, response in s.field_faults.items():
        yield f"  {say.fault_title(name).lower()}", *say.field_response(response)


def _known_fault(text: str) -> "KnownFault":
    from renfdi_train.evaluation import KnownFault

    number = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
    if not (found := re.fullmatch(rf"(.+?)@({number})(?::(.+))?", text, re.DOTALL)):
        raise InputError(
            f"--fault cannot be {text!r}. Give SENSOR@SECONDS, as in 'yaw_rate@120', "
            "or SENSOR@SECONDS:LOG for one log among several."
        )
    return KnownFault(found[1], float(found[2]), found[3])
