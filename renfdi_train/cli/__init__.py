"""The `renfdi` command. Each subcommand is a module here, and imports what it needs when run."""

import io
import logging
import sys

import typer

from renfdi_codegen.errors import CheckError, InputError
from renfdi_train.cli.calibrate import calibrate
from renfdi_train.cli.certify import certify
from renfdi_train.cli.console import StandardErrorHandler
from renfdi_train.cli.demo import demo
from renfdi_train.cli.evaluate import evaluate
from renfdi_train.cli.explain import explain
from renfdi_train.cli.export import export
from renfdi_train.cli.inspect import inspect
from renfdi_train.cli.run import run
from renfdi_train.cli.simulate import simulate
from renfdi_train.cli.train import train
from renfdi_train.cli.verify import verify

app = typer.Typer(
    help="Turn healthy sensor logs into a certified sensor-fault monitor in C.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    *(demo, simulate, inspect, train, calibrate, certify),
    *(run, explain, evaluate, export, verify),
):
    app.command()(command)


def main() -> None:
    """Run the command line: 0 when done, 1 when a check failed, 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # Not every console has every channel's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("renfdi")
    logger.setLevel(logging.INFO)
    logger.handlers = [StandardErrorHandler()]
    logger.propagate = False
    try:
        # On Windows, that would turn --sensors "wheel_*" into the names of files.
        app(prog_name="renfdi", windows_expand_args=False)
    except (CheckError, InputError) as error:
        logger.error("%s", error)
        sys.exit(1 if isinstance(error, CheckError) else 2)
