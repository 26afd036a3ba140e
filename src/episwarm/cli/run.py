from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from episwarm.cli import options as o
from episwarm.cli.output import deliver
from episwarm.errors import ComputationError

if TYPE_CHECKING:
    from episwarm.workflows.run import Run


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
    from episwarm.report.pictures import DrawingAhead

    with DrawingAhead() if out else nullcontext() as ahead:

        def work() -> "Run":
            from episwarm.workflows.run.steps import run_in_steps

            finished = ahead.begin if ahead else lambda part: None
            return run_in_steps(o.open_study(study, values, data), uncertainty, draws, horizon, seed, finished)

        result = deliver(work, as_json, out, ahead)
    if result.failures:
        raise ComputationError(" ".join(result.failures))
