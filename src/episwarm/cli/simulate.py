import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver


def command(
    study: o.StudyFile,
    integrator: o.Integrator = None,
    step: o.Step = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Solve the model at the given values."""
    deliver(
        lambda: episwarm.simulate(o.open_study(study, values, data), integrator=integrator, step=step), as_json, out
    )
