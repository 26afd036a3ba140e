"""The result of `run`, and its answers for the person who decides."""

import shlex
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, get_args

from episwarm.analysis.result import Analysis
from episwarm.analysis.sensitivity.result import Sensitivity
from episwarm.control.result import Plan
from episwarm.fitting.result import Fit
from episwarm.forecasting.result import Forecast
from episwarm.results import Answers, Question, Result, Table
from episwarm.simulation.scenarios import Scenarios
from episwarm.study import Study
from episwarm.workflows.run.answers import basis, growth, peak
from episwarm.workflows.simulate import Simulation

_FROM_THE_FIT = "From the fit: "


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run(Result):
    """Each part is None where the study does not call for it, or where it failed; `failures` then says why."""

    kind = "run"
    study: Study
    seed: int
    horizon: int | None
    draws: int | None
    fit: Fit | None = None
    simulation: Simulation | None = None
    analysis: Analysis | None = None
    forecast: Forecast | None = None
    scenarios: Scenarios | None = None
    sensitivity: Sensitivity | None = None
    plan: Plan | None = None
    failures: tuple[str, ...] = ()
    omissions: tuple[str, ...] = ()  # those of the warnings that only say why some evidence is missing

    def _named(self) -> dict[str, Result]:
        names = ("fit", "simulation", "analysis", "forecast", "scenarios", "sensitivity", "plan")
        return {name: part for name in names if (part := getattr(self, name))}

    def parts(self) -> list[Result]:
        return list(self._named().values())

    def fields(self) -> dict[str, Any]:
        parts = {name: part.to_dict() for name, part in self._named().items()}
        summary = {"answers": self.answers(), "failures": self.failures, "interrupted": self.interrupted}
        return parts | {"seed": self.seed} | summary

    def answers(self) -> Answers:
        given = [part.answers() for part in (self.forecast, self.plan, self.scenarios, self.fit) if part]
        given.append({"growth": growth(self), "peak": peak(self)})  # at single values, for want of a forecast
        found: Answers = {
            question: next((one[question] for one in given if one.get(question)), "") for question in get_args(Question)
        }
        found["certainty"] = " ".join(filter(None, [*(one.get("certainty") for one in given), basis(self)]))
        return {question: answer for question, answer in found.items() if answer}

    def caveats(self) -> list[str]:
        """What bears on the decision comes first. A warning is minor if the part that raised it says so."""
        minor = {own(w) for part in self.parts() for w in part.warnings if w not in part.caveats()}
        unused = [self.sensitivity, self.analysis if self.forecast and self.forecast.rt else None]  # by any answer
        heeded = {own(w) for part in self.parts() if part not in unused for w in part.warnings}
        minor |= {own(w) for part in unused if part for w in part.warnings} - heeded | set(self.omissions)
        deciding = [own(w) for part in (self.plan, self.forecast, self.scenarios) if part for w in part.caveats()]
        deciding = [w for w in deciding if w not in (self.fit or self.study).warnings]
        return [w for w in dict.fromkeys([*self.failures, *deciding, *self.warnings]) if w not in minor]

    def findings(self) -> list[str]:
        return [*self.failures, *self.answers().values()]

    def tables(self) -> list[Table]:
        main = self.fit or self.plan or self.simulation or self.analysis
        return main.tables() if main else []

    def flags(self) -> list[str]:
        """The options of `episwarm run` that give this result again."""
        method = self.fit.uncertainty.method if self.fit and self.fit.uncertainty else None
        options = {"seed": self.seed, "uncertainty": method, "draws": self.draws, "horizon": self.horizon}
        if isinstance(given := self.study.spec.data.file, PurePath):  # A study file has it as text.
            options["data"] = shlex.quote(given.name)
        fixed = [f"--set {shlex.quote(f'{name}={value!r}')}" for name, value in self.study.fixed.items()]
        return [*(f"--{name} {value}" for name, value in options.items() if value is not None), *fixed]


def own(warning: str) -> str:
    """A warning as the fit gave it, where a later part passes it on."""
    return warning.removeprefix(_FROM_THE_FIT)
