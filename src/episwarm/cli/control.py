import json
from pathlib import Path
from typing import Annotated, Any

import typer

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver, printable
from episwarm.errors import InputError

Solver = Annotated[
    str,
    typer.Option(metavar="NAME", help="auto (default), sweep, direct, shooting or collocation.", show_default=False),
]
Strategies = Annotated[
    bool, typer.Option("--strategies", help="Solve every subset of the controls, and compare their cost-effectiveness.")
]
Scheme = Annotated[
    str, typer.Option(metavar="NAME", help="The sweep's scheme: rk4 (default) or semi-implicit.", show_default=False)
]
Averaging = Annotated[bool, typer.Option("--averaging", help="Sweep by plain averaging, which may never converge.")]
Conditions = Annotated[
    bool, typer.Option("--conditions", help="Print Pontryagin's conditions as text and as LaTeX, and solve nothing.")
]
Uncertainty = Annotated[
    str | None, typer.Option(metavar="METHOD", help="Draw from the fit by bootstrap (default), wald or mcmc.")
]


def command(
    study: o.StudyOrFit,
    strategies: Strategies = False,
    solver: Solver = "auto",
    scheme: Scheme = "rk4",
    averaging: Averaging = False,
    conditions: Conditions = False,
    fit: o.SavedFit = None,
    uncertainty: Uncertainty = None,
    draws: o.Draws = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Find the best controls within the limits."""
    if conditions:
        return _print_conditions(o.open_start(study, values, data), as_json, out)
    deliver(
        lambda: episwarm.optimal_control(
            **open_held(study, fit, values, data),
            solver=solver,
            scheme=scheme,
            averaging=averaging,
            uncertainty=uncertainty,
            draws=draws,
            seed=seed,
            strategies=strategies,
        ),
        as_json,
        out,
    )


def open_held(path: Path, fit: Path | None, values: list[str] | None, data: Path | None) -> dict[str, Any]:
    """The arguments `study` and `fit`. Where there is a saved fit, --set changes the study and holds the estimates."""
    if path.suffix.lower() != ".json" or fit is not None:
        return {"study": o.open_start(path, values, data), "fit": None if fit is None else episwarm.load_fit(fit)}
    saved, fixed = o.open_start(path, None, data), o.set_values(values)
    assert isinstance(saved, episwarm.Fit)
    return {"study": saved.study.with_values(fixed) if fixed else saved.study, "fit": saved}


def _print_conditions(start: "episwarm.Study | episwarm.Fit", as_json: bool, out: Path | None) -> None:
    from episwarm.control.pontryagin.conditions import conditions_of, latex_page, text_page

    if out is not None:
        raise InputError("--conditions only prints. Without it, --out saves conditions.txt and .tex beside the plan.")
    found = conditions_of(start if isinstance(start, episwarm.Study) else start.study)
    if as_json:
        print(json.dumps({"conditions": [equation._asdict() for equation in found], "warnings": []}))
    else:
        print(printable(f"{text_page(found)}\nIn LaTeX, with amsmath:\n\n{latex_page(found)}"), end="")
