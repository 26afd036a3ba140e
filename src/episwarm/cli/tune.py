import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver
from episwarm.cli.search_flags import Search, with_search_flags


@with_search_flags
def command(
    study: o.StudyOrFit,
    search: Search,
    solver: o.Solver = "auto",
    scheme: o.Scheme = "rk4",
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
            **o.open_study_and_fit(study, fit, values, data),
            **search,
            seed=seed,
            solver=solver,
            scheme=scheme,
        ),
        as_json,
        out,
    )
