from typing import Annotated

from typer import Option

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver


def command(
    study: o.StudyOrFit,
    vary: Annotated[
        list[str] | None,
        Option(metavar="NAME=LOW:HIGH", help="Once, for a bifurcation diagram; twice, for a contour plot of R0."),
    ] = None,
    uncertainty: Annotated[
        str | None, Option(metavar="METHOD", help="For R0's interval: wald, bootstrap or mcmc (default: the fit's).")
    ] = None,
    draws: o.Draws = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Give R0, the equilibria and their stability."""
    deliver(
        lambda: episwarm.analyze(
            o.open_start(study, values, data), vary=o.vary_ranges(vary), uncertainty=uncertainty, draws=draws, seed=seed
        ),
        as_json,
        out,
    )
