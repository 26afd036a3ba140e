from typing import Annotated

import typer

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver
from episwarm.cli.search_flags import Search, with_search_flags


@with_search_flags
def command(
    study: o.StudyFile,
    by: Annotated[str, typer.Option(metavar="COLUMN", help="Fit the rows of each value of this column by themselves.")],
    search: Search,
    no_guess: o.NoGuess = False,
    uncertainty: o.Uncertainty = None,
    draws: o.Draws = None,
    integrator: o.Integrator = None,
    step: o.Step = None,
    scheduler: o.Scheduler = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Fit each region or season of a file. With --out, a rerun carries on."""
    deliver(
        lambda: episwarm.batch(
            study,
            by=by,
            out=out,
            data=data,
            values=o.set_values(values),
            **search,
            guess=not no_guess,
            seed=seed,
            integrator=integrator,
            step=step,
            uncertainty=uncertainty,
            draws=draws,
            scheduler=scheduler,
        ),
        as_json,
        out,
    )
