import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver


def command(
    study: o.StudyFile,
    uncertainty: o.Uncertainty = None,
    draws: o.Draws = None,
    optimizer: o.Optimizer = None,
    population: o.Population = None,
    iterations: o.Iterations = None,
    no_polish: o.NoPolish = False,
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
            o.open_study(study, values, data),
            optimizer=optimizer,
            population=population,
            iterations=iterations,
            polish=False if no_polish else None,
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
