import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver


def command(
    study: o.StudyOrFit,
    fit: o.SavedFit = None,
    uncertainty: o.DrawMethod = None,
    draws: o.Draws = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Compare what-ifs with the baseline, holding the estimates."""
    deliver(
        lambda: episwarm.scenarios(
            **o.open_study_and_fit(study, fit, values, data), uncertainty=uncertainty, draws=draws, seed=seed
        ),
        as_json,
        out,
    )
