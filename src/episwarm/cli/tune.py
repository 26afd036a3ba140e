import episwarm
from episwarm.cli import options as o
from episwarm.cli.control import Scheme, Solver, open_fit
from episwarm.cli.output import deliver


def command(
    study: o.StudyOrFit,
    optimizer: o.Optimizer = None,
    population: o.Population = None,
    iterations: o.Iterations = None,
    no_polish: o.NoPolish = False,
    solver: Solver = "auto",
    scheme: Scheme = "rk4",
    fit: o.SavedFit = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Search the weights for the plan that meets the targets."""
    deliver(
        lambda: episwarm.tune(
            o.open_start(study, values, data),
            optimizer=optimizer,
            population=population,
            iterations=iterations,
            polish=False if no_polish else None,
            seed=seed,
            solver=solver,
            scheme=scheme,
            fit=open_fit(fit),
        ),
        as_json,
        out,
    )
