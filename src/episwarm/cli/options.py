"""The arguments that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from episwarm.errors import InputError

if TYPE_CHECKING:
    from episwarm.fitting.result import Fit
    from episwarm.study import Study

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, SBML model or PEtab problem.")]
StudyOrFit = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, or a fit.json saved with --out.")]
SavedFit = Annotated[
    Path | None, typer.Option("--fit", metavar="FILE", help="Take the estimates from this saved fit, and do not refit.")
]
Set = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Fix a parameter or weight. Repeatable.")
]
Data = Annotated[Path | None, typer.Option("--data", metavar="FILE", help="Use this file in place of the study's.")]
Seed = Annotated[int | None, typer.Option(min=0, metavar="N", help="The same seed gives the same result (default 0).")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Save the result, its tables and its figures here.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object in place of the tables.")]
Integrator = Annotated[
    str | None, typer.Option(metavar="NAME", help="adaptive (default), or rk4 or euler with --step.")
]
Step = Annotated[float | None, typer.Option(metavar="H", help="The step of rk4 or euler.")]
Uncertainty = Annotated[
    str | None, typer.Option(metavar="METHOD", help="For 95% intervals: wald, profile, bootstrap or mcmc.")
]
Draws = Annotated[int | None, typer.Option(metavar="N", help="How many parameter draws to make (default 1000).")]
Horizon = Annotated[
    int | None, typer.Option(metavar="N", help="Reporting periods to forecast (default: to the study's end, or 4).")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster of this scheduler, not on local cores.")
]


By = Annotated[
    str | None, typer.Option(metavar="COLUMN", help="Take every region in this column together, sharing parameters.")
]


def pairs(flag: str, given: list[str] | None) -> list[tuple[str, str]]:
    found = []
    for text in given or []:
        # A group's name may hold an equals sign, and so may a cell's text, but no number does.
        name, equals, value = text.rpartition("=") if flag == "--set" else text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{flag} takes NAME=VALUE, not '{text}'.")
        found.append((name.strip(), value.strip()))
    return found


def set_values(given: list[str] | None) -> dict[str, float]:
    from episwarm.study.schema.fields import number

    values = {}
    for name, text in pairs("--set", given):
        try:
            values[name] = number(text)
        except ValueError as error:
            raise InputError(f"--set {name}={text}: {error}") from None
    return values


def open_start(path: Path, values: list[str] | None, data: Path | None, by: str | None = None) -> Study | Fit:
    """A study, or the fit in a saved result."""
    if path.suffix.lower() != ".json":
        return open_study(path, values, data, by)
    if data is not None or by is not None:
        raise InputError(
            f"{path} is a saved fit, which holds its own data. To use --data or --by, start from the study."
        )
    from episwarm.fitting.saved import load_fit

    fixed, fit = set_values(values), load_fit(path)
    return fit.with_values(fixed) if fixed else fit


def open_held(
    path: Path, values: list[str] | None, data: Path | None, by: str | None = None
) -> tuple[Study | Fit, dict[str, float]]:
    """As `open_start`, but what is set on a saved fit comes apart, for the work to apply with the estimates held."""
    saved = path.suffix.lower() == ".json"
    return open_start(path, None if saved else values, data, by), set_values(values if saved else None)


def open_study(path: Path, values: list[str] | None, data: Path | None, by: str | None = None) -> Study:
    from episwarm.study.panel import open_regions

    fixed, study = set_values(values), open_regions(path, by, data)
    return study.with_values(fixed) if fixed else study
