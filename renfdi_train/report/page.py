"""Fills the report's template. Every value is escaped, so a channel's name stays text."""

import os
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from renfdi_codegen.atomic import replacing
from renfdi_codegen.guarantees import certify
from renfdi_train.evaluation import Evaluation, wording
from renfdi_train.evaluation.results import CONFIDENCE, RELIABLE
from renfdi_train.report import charts


def render_report(evaluation: Evaluation) -> str:
    """One HTML page that loads nothing and runs no script."""
    environment = Environment(
        loader=PackageLoader("renfdi_train.report", ""),
        undefined=StrictUndefined,
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    bank = evaluation.bank
    selection = bank.provenance.get("selection")
    if isinstance(selection, list | tuple):
        selection = dict(zip((sensor.name for sensor in bank.sensors), selection, strict=False))
    environment.globals.update(say=wording, charts=charts, zip=zip)
    return environment.get_template("report.html.j2").render(
        vars(evaluation),
        guarantees=certify(bank),
        selection=selection if isinstance(selection, dict) else {},
        memory=[],
        confidence=wording.percent(CONFIDENCE),
        reliable=wording.percent(RELIABLE),
        version=version("renfdi"),
    )


def write_report(evaluation: Evaluation, path: str | os.PathLike[str]) -> None:
    """Write the page. If that fails, a file that was there is left as it was."""
    page = render_report(evaluation).encode(errors="replace")
    with replacing(Path(path)) as stream:
        stream.write(page)
