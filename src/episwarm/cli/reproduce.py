from typing import Annotated

import typer

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver

Paper = Annotated[
    str | None,
    typer.Argument(
        metavar="[PAPER]",
        help="1 or bee-colony-fit, 2 or bee-colony-control, 3 or sparrow, 4 or particle-swarm, 5 or firefly. "
        "Without it, all five.",
    ),
]


def command(paper: Paper = None, seed: o.Seed = None, out: o.Out = None, as_json: o.Json = False) -> None:
    """Rerun the five papers' experiments, with their figures beside ours."""
    deliver(lambda: episwarm.reproduce(paper, seed=seed), as_json, out)
