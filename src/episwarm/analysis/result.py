"""The result of an analysis."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from episwarm.analysis.equilibria import Stability
from episwarm.arrays import Floats
from episwarm.errors import listed
from episwarm.model.groups import stem
from episwarm.results import Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.trajectory import time_columns


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Result):
    """R0 and what it rests on, the equilibria, and the effective reproduction number `Rt` at each `time`."""

    kind = "analyze"
    study: Study
    R0: float
    formula: str | None
    formula_latex: str | None
    formula_states: tuple[str, ...]  # the states that stand in the formula for their disease-free values
    parameters: Mapping[str, float]  # the values used for those that have a range
    infected: tuple[str, ...]
    infections: tuple[str, ...]
    disease_free: Mapping[str, float]
    disease_free_stability: Stability | None  # None where that state is no equilibrium
    endemic: Mapping[str, float] | None  # without the states that only add up what has happened
    endemic_stability: Stability | None
    sensitivity: Mapping[str, float]
    time: Floats  # empty for a study with no end
    Rt: Floats

    def fields(self) -> dict[str, Any]:
        names = ("R0", "formula", "formula_latex", "parameters", "infected", "infections", "disease_free", "endemic")
        stable = {"disease_free": self.disease_free_stability, "endemic": self.endemic_stability}
        dates = self.study.clock.dates(self.time) if len(self.time) else None
        return {name: getattr(self, name) for name in (*names, "sensitivity")} | {
            "stability": {name: found and asdict(found) for name, found in stable.items()},
            "time": self.time,
            **({"dates": dates} if dates else {}),
            "Rt": self.Rt,
        }

    def findings(self) -> list[str]:
        side = "at the threshold of 1" if abs(self.R0 - 1) < 1e-9 else "above 1" if self.R0 > 1 else "below 1"
        outcome = {"above 1": ": a few cases can start an outbreak", "below 1": ": a few cases die out"}.get(side, "")
        found = [f"R0 is {cell(self.R0)}, {side}{outcome}."]
        if self.formula not in (None, "R0"):
            meaning = f", with {listed(self.formula_states)} at the disease-free state" * bool(self.formula_states)
            found.append(f"R0 = {self.formula}{meaning}.")
        if self.parameters:
            found.append(f"It is taken at {listed(f'{name} = {cell(x, 4)}' for name, x in self.parameters.items())}.")
        states = listed(dict.fromkeys(map(stem, self.infected)))
        found.append(f"The infected states are {states}; the new infections are: {listed(self.infections)}.")
        if controls := dict.fromkeys(f"{stem(c.name)} = {cell(c.rest)}" for c in self.study.control_problem.controls):
            found.append(f"The controls are at rest: {listed(controls)}.")
        return [*found, *self._about_equilibria(), *self._about_time()]

    def _about_equilibria(self) -> list[str]:
        found, unit = [], self.study.clock.unit or "time unit"
        if free := self.disease_free_stability:
            doubling = f"; early on, cases double every {cell(np.log(2) / (free.growth_rate or 1), 3)} {unit}s"
            growing = free.verdict == "unstable" and self.R0 > 1
            found.append(f"The disease-free equilibrium is {_WORDS[free.verdict]}{doubling * growing}.")
        if self.endemic is None:
            return [*found, "No endemic equilibrium was found."]
        if (endemic := self.endemic_stability) is None:
            return [*found, "There is an endemic equilibrium."]
        waves = f"; near it, cases oscillate with a period of {cell(endemic.period, 3)} {unit}s" * bool(endemic.period)
        return [*found, f"The endemic equilibrium is {_WORDS[endemic.verdict]}{waves}."]

    def _about_time(self) -> list[str]:
        if not len(self.time):
            return ["For the effective reproduction number over time, add end = ... to [time]."] * (
                self.study.clock.end is None
            )
        [falls] = np.nonzero((self.Rt[:-1] >= 1) & (self.Rt[1:] < 1 - 1e-9))
        below = f", and is first below 1 at {self.study.clock.show(self.time[falls[0] + 1])}" if len(falls) else ""
        below = below if self.Rt[0] >= 1 else ""
        return [f"The effective reproduction number goes from {cell(self.Rt[0], 4)} to {cell(self.Rt[-1], 4)}{below}."]

    def tables(self) -> list[Table]:
        ranked = sorted(self.sensitivity.items(), key=lambda pair: -abs(pair[1]))
        indices = [{"parameter": name, "index": index} for name, index in ranked]
        states = [
            {"state": name, "disease-free": value} | ({"endemic": self.endemic.get(name)} if self.endemic else {})
            for name, value in self.disease_free.items()
        ]
        trajectory = {**time_columns(self.study, self.time), "Rt": self.Rt} if len(self.time) else {}
        return [
            table_of("equilibria", "Equilibria", states),
            table_of("sensitivity", "Change in R0 (%) for a rise of 1% in each parameter", indices),
            Table("effective", "Effective reproduction number", trajectory, shown=False),
        ]


_WORDS = {"stable": "locally stable", "unstable": "unstable", "neutral": "neutral (its leading eigenvalue is 0)"}
