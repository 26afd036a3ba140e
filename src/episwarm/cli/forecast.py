import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver, printable
from episwarm.errors import InputError

if TYPE_CHECKING:
    from episwarm.results import Result


def command(
    study: o.StudyOrFit,
    horizon: o.Horizon = None,
    backtest: Annotated[
        int | None, Option(metavar="N", help="Instead, score forecasts from the last N origins.")
    ] = None,
    by: o.By = None,
    uncertainty: Annotated[
        str | None, Option(metavar="METHOD", help="bootstrap, mcmc or wald (default: bootstrap; wald with chance).")
    ] = None,
    draws: o.Draws = None,
    location: Annotated[str | None, Option(metavar="CODE", help="The location column of the hubverse file.")] = None,
    hub: Annotated[Path | None, Option(metavar="TASKS.json", help="Write a submission for this hub.")] = None,
    target: Annotated[str | None, Option(metavar="NAME", help="The hub's name for what is forecast.")] = None,
    model_id: Annotated[str | None, Option(metavar="ID", help="Your TEAM-MODEL at the hub.")] = None,
    scheduler: o.Scheduler = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Forecast the observed series, with Rt and the peak; or score past forecasts."""
    shared: dict[str, Any] = {"horizon": horizon, "uncertainty": uncertainty, "draws": draws, "seed": seed}
    shared |= {"scheduler": scheduler, "location": location}
    if backtest is not None and (hub or target or model_id):
        raise InputError("A backtest makes no submission. Drop --backtest, or --hub, --target and --model-id.")

    def work() -> "Result":
        if backtest is not None:
            return episwarm.backtest(o.open_start(study, values, data, by), backtest, **shared)
        start, held = o.open_held(study, values, data, by)
        return episwarm.forecast(start, values=held, hub=hub, target=target, model_id=model_id, **shared)

    result = deliver(work, as_json, out)
    if out is None and (files := result.named_files()):
        from episwarm.folder import write_files

        [path] = write_files(Path(), next(iter(files)), {name: text.encode() for name, text in files.items()})
        print(printable(f"Saved {path}."), file=sys.stderr)
