"""All that a study describes, in one go."""

import shlex
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from episwarm.analysis.analyze import Analysis
from episwarm.control.problem import check_posed
from episwarm.control.weights.candidate_plans import weights_of
from episwarm.errors import EpiswarmError, InputError
from episwarm.fitting.fit import fit, fittable
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty.information import freedom
from episwarm.forecasting.forecast import Forecast, check_horizon, forecast
from episwarm.progress import task
from episwarm.results import Result, Table
from episwarm.study import Study
from episwarm.study.study import require_study
from episwarm.workflows.analyze import analyze
from episwarm.workflows.control import check_weights_given, optimal_control, tune
from episwarm.workflows.simulate import Simulation, simulate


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
    plan: Result | None = None
    failures: tuple[str, ...] = ()

    def _named(self) -> dict[str, Result]:
        names = ("fit", "simulation", "analysis", "forecast", "plan")
        return {name: part for name in names if (part := getattr(self, name))}

    def parts(self) -> list[Result]:
        return list(self._named().values())

    def fields(self) -> dict[str, Any]:
        parts = {name: part.to_dict() for name, part in self._named().items()}
        return parts | {"seed": self.seed, "failures": self.failures, "interrupted": self.interrupted}

    def findings(self) -> list[str]:
        """The opening sentences of each part."""
        counts = {"fit": 2, "simulation": int(len(self.parts()) == 1), "analysis": 1, "forecast": 1, "plan": 2}
        return [*self.failures, *(s for name, part in self._named().items() for s in part.findings()[: counts[name]])]

    def tables(self) -> list[Table]:
        main = self.fit or self.plan or self.simulation
        return main.tables() if main else []

    def flags(self) -> list[str]:
        """The options of `episwarm run` that give this result again."""
        method = self.fit.uncertainty.method if self.fit and self.fit.uncertainty else None
        options = {"seed": self.seed, "uncertainty": method, "draws": self.draws, "horizon": self.horizon}
        if isinstance(given := self.study.spec.data.file, PurePath):  # A study file has it as text.
            options["data"] = shlex.quote(given.name)
        fixed = [f"--set {shlex.quote(f'{name}={value!r}')}" for name, value in self.study.fixed.items()]
        return [*(f"--{name} {value}" for name, value in options.items() if value is not None), *fixed]


def run(
    study: Study,
    *,
    uncertainty: str | None = None,
    draws: int | None = None,
    horizon: int | None = None,
    seed: int | None = None,
) -> Run:
    """Fit with intervals (by default a bootstrap), analyse, forecast and plan, as far as the study describes them.

    `save` writes the result with its report. After Ctrl-C, what was done by then comes back, marked `interrupted`.
    """
    require_study(study)
    check_horizon(horizon)
    seed = study.spec.fit.seed if seed is None else seed
    done = Run(study=study, seed=seed, horizon=horizon, draws=draws, warnings=study.warnings)
    stages = [_simulation, _analysis, _forecast]
    if study.control_problem.controls and study.control_problem.running is not None:
        check_posed(study)  # A fault in the plan's tables is found before the fit, not after.
        (weights_of if _tuned(study) else check_weights_given)(study)
        stages.append(_plan)
    with task(study.name, 1 + len(stages)) as advance:
        if study.estimated and study.observations:
            objective = fittable(study)
            usual = "bootstrap" if objective.is_likelihood or freedom(objective) > 0 else None
            found = fit(study, uncertainty=uncertainty or study.spec.fit.uncertainty or usual, draws=draws, seed=seed)
            done = replace(done, fit=found, interrupted=found.interrupted)
        try:
            for stage in () if done.interrupted else stages:
                advance(1)
                done = stage(done)
        except KeyboardInterrupt:
            if not done.parts():
                raise
            done = replace(done, interrupted=True, warnings=(*done.warnings, "The run was interrupted before its end."))
    warnings = [*(w.removeprefix("From the fit: ") for part in done.parts() for w in part.warnings), *done.warnings]
    return replace(done, warnings=tuple(dict.fromkeys(warnings)))


def _simulation(done: Run) -> Run:
    if done.fit is None:
        return replace(done, simulation=simulate(done.study))
    trajectory = done.study.with_values(done.fit.parameters)
    return _optional(done, "simulation", "The states are not shown", lambda: simulate(trajectory))


def _analysis(done: Run) -> Run:
    return _optional(done, "analysis", "R0 is not given", lambda: analyze(done.fit or done.study))


def _forecast(done: Run) -> Run:
    if (start := done.fit) is None or start.uncertainty is None:
        return done
    done = _optional(
        done, "forecast", "There is no forecast", lambda: forecast(start, horizon=done.horizon, draws=done.draws)
    )
    # A profile gives no bands, but the forecast's draws do.
    return replace(done, fit=replace(start, bands=done.forecast.fit.bands)) if done.forecast else done


def _tuned(study: Study) -> bool:
    return bool(study.control_problem.targets or study.control_problem.goal)


def _plan(done: Run) -> Run:
    search = tune if _tuned(done.study) else optimal_control
    drawn = done.forecast.fit if done.forecast else done.fit  # A profile has no draws, but the forecast has made some.
    try:
        plan = search(drawn or done.study, seed=done.seed)
    except InputError:
        raise
    except EpiswarmError as error:
        return replace(done, failures=(f"No plan was found. {_reason(done, error)}",))
    return replace(done, plan=plan, interrupted=plan.interrupted)


def _reason(done: Run, error: EpiswarmError) -> str:
    """A report is handed on, so it names the study's file and not the folders above it."""
    origin = done.study.document.origin
    return str(error).replace(origin, PurePath(origin).name)


def _optional(done: Run, name: str, otherwise: str, work: Callable[[], Result]) -> Run:
    """A part that the study did not ask for in so many words: its failure is a warning."""
    try:
        part: dict[str, Any] = {name: work()}
    except EpiswarmError as error:
        return replace(done, warnings=(*done.warnings, f"{otherwise}: {_reason(done, error)}"))
    return replace(done, **part)
