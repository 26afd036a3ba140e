import json
import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import episwarm
from episwarm.cli import options as o


def command(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="Leave it out for the list.")] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Copy the study and its data here (default: NAME).")] = None,
    as_json: o.Json = False,
) -> None:
    """List the bundled studies, or copy one to edit."""
    if name is None:
        titles = episwarm.examples()
        lines = [f"{key:<{max(map(len, titles))}}  {title}" for key, title in titles.items()]
        text = "\n".join([*lines, "", "Copy one with: episwarm example NAME --out DIR"])
        print(json.dumps({"examples": titles, "warnings": []}) if as_json else text)
    else:
        path = episwarm.example(name, out or name)
        text = f"Copied. Next: {shlex.join(['episwarm', 'run', str(path), '--out', str(path.parent / 'results')])}"
        print(json.dumps({"study": str(path), "warnings": []}) if as_json else text)
