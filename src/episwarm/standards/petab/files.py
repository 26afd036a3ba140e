"""The files of a PEtab problem: its YAML, and the tables that it names."""

import csv
import io
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from episwarm.errors import InputError, suggest
from episwarm.standards.libraries import library

ReadBytes = Callable[[Path], bytes]
# The columns that each kind of table must have, in version 1 and in version 2.
_REQUIRED = {
    "condition": (("conditionId",), ("conditionId", "targetId", "targetValue")),
    "experiment": ((), ("experimentId", "time", "conditionId")),
    "mapping": ((), ("petabEntityId",)),
    "measurement": (
        ("observableId", "simulationConditionId", "time", "measurement"),
        ("observableId", "time", "measurement"),
    ),
    "observable": (("observableId", "observableFormula", "noiseFormula"),) * 2,
    "parameter": (("parameterId", "estimate"),) * 2,
}


@dataclass(frozen=True)
class Row:
    place: str
    cells: Mapping[str, str]

    def __getitem__(self, column: str) -> str:
        """Empty where the column is absent, or the cell says that it has no value."""
        text = self.cells.get(column, "")
        return "" if text.lower() == "nan" else text

    def number(self, column: str) -> float:
        """NaN where the cell is empty."""
        return to_number(self[column], column) if self[column] else math.nan

    def entries(self, column: str) -> list[str]:
        return [entry.strip() for entry in self[column].split(";")] if self[column] else []


def to_number(text: str, column: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{column} must be a number, not '{text[:40]}'.") from None


@dataclass(frozen=True)
class ProblemFiles:
    version: int
    model: Path
    rows: Mapping[str, list[Row]]  # by kind of table


def read_files(path: Path, read_bytes: ReadBytes) -> ProblemFiles:
    top = _yaml(path, read_bytes)
    version = str(top.get("format_version", "")).split(".")[0]
    if version not in ("1", "2"):
        raise InputError(f"{path}: this is no PEtab problem of version 1 or 2, whose YAML has a format_version.")
    problems = top.get("problems", [{}])
    if not isinstance(problems, list) or len(problems) != 1 or not isinstance(problems[0], dict):
        raise InputError(f"{path}: one entry under 'problems' is supported, and no other number. Split the file.")
    keys = top | problems[0]
    extensions = keys.get("extensions") or {}
    for name, extension in extensions.items() if isinstance(extensions, dict) else [(extensions, None)]:
        if not isinstance(extension, dict) or extension.get("required", True):
            raise InputError(f"{path}: it needs the PEtab extension '{name}', which is not supported.")
    rows = {}
    for kind, columns in _REQUIRED.items():
        names = keys.get(f"{kind}_files") or keys.get(f"{kind}_file") or []
        files = [_beside(path, name) for name in (names if isinstance(names, list) else [names])]
        rows[kind] = [row for file in files for row in _table(file, read_bytes, columns[int(version) - 1])]
    if not rows["measurement"]:
        raise InputError(f"{path}: there are no measurements. Name their table under measurement_files.")
    return ProblemFiles(int(version), _model(path, keys), rows)


def _text(path: Path, read_bytes: ReadBytes) -> str:
    content = read_bytes(path)
    # Only ids and numbers matter, and they are ASCII: a name in another encoding does no harm.
    return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", errors="replace")


def _yaml(path: Path, read_bytes: ReadBytes) -> dict[str, Any]:
    yaml, text = library("yaml"), _text(path, read_bytes)
    try:
        top = yaml.safe_load(text)
    except (yaml.YAMLError, ValueError) as error:
        line = f", line {mark.line + 1}" if (mark := getattr(error, "problem_mark", None)) else ""
        raise InputError(f"{path}{line}: this is not valid YAML: {getattr(error, 'problem', error)}.") from None
    return top if isinstance(top, dict) else {}


def _beside(path: Path, name: Any) -> Path:
    if not isinstance(name, str):
        raise InputError(f"{path}: expected the name of a file, not a {type(name).__name__}.")
    if "://" in name:
        raise InputError(f"{path}: {name[:100]} is an address. Download the file, and name it by its path.")
    return path.parent / name


def _model(path: Path, keys: Mapping[str, Any]) -> Path:
    models = keys.get("model_files") or keys.get("sbml_files") or []
    models = list(models.values()) if isinstance(models, dict) else models if isinstance(models, list) else [models]
    if len(models) != 1:
        raise InputError(f"{path}: a problem with one model is supported, and this has {len(models)}.")
    model = models[0] if isinstance(models[0], dict) else {"location": models[0]}
    if (language := str(model.get("language", "sbml"))).lower() != "sbml":
        raise InputError(f"{path}: the model's language is {language}, and only SBML is supported.")
    return _beside(path, model.get("location"))


def _table(path: Path, read_bytes: ReadBytes, required: tuple[str, ...]) -> list[Row]:
    reader = csv.reader(io.StringIO(_text(path, read_bytes), newline=None), delimiter="\t")
    try:
        lines = [(reader.line_num, [cell.strip() for cell in line]) for line in reader if "".join(line).strip()]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: this is not a table ({error}).") from None
    header = lines[0][1] if lines else list(required)
    for column in required:
        if column not in header:
            hint = "Columns are separated by tabs." if len(header) == 1 else suggest(column, header)
            raise InputError(f"{path}: there is no column '{column}'. {hint}")
    if twice := [column for column in header if column and header.count(column) > 1]:
        raise InputError(f"{path}: the column '{twice[0]}' appears twice. Remove one.")
    for number, line in lines[1:]:
        if any(line[len(header) :]):
            raise InputError(f"{path}, line {number}: it has more cells than the header.")
    return [Row(f"{path}, line {number}", dict(zip(header, line, strict=False))) for number, line in lines[1:]]


def by_id(rows: list[Row], column: str) -> dict[str, Row]:
    """The rows of a table in which each id stands once."""
    found: dict[str, Row] = {}
    for row in rows:
        name = row.cells.get(column, "")
        if not (name.isascii() and name.isidentifier()):
            raise InputError(f"{row.place}: '{name[:40]}' cannot be a {column}. Use letters, digits and _.")
        if found.setdefault(name, row) is not row:
            raise InputError(f"{row.place}: the {column} '{name}' is used twice. Rename one.")
    return found
