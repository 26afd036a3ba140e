import json
from pathlib import Path
from typing import Annotated

from typer import Option

import episwarm
from episwarm.cli import options as o

FILE = "study.schema.json"


def command(
    out: Annotated[Path | None, Option(metavar="DIR", help=f"Write {FILE} here, in place of printing it.")] = None,
    as_json: o.Json = False,
) -> None:
    """Give the JSON Schema of a study, so that an editor completes and checks it."""
    text = json.dumps(episwarm.schema(), indent=1)
    if out is None:
        print(text)
        return
    from episwarm.folder import write_files

    [path] = write_files(out, "schema", {FILE: f"{text}\n".encode()})
    advice = f"Saved {path}. Begin each study in that folder with the line\n#:schema ./{path.name}"
    print(json.dumps({"schema": str(path), "warnings": []}) if as_json else advice)
