"""Fills the report's template. Every value is escaped, so a channel's name stays text."""

import os
import re
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path, PurePath
from types import SimpleNamespace
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from renfdi_codegen.bank import Bank
from renfdi_codegen.bank_file import bank_hash
from renfdi_codegen.c.emit import stack_bytes, state_bytes
from renfdi_codegen.guarantees import bound, certify
from renfdi_codegen.toolchain.atomic import replacing
from renfdi_train import wording
from renfdi_train.calibration.weaknesses import promise_share
from renfdi_train.evaluation import Evaluation, summaries
from renfdi_train.evaluation.results import CONFIDENCE, RELIABLE
from renfdi_train.evaluation.verdicts import worst_first
from renfdi_train.explanation import Explanation, sentences
from renfdi_train.report import charts


def render_report(evaluation: Evaluation | Explanation) -> str:
    """One HTML page that loads nothing and runs no script."""
    bank = evaluation.bank
    if isinstance(evaluation, Explanation):
        summary = sentences.summary(evaluation)
        return _filled("explanation", vars(evaluation), summary=summary, bank_hash=bank_hash(bank))
    selection = bank.provenance.get("selection")
    if isinstance(selection, list | tuple):
        selection = dict(zip((sensor.name for sensor in bank.sensors), selection, strict=False))
    return _filled(
        "report",
        vars(evaluation),
        order=worst_first(evaluation),
        guarantees=certify(bank),
        promise_share=promise_share,
        selection=selection if isinstance(selection, dict) else {},
        memory=_memory(bank),
        confidence=wording.percent(CONFIDENCE),
        reliable=wording.percent(RELIABLE),
    )


def write_report(evaluation: Evaluation | Explanation, path: str | os.PathLike[str]) -> None:
    """Write the page. If that fails, a file that was there is left as it was."""
    page = render_report(evaluation).encode(errors="replace")
    with replacing(Path(path)) as stream:
        stream.write(page)


def _filled(page: str, found: Mapping[str, Any], **more: Any) -> str:
    environment = Environment(
        loader=PackageLoader("renfdi_train.report", ""),
        undefined=StrictUndefined,
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(with_code=_with_code, file_name=lambda log: PurePath(log).name)
    say = SimpleNamespace(**vars(wording) | vars(summaries))
    environment.globals.update(say=say, tell=sentences, charts=charts, bound=bound, zip=zip)
    figures = environment.get_template("figures.html.j2").module
    template = environment.get_template(f"{page}.html.j2")
    return template.render(found, **more, figures=figures, version=version("renfdi"))


def _with_code(text: str) -> Markup:
    """What stands between backticks, as code."""
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _memory(bank: Bank) -> list[tuple[str, str]]:
    """Figures and their labels. None needs a compiler."""
    weights = [f.weights for f in bank.filters]
    products = sum(w.multiply_adds for w in weights)
    others = sum(2 * w.n_states + w.n_neurons + 1 for w in weights)  # Biases and initial states.
    return [
        (f"{4 * (products + others):,} bytes", "of flash for the filters' weights"),
        (f"{state_bytes(bank):,} bytes", "of RAM for the state"),
        (f"{stack_bytes(bank):,} bytes", "of stack, at most"),
        (f"{products:,}", "multiply-adds a step, in the filters"),
    ]
