from typing import Annotated

import typer

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver


def command(
    study: o.StudyOrFit,
    points: Annotated[int, typer.Option(metavar="N", help="The most plans to report.")] = 20,
    solver: o.Solver = "auto",
    fit: o.SavedFit = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Trace burden against effort over the weights."""
    deliver(
        lambda: episwarm.frontier(
            **o.open_study_and_fit(study, fit, values, data), points=points, solver=solver, seed=seed
        ),
        as_json,
        out,
    )
