"""The saved form of a result: one JSON object with a format version."""

import json
from pathlib import Path
from typing import Any

from episwarm.errors import InputError
from episwarm.results import Result, plain
from episwarm.version import __version__

# Raise this only with a migration in `study/stored/`, and keep a file of each earlier format among the tests.
FORMAT = 2


def to_json(result: Result) -> bytes:
    head = {"format": FORMAT, "episwarm": __version__, "kind": result.kind, "result": result.to_dict()}
    return json.dumps(head | plain(result.provenance()), allow_nan=False).encode()


def from_json(content: bytes, path: Path) -> dict[str, Any]:
    try:
        saved = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: this is not a whole saved result ({error}). Run the command with --out again."
        ) from None
    if not isinstance(saved, dict) or not isinstance(saved.get("format"), int):
        raise InputError(
            f"{path}: this is not a saved result. Those are written by --out; --json prints only a summary."
        )
    if saved["format"] > FORMAT:
        raise InputError(f"{path}: it has format {saved['format']}, from a later episwarm than {__version__}. Upgrade.")
    return saved
