import json
from pathlib import Path
from typing import Annotated

import typer

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver, printable
from episwarm.errors import InputError

Strategies = Annotated[
    bool, typer.Option("--strategies", help="Solve every subset of the controls, and compare their cost-effectiveness.")
]
Averaging = Annotated[bool, typer.Option("--averaging", help="Sweep by plain averaging, which may never converge.")]
Conditions = Annotated[
    bool, typer.Option("--conditions", help="Print Pontryagin's conditions as text and as LaTeX, and solve nothing.")
]


def command(
    study: o.StudyOrFit,
    strategies: Strategies = False,
    solver: o.Solver = "auto",
    scheme: o.Scheme = "rk4",
    averaging: Averaging = False,
    conditions: Conditions = False,
    fit: o.SavedFit = None,
    uncertainty: o.DrawMethod = None,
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
            **o.open_study_and_fit(study, fit, values, data),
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


def _print_conditions(start: "episwarm.Study | episwarm.Fit", as_json: bool, out: Path | None) -> None:
    from episwarm.control.pontryagin.conditions import conditions_of, latex_page, text_page

    if out is not None:
        raise InputError("--conditions only prints. Without it, --out saves conditions.txt and .tex beside the plan.")
    found = conditions_of(start if isinstance(start, episwarm.Study) else start.study)
    if as_json:
        print(json.dumps({"conditions": [equation._asdict() for equation in found], "warnings": []}))
    else:
        print(printable(f"{text_page(found)}\nIn LaTeX, with amsmath:\n\n{latex_page(found)}"), end="")
