"""The result of an analysis."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from episwarm.analysis import findings
from episwarm.analysis.equilibria.bifurcation import Bifurcation, Contour
from episwarm.analysis.equilibria.search import Equilibrium
from episwarm.analysis.equilibria.stability import Stability
from episwarm.analysis.formula.derivation import Entry, Formula
from episwarm.analysis.formula.latex import latex_page
from episwarm.analysis.reproduction.efforts import Effort
from episwarm.arrays import Floats
from episwarm.results import Interval, Result, Table, table_of
from episwarm.study import Study
from episwarm.study.trajectory import time_columns

_MOST_COLUMNS = 8  # of equilibria, to be shown side by side


@dataclass(frozen=True)
class Strain:
    states: tuple[str, ...]
    R0: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Result):
    """R0 and what it rests on, the equilibria, and the effective reproduction number `Rt` at each `time`."""

    kind = "analyze"
    study: Study
    R0: float
    R0_interval: Interval | None  # 95%, where there is a fit
    interval_from: str | None
    period: float | None  # of the rates and events, if they repeat
    lasting: bool  # False if R0 is that of the start alone: the population or the rates go on to change.
    written: Formula | None
    entries: tuple[Entry, ...]
    strains: tuple[Strain, ...]  # empty where there is one
    parameters: Mapping[str, float]  # the values used for those that have a range
    infected: tuple[str, ...]
    infections: tuple[str, ...]
    disease_free: Mapping[str, float]
    disease_free_stability: Stability | None  # None where that state is no equilibrium
    equilibria: tuple[Equilibrium, ...]
    endemic: Mapping[str, float] | None  # without the states that only add up what has happened
    endemic_stability: Stability | None
    sensitivity: Mapping[str, float]
    efforts: tuple[Effort, ...]
    bifurcation: Bifurcation | None
    contour: Contour | None
    time: Floats  # empty for a study with no end
    Rt: Floats
    Rt_interval: Floats | None  # 95%, as (2, times), where there is a fit

    @property
    def formula(self) -> str | None:
        return self.written.text if self.written else None

    @property
    def formula_latex(self) -> str | None:
        return self.written.latex if self.written else None

    @property
    def formula_parts(self) -> Mapping[str, str] | None:
        return self.written.parts if self.written else None

    @property
    def formula_states(self) -> tuple[str, ...]:
        """Those that stand in the formula for their disease-free values."""
        return self.written.states if self.written else ()

    def fields(self) -> dict[str, Any]:
        names = "R0 R0_interval period formula formula_latex formula_parts parameters infected infections disease_free"
        stable = {"disease_free": self.disease_free_stability, "endemic": self.endemic_stability}
        dates = self.study.clock.dates(self.time) if len(self.time) else None
        return {name: getattr(self, name) for name in (*names.split(), "endemic", "sensitivity")} | {
            "stability": {name: found and asdict(found) for name, found in stable.items()},
            "equilibria": [
                {"kind": one.kind, "state": one.state, "stability": one.stability and asdict(one.stability)}
                for one in self.equilibria
            ],
            "strains": [asdict(strain) for strain in self.strains],
            "matrices": self._entry_rows(),
            "efforts": {"+".join(one.controls): _effort_fields(one) for one in self.efforts},
            **({"bifurcation": _bifurcation_fields(self.bifurcation)} if self.bifurcation else {}),
            **({"contour": _contour_fields(self.contour)} if self.contour else {}),
            "time": self.time,
            **({"dates": dates} if dates else {}),
            "Rt": self.Rt,
            "Rt_interval": self.Rt_interval,
        }

    def findings(self) -> list[str]:
        return findings.sentences(self)

    def attachments(self) -> dict[str, str]:
        states = [stage for name in self.infected for stage in self.study.stages[name]]
        return {"formulas.tex": latex_page(self.R0, self.written, self.entries, states)}

    def tables(self) -> list[Table]:
        ranked = sorted(self.sensitivity.items(), key=lambda pair: -abs(pair[1]))
        indices = [{"parameter": name, "index": index} for name, index in ranked]
        states = [
            {"state": name, "disease-free": value} | ({"endemic": self.endemic.get(name)} if self.endemic else {})
            for name, value in self.disease_free.items()
        ]
        trajectory = {**time_columns(self.study, self.time), "Rt": self.Rt} if len(self.time) else {}
        if self.Rt_interval is not None:
            trajectory |= {"Rt low": self.Rt_interval[0], "Rt high": self.Rt_interval[1]}
        title = "The disease-free state as each period begins" if self.period else "Equilibria"
        several = len(self.equilibria) > 1 + bool(self.endemic)
        side_by_side = several and len(self.equilibria) <= _MOST_COLUMNS
        matrices = "New infections (F) and other changes (V), for each one infected in the column's state"
        return [
            table_of("equilibria", title, states, shown=not side_by_side),
            Table("all-equilibria", "All the equilibria found", self._equilibria_columns(), shown=side_by_side),
            table_of("matrices", matrices, self._entry_rows(), shown=not self.written and len(self.entries) <= 60),
            table_of("sensitivity", "Change in R0 (%) for a rise of 1% in each parameter", indices),
            Table("effective", "Effective reproduction number", trajectory, shown=False),
            *(_bifurcation_tables(self.bifurcation) if self.bifurcation else ()),
            *(_contour_tables(self.contour) if self.contour else ()),
        ]

    def _entry_rows(self) -> list[dict[str, Any]]:
        return [
            {"matrix": one.matrix, "row": one.row, "column": one.column, "formula": one.text, "value": one.value}
            for one in self.entries
        ]

    def _equilibria_columns(self) -> dict[str, list[Any]]:
        columns: dict[str, list[Any]] = {"state": list(self.equilibria[0].state)} if self.equilibria else {}
        for number, one in enumerate(self.equilibria, 1):
            verdict = f", {one.stability.verdict}" if one.stability else ""
            columns[f"{number}: {one.kind}{verdict}"] = list(one.state.values())
        return columns


def _effort_fields(found: Effort) -> dict[str, Any]:
    return {"values": found.values, "R0_at_full_effort": found.full, "persists": found.persists}


def _bifurcation_fields(found: Bifurcation) -> dict[str, Any]:
    names = ("threshold", "thresholds", "direction", "folds", "R0_at_folds", "hopf", "values", "R0")
    branches = [{"values": one.values, "stable": one.stable, "states": one.states} for one in found.branches]
    return {"parameter": found.varied.name, **{name: getattr(found, name) for name in names}, "branches": branches}


def _contour_fields(found: Contour) -> dict[str, Any]:
    return {"parameters": [one.name for one in found.varied], "x": found.x, "y": found.y, "R0": found.R0}


def _bifurcation_tables(found: Bifurcation) -> list[Table]:
    # With a space in it, no heading can be the name of a state.
    varied = f"value of {found.varied.name}"
    points = [
        {"branch number": number, varied: value, "is stable": stable} | {n: x[i] for n, x in branch.states.items()}
        for number, branch in enumerate(found.branches, 1)
        for i, (value, stable) in enumerate(zip(branch.values.tolist(), branch.stable, strict=True))
    ]
    return [
        Table("threshold", "R0 over the range", {varied: found.values, "R0": found.R0}, shown=False),
        table_of("bifurcation", "The endemic equilibria over the range", points, shown=False),
    ]


def _contour_tables(found: Contour) -> list[Table]:
    grids = zip(found.varied, np.meshgrid(found.x, found.y), strict=True)
    columns = {f"value of {one.name}": grid.ravel() for one, grid in grids} | {"R0": found.R0.ravel()}
    return [Table("contour", "R0 over both ranges", columns, shown=False)]
