from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import episwarm
from episwarm.cli import options as o
from episwarm.cli.output import deliver


def command(
    file: Annotated[
        Path, Argument(metavar="FILE", help="An SBML model, a PEtab problem's YAML, a study or a saved fit.")
    ],
    values: o.Set = None,
    data: o.Data = None,
    seed: o.Seed = None,
    out: Annotated[Path, Option(metavar="DIR", help="Write the files here.")] = Path(),
    as_json: o.Json = False,
) -> None:
    """Turn an SBML model or a PEtab problem into a study, or a study into SBML."""
    deliver(lambda: episwarm.convert(o.open_study(file, values, data) if values or data else file, out), as_json, None)
