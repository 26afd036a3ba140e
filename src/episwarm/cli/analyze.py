import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver


def command(
    study: o.StudyOrFit,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Give R0, the equilibria and their stability."""
    deliver(lambda: episwarm.analyze(o.open_start(study, values, data), seed=seed), as_json, out)
