from pathlib import Path
from typing import Annotated

from typer import Option

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver
from episwarm.errors import ComputationError


def command(
    study: o.StudyFile,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write report.html, tables and figures here.")] = None,
    uncertainty: Annotated[
        str | None, Option(metavar="METHOD", help="bootstrap (default), profile, mcmc, wald.")
    ] = None,
    draws: o.Draws = None,
    horizon: o.Horizon = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    as_json: o.Json = False,
) -> None:
    """Do all that the study describes, and write a report."""
    result = deliver(
        lambda: episwarm.run(
            o.open_study(study, values, data), uncertainty=uncertainty, draws=draws, horizon=horizon, seed=seed
        ),
        as_json,
        out,
    )
    if result.failures:
        raise ComputationError(" ".join(result.failures))
