"""From SBML or PEtab to a study file, and from a study to SBML."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from episwarm.errors import InputError, listed
from episwarm.fitting.opening import StudyFitOrPath, as_study_or_fit
from episwarm.kernel.steady import started
from episwarm.model.arithmetic import COMPARISONS
from episwarm.model.graph import Expr, depending
from episwarm.model.groups import Matrix
from episwarm.results import Result, Table
from episwarm.standards.sbml.write import to_sbml
from episwarm.standards.toml_text import to_toml
from episwarm.study import Study
from episwarm.study.document import PETAB_SUFFIXES, SBML_SUFFIXES

_NOT_IN_SBML = ("observe", "controls", "limits", "outcomes", "scenarios")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conversion(Result):
    """The files that were written. The first is the study, or the SBML model."""

    kind = "convert"
    files: tuple[Path, ...]

    def fields(self) -> dict[str, Any]:
        return {"files": list(map(str, self.files))}

    def findings(self) -> list[str]:
        return [f"Wrote {listed(self.files)}."]

    def tables(self) -> list[Table]:
        return [Table("files", "The files", {"file": list(map(str, self.files))}, shown=False)]


def convert(source: StudyFitOrPath, out: str | os.PathLike[str] = ".") -> Conversion:
    """Write an SBML model or a PEtab problem as a study file, or a study as SBML, into the folder `out`.

    A fit becomes SBML with its estimates for values. No file is overwritten: where a name is taken, a number is added.

    >>> [model] = episwarm.convert(episwarm.example("flu-control")).files
    >>> model.name, list(episwarm.simulate(model, end=10).states)[:2]
    ('flu-control.xml', ['S', 'I'])
    """
    given = as_study_or_fit(source)
    study = given if isinstance(given, Study) else given.study.with_values(given.parameters)
    origin, folder = Path(study.document.origin), Path(out)
    warnings = list(study.warnings)
    if study is given and origin.suffix.lower() in SBML_SUFFIXES + PETAB_SUFFIXES:
        files = _as_study(study, origin, _free_stem(folder, origin.stem, (".toml", ".csv")))
        if study.clock.end is None:
            warnings.append("SBML does not say how long to run: add end = ... to [time], or pass --end.")
    else:
        stem = _free_stem(folder, origin.stem if origin.suffix else "study", (".xml",))
        files = {f"{stem}.xml": _as_sbml(study, warnings)}
    return Conversion(files=_write(folder, files), warnings=tuple(warnings))


def _as_study(study: Study, origin: Path, stem: str) -> dict[str, str]:
    tables, data = dict(study.document.tables), {}
    if "data" in tables:
        file = tables["data"]["file"]
        data = {f"{stem}.csv": file.to_csv(index=False, lineterminator="\n")} if hasattr(file, "iloc") else {}
        tables["data"] = tables["data"] | {"file": next(iter(data), str(file))}
    if unknown := [name for name in study.fixed if name not in tables.get("parameters", {})]:
        raise InputError(f"Only whole parameters can be set while converting, not {listed(unknown)}.")
    if study.fixed:
        tables["parameters"] = tables["parameters"] | dict(study.fixed)
    if "time" not in tables:
        tables = {"time": {"start": 0}} | tables
    return {f"{stem}.toml": to_toml(tables, [f"Converted from {origin.name}.", *study.document.warnings]), **data}


def _as_sbml(study: Study, warnings: list[str]) -> str:
    spec = study.spec
    for table in ("drift", "stochastic"):
        if getattr(spec, table):
            raise study.document.error((table,), "SBML has no place for chance. Remove this table to convert the rest.")
    if left := [f"[{table}]" for table in _NOT_IN_SBML if getattr(spec, table)]:
        warnings.append(f"SBML holds the model and its values alone: {listed(left)} stay behind.")
    if start := study.clock.start:
        warnings.append(f"SBML's time begins at 0, which stands for t = {start:g} here.")
    if any(part.op in COMPARISONS for part in depending(study.system.rates, set(study.system.states).__contains__)):
        warnings.append("A rate switches on a state. Other solvers may stall if the state comes to rest on the switch.")
    named: dict[str, Expr] = {}
    for name in (*spec.define, *spec.parameters):
        value = study.scope.values[name]
        if not isinstance(value, Matrix) and (name in spec.define or name in study.derived):
            named |= study.scope.by_name(name, name)
    values = study.all_values()
    if study.system.settles:
        warnings.append("The equilibrium at the start is written as numbers, which no longer follow the parameters.")
    return to_sbml(study.name, started(study.system, values), study.flows, values, named, start)


def _free_stem(folder: Path, stem: str, suffixes: tuple[str, ...]) -> str:
    number, name = 1, stem
    while any(os.path.lexists(folder / f"{name}{suffix}") for suffix in suffixes):
        number += 1
        name = f"{stem}-{number}"
    return name


def _write(folder: Path, files: dict[str, str]) -> tuple[Path, ...]:
    """All of the files or none."""
    written: list[Path] = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            with (folder / name).open("x", encoding="utf-8", errors="replace", newline="") as file:
                written.append(folder / name)
                file.write(text)
    except (OSError, ValueError) as error:
        for path in written:
            path.unlink()
        cause = "it is a file" if folder.is_file() else getattr(error, "strerror", None) or error
        raise InputError(
            f"{folder}: nothing can be written there ({cause}). Choose another folder for --out."
        ) from None
    return tuple(written)
