from typing import Annotated

from typer import Option

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver


def command(
    study: o.StudyFile,
    end: Annotated[str | None, Option(metavar="T", help="Stop at this time or date, not at the study's end.")] = None,
    every: Annotated[float | None, Option(metavar="H", help="Give the states this often.")] = None,
    times: Annotated[str | None, Option(metavar="T,T,...", help="Give the states at these times or dates.")] = None,
    integrator: o.Integrator = None,
    step: o.Step = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Solve the model at the given values."""
    deliver(
        lambda: episwarm.simulate(
            o.open_study(study, values, data),
            integrator=integrator,
            step=step,
            end=end,
            every=every,
            times=None if times is None else times.split(","),
        ),
        as_json,
        out,
    )
