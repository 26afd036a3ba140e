from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver
from episwarm.cli.search_flags import Search, with_search_flags
from episwarm.errors import InputError

if TYPE_CHECKING:
    from episwarm.results import Result

Studies = Annotated[list[Path], typer.Argument(metavar="STUDY...", help="Study files, or fits saved with --out.")]
Optimizers = Annotated[
    list[str] | None, typer.Option("--optimizer", metavar="NAME", help="Repeatable with one study (default: all).")
]
Populations = Annotated[list[int] | None, typer.Option("--population", metavar="N", help="Repeatable with one study.")]
Repeats = Annotated[int | None, typer.Option(metavar="N", help="Runs of each optimizer and population (default 10).")]
Budget = Annotated[int | None, typer.Option(metavar="N", help="The most solves that a run may use (default 20,000).")]


@with_search_flags
def command(
    studies: Studies,
    search: Search,
    optimizer: Optimizers = None,
    population: Populations = None,
    repeats: Repeats = None,
    budget: Budget = None,
    integrator: o.Integrator = None,
    step: o.Step = None,
    scheduler: o.Scheduler = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Rank several studies by AIC and BIC, or the optimizers on one study."""
    shared: dict[str, Any] = search | {"seed": seed, "integrator": integrator, "step": step, "scheduler": scheduler}

    def of_optimizers() -> Result:
        start = o.open_start(studies[0], values, data)
        study = start.study if isinstance(start, episwarm.Fit) else start
        runs: dict[str, Any] = {} if repeats is None else {"repeats": repeats}
        return episwarm.compare_optimizers(study, optimizer, population, budget=budget, **runs, **shared)

    def of_studies() -> Result:
        if repeats is not None or budget is not None or max(len(optimizer or ()), len(population or ())) > 1:
            raise InputError("--repeats, --budget and several optimizers or populations need a single study.")
        return episwarm.compare(
            [o.open_start(path, values, data) for path in studies],
            optimizer=optimizer[0] if optimizer else None,
            population=population[0] if population else None,
            **shared,
        )

    deliver(of_optimizers if len(studies) == 1 else of_studies, as_json, out)
