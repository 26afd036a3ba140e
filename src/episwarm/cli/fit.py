import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver
from episwarm.cli.search_flags import Search, with_search_flags


@with_search_flags
def command(
    study: o.StudyFile,
    search: Search,
    no_guess: o.NoGuess = False,
    by: o.By = None,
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
    """Estimate the parameters from the data."""
    deliver(
        lambda: episwarm.fit(
            o.open_study(study, values, data, by),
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
