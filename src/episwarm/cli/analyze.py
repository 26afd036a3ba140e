from typing import Annotated

from typer import Option

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver
from episwarm.errors import InputError


def ranges(given: list[str] | None) -> dict[str, tuple[float, float]]:
    from episwarm.study.schema.fields import number

    found = {}
    for text in given or []:
        name, _, ends = (part.strip() for part in text.rpartition("="))
        if not name or ends.count(":") != 1:
            raise InputError(f"--vary takes NAME=LOW:HIGH, as in beta=0.1:0.5, not '{text}'.")
        if name in found:
            raise InputError(f"--vary names {name} twice. Drop one.")
        try:
            low, high = map(number, ends.split(":"))
        except ValueError as error:
            raise InputError(f"--vary {text}: {error}") from None
        found[name] = low, high
    return found


def command(
    study: o.StudyOrFit,
    vary: Annotated[
        list[str] | None,
        Option(metavar="NAME=LOW:HIGH", help="Once, for a bifurcation diagram; twice, for a contour plot of R0."),
    ] = None,
    uncertainty: Annotated[
        str | None, Option(metavar="METHOD", help="For R0's interval: wald, bootstrap or mcmc (default: the fit's).")
    ] = None,
    draws: o.Draws = None,
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: o.Out = None,
    as_json: o.Json = False,
) -> None:
    """Give R0, the equilibria and their stability."""
    deliver(
        lambda: episwarm.analyze(
            o.open_start(study, values, data), vary=ranges(vary), uncertainty=uncertainty, draws=draws, seed=seed
        ),
        as_json,
        out,
    )
