from typing import TYPE_CHECKING, Annotated

from typer import Option

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver

if TYPE_CHECKING:
    from episwarm.results import Result


def command(
    study: o.StudyOrFit,
    runs: Annotated[int | None, Option(metavar="N", help="Run it N times, over its chance and its draws.")] = None,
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
    """Solve the model at the given values, or at a saved fit's estimates."""

    def work() -> "Result":
        start, held = o.open_held(study, values, data)
        asked = None if times is None else times.split(",")
        return episwarm.simulate(
            start,
            integrator=integrator,
            step=step,
            end=end,
            every=every,
            times=asked,
            runs=runs,
            seed=seed,
            values=held,
        )

    deliver(work, as_json, out)
