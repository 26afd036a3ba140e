"""The arguments that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import episwarm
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
NoGuess = Annotated[bool, typer.Option("--no-guess", help="Leave the parameters' values out of the search.")]
Solver = Annotated[
    str,
    typer.Option(metavar="NAME", help="auto (default), sweep, direct, shooting or collocation.", show_default=False),
]
Scheme = Annotated[
    str, typer.Option(metavar="NAME", help="The sweep's scheme: rk4 (default) or semi-implicit.", show_default=False)
]
DrawMethod = Annotated[
    str | None, typer.Option(metavar="METHOD", help="Draw from the fit by bootstrap (default), wald or mcmc.")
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


def vary_ranges(given: list[str] | None) -> dict[str, tuple[float, float]]:
    from episwarm.study.schema.fields import number

    found = {}
    for text in given or []:
        name, _, ends = (part.strip() for part in text.rpartition("="))
        if not name or ends.count(":") != 1:
            raise InputError(f"--vary takes NAME=LOW:HIGH, as in beta=0.1:0.5, not '{text}'.")
        if name in found:
            raise InputError(f"--vary names {name} twice. Drop one.")
        try:
            low, high = map(number, ends.split(":"))
        except ValueError as error:
            raise InputError(f"--vary {text}: {error}") from None
        found[name] = low, high
    return found


def open_start(path: Path, values: list[str] | None, data: Path | None, by: str | None = None) -> Study | Fit:
    """A study, or the fit in a saved result."""
    if path.suffix.lower() != ".json":
        return open_study(path, values, data, by)
    if data is not None or by is not None:
        raise InputError(
            f"{path} is a saved fit, which holds its own data. To use --data or --by, start from the study."
        )
    fixed, fit = set_values(values), episwarm.load_fit(path)
    return fit.with_values(fixed) if fixed else fit


def open_held(
    path: Path, values: list[str] | None, data: Path | None, by: str | None = None
) -> tuple[Study | Fit, dict[str, float]]:
    """As `open_start`, but what is set on a saved fit comes apart, for the work to apply with the estimates held."""
    saved = path.suffix.lower() == ".json"
    return open_start(path, None if saved else values, data, by), set_values(values if saved else None)


def open_study_and_fit(path: Path, fit: Path | None, values: list[str] | None, data: Path | None) -> dict[str, Any]:
    """The arguments `study` and `fit`. Where there is a saved fit, --set changes the study and holds the estimates."""
    if path.suffix.lower() != ".json" or fit is not None:
        return {"study": open_start(path, values, data), "fit": None if fit is None else episwarm.load_fit(fit)}
    saved, fixed = open_start(path, None, data), set_values(values)
    assert isinstance(saved, episwarm.Fit)
    return {"study": saved.study.with_values(fixed) if fixed else saved.study, "fit": saved}


def open_study(path: Path, values: list[str] | None, data: Path | None, by: str | None = None) -> Study:
    from episwarm.study.panel import open_regions

    fixed, study = set_values(values), open_regions(path, by, data)
    return study.with_values(fixed) if fixed else study
