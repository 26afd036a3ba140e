from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver

if TYPE_CHECKING:
    from episwarm.results import Result


def command(
    study: o.StudyOrFit,
    horizon: o.Horizon = None,
    backtest: Annotated[
        int | None, Option(metavar="N", help="Instead, score forecasts from the last N origins.")
    ] = None,
    uncertainty: Annotated[str | None, Option(metavar="METHOD", help="bootstrap (default), mcmc or wald.")] = None,
    draws: o.Draws = None,
    location: Annotated[str | None, Option(metavar="CODE", help="The location column of the hubverse file.")] = None,
    scheduler: o.Scheduler = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Forecast the observed series, or score past forecasts."""
    shared: dict[str, Any] = {
        "horizon": horizon,
        "uncertainty": uncertainty,
        "draws": draws,
        "seed": seed,
        "scheduler": scheduler,
    }

    def work() -> "Result":
        start = o.open_start(study, values, data)
        if backtest is None:
            return episwarm.forecast(start, location=location, **shared)
        return episwarm.backtest(start, backtest, **shared)

    deliver(work, as_json, out)
