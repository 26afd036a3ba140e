"""The `episwarm` command. Each command imports the numerical libraries only when it runs."""

import contextlib
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from episwarm.errors import EpiswarmError, InputError
from episwarm.version import __version__

# Each is a module here, with a function `command`.
COMMANDS = (
    "example",
    "run",
    "data",
    "simulate",
    "fit",
    "analyze",
    "sensitivity",
    "forecast",
    "scenarios",
    "control",
    "tune",
    "frontier",
    "compare",
    "batch",
    "convert",
    "reproduce",
    "schema",
)


def _version(asked: bool) -> None:
    if asked:
        print(f"episwarm {__version__}")
        raise typer.Exit


def _episwarm(
    version: Annotated[bool, typer.Option("--version", callback=_version, is_eager=True, help="Show it.")] = False,
) -> None:
    """Take an epidemic from data to a decision. Start with: episwarm example"""


def main(arguments: list[str] | None = None) -> None:
    # The kernel uses the cores itself, and BLAS threads would make sums depend on their number.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_episwarm)
    for name in COMMANDS:
        app.command(name)(import_module(f"episwarm.cli.{name}").command)
    try:
        app(arguments, prog_name="episwarm")
    except EpiswarmError as error:
        _leave(str(error), 2 if isinstance(error, InputError) else 1)
    except MemoryError:
        _leave("There is not enough memory. Ask for a smaller population, model or number of draws.", 1)


def _leave(message: str, status: int) -> None:
    from episwarm.cli.output import printable

    with contextlib.suppress(OSError):
        print(f"Error: {printable(message).strip()}", file=sys.stderr)
    sys.exit(status)
