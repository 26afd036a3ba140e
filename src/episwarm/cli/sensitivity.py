from typing import Annotated

from typer import Option

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver


def command(
    study: o.StudyOrFit,
    vary: Annotated[
        list[str] | None, Option(metavar="NAME=LOW:HIGH", help="Give a parameter a range, or another. Repeatable.")
    ] = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="The size of each sample, raised to a power of 2 (default 4096).")
    ] = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Rank the parameters by their effect on R0 and each outcome."""
    deliver(
        lambda: episwarm.sensitivity(
            o.open_start(study, values, data), vary=o.vary_ranges(vary), samples=samples, seed=seed
        ),
        as_json,
        out,
    )
