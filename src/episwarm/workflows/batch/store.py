"""Each region's saved fit, in a folder of its own, with a stamp that tells whether it is still the answer."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from episwarm.errors import InputError
from episwarm.fitting.result import Fit
from episwarm.fitting.saved import load_fit
from episwarm.folder import discard, write_files
from episwarm.version import __version__

_STAMP = ".episwarm-stamp"


def folder_of(out: Path, region: str) -> Path:
    """Letters and digits of the name, then a digest that keeps alike names apart on any file system."""
    name = region.casefold()
    words = re.sub(r"[\W_]+", "-", name)[:40].strip("-")
    digest = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:10]
    return out / "regions" / f"{words or 'region'}-{digest}"


def fingerprint(snapshot: Mapping[str, Any], options: Mapping[str, Any]) -> bytes:
    """All that a fit depends on. Line numbers and file names change with other regions' rows, and are left out."""
    parts = {key: value for key, value in snapshot.items() if key not in ("file", "text", "warnings")}
    data = {key: value for key, value in parts["tables"].get("data", {}).items() if key not in ("file", "where")}
    parts |= {"tables": {**parts["tables"], "data": data}, "set": sorted(parts["set"].items())}
    return hashlib.sha256(json.dumps([__version__, _without_places(parts), options], default=repr).encode()).digest()


def _without_places(value: Any) -> Any:
    """Each series, wherever it stands, without the file and lines that it came from."""
    if not isinstance(value, Mapping):
        return value
    places = ("origin", "rows") if {"time", "values", "rows"} <= value.keys() else ()
    return {key: _without_places(item) for key, item in value.items() if key not in places}


def _stamp(inputs: bytes, saved: bytes) -> bytes:
    return hashlib.sha256(inputs + saved).hexdigest().encode()


def keep(folder: Path, inputs: bytes, saved: bytes) -> Path:
    return write_files(folder, "batch", {"fit.json": saved, _STAMP: _stamp(inputs, saved)})[0]


def discard_others(out: Path, regions: Iterable[str]) -> None:
    """An earlier run's fit of a region that is gone, or now fails, must not pass for this run's."""
    for folder in set((out / "regions").glob("*")) - {folder_of(out, region) for region in regions}:
        discard(folder, "batch")


def recall(folder: Path, inputs: bytes, warnings: list[str]) -> tuple[Fit, Path] | None:
    """The fit saved for these inputs, if nobody has changed it. `warnings` are those of today's reading."""
    with suppress(OSError, InputError):
        stamps = {path.read_bytes() for path in folder.glob(f"{_STAMP}*") if path.is_file()}
        for path in sorted(folder.glob("fit*.json")):
            if path.is_file() and _stamp(inputs, path.read_bytes()) in stamps:
                fit = load_fit(path)
                others = [warning for warning in fit.warnings if warning not in fit.study.file_inputs.warnings]
                return replace(fit, warnings=(*warnings, *others)), path
    return None
