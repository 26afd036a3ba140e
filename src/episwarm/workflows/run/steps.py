"""The steps of a run: fit, analyse, forecast, compare scenarios and plan."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from episwarm.control.problem import check_posed
from episwarm.control.weights.candidates import weights_of
from episwarm.errors import EpiswarmError, InputError
from episwarm.fitting.fit import fit, objective_to_fit
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty.information import freedom
from episwarm.forecasting.forecast import check_horizon, forecast
from episwarm.forecasting.origin import standing
from episwarm.progress import task
from episwarm.results import Result
from episwarm.study import Study
from episwarm.study.opening import StudyOrPath, as_study
from episwarm.study.scenarios import scenarios_of
from episwarm.workflows.analyze import analyze
from episwarm.workflows.control import check_weights_given, optimal_control, tune
from episwarm.workflows.run.result import Run, own
from episwarm.workflows.scenarios import scenarios
from episwarm.workflows.sensitivity import sensitivity
from episwarm.workflows.simulate import simulate

Step = Callable[[Run], Run]
_RUNS = 500
_RUNS_FOR_A_BAND = 200  # where nothing but a figure rests on them


def run(
    study: StudyOrPath,
    *,
    uncertainty: str | None = None,
    draws: int | None = None,
    horizon: int | None = None,
    seed: int | None = None,
) -> Run:
    """Fit with intervals (by default a bootstrap), analyse, forecast, compare scenarios and plan, as the study asks.

    `save` writes the result with its report. After Ctrl-C, what was done by then comes back, marked `interrupted`.

    >>> found = episwarm.run(episwarm.example("sir"), uncertainty="wald")
    >>> list(found.answers()), found.plan
    (['growth', 'peak', 'certainty'], None)
    """
    return run_in_steps(as_study(study), uncertainty, draws, horizon, seed, finished=lambda part: None)


def run_in_steps(
    study: Study,
    uncertainty: str | None,
    draws: int | None,
    horizon: int | None,
    seed: int | None,
    finished: Callable[[Result], None],
) -> Run:
    """`finished` is shown all the parts that are done, after each step."""
    check_horizon(horizon)
    seed = study.spec.fit.seed if seed is None else seed
    done, steps = Run(study=study, seed=seed, horizon=horizon, draws=draws, warnings=study.warnings), _steps(study)
    with task(study.name, 1 + len(steps)) as advance:
        done = _fit(done, uncertainty)
        try:
            for step in steps:
                if done.interrupted:
                    break
                advance(1)
                done = step(done)
                for part in done.parts():
                    finished(part)
        except KeyboardInterrupt:
            if not done.parts():
                raise
            done = replace(done, interrupted=True, warnings=(*done.warnings, "The run was interrupted before its end."))
    warnings = [*(own(warning) for part in done.parts() for warning in part.warnings), *done.warnings]
    return replace(done, warnings=tuple(dict.fromkeys(warnings)))


def _steps(study: Study) -> list[Step]:
    """Those after the fit. A fault in their tables is found here, before the long work."""
    steps: list[Step] = [_thresholds_only] if study.clock.end is None else [_forecast, _simulation, _analysis]
    if study.outcomes and study.spec.scenarios:
        scenarios_of(study)
        steps.append(_scenarios)
    if study.outcomes and study.estimated and not study.observations:  # With no data, the ranges are what is known.
        steps.append(_sensitivity)
    if study.control_problem.controls and study.control_problem.running is not None:
        check_posed(study)
        (weights_of if _tuned(study) else check_weights_given)(study)
        steps.append(_plan)
    return steps


def _fit(done: Run, uncertainty: str | None) -> Run:
    study = done.study
    if study.observations and standing(study)[0] is not study:
        # With a window or revisions, the forecast chooses what to fit, and needs all rows to judge its recent errors.
        coming = forecast(study, horizon=done.horizon, uncertainty=uncertainty, draws=done.draws, seed=done.seed)
        return replace(done, fit=coming.fit, forecast=coming)
    if not (study.estimated and study.observations):
        return done
    objective = objective_to_fit(study)
    usual = "wald" if study.chance else "bootstrap" if objective.is_likelihood or freedom(objective) > 0 else None
    found = fit(study, uncertainty=uncertainty or study.spec.fit.uncertainty or usual, draws=done.draws, seed=done.seed)
    return replace(done, fit=found, interrupted=found.interrupted)


def _forecast(done: Run) -> Run:
    def work() -> Result:
        return forecast(done.fit or done.study, horizon=done.horizon, draws=done.draws, seed=done.seed)

    if done.forecast or not done.study.observations or (done.fit and done.fit.uncertainty is None):
        return done
    done = _optional(done, "forecast", "There is no forecast", work)
    if done.fit and done.forecast:  # A profile gives no bands, but the forecast's draws do.
        return replace(done, fit=replace(done.fit, bands=done.forecast.fit.bands))
    return done


def _simulation(done: Run) -> Run:
    study, start = done.study, _start(done)
    if isinstance(start, Study):
        unset = any(parameter.name not in study.values for parameter in study.estimated)
        return replace(done, simulation=simulate(study, runs=_RUNS if unset else None, seed=done.seed))

    def work() -> Result:
        if study.chance:
            return simulate(start, runs=_RUNS)
        central = simulate(start)
        return central if start.draws is None else replace(central, bands=simulate(start, runs=_RUNS_FOR_A_BAND).bands)

    return _optional(done, "simulation", "The states are not shown", work)


def _analysis(done: Run) -> Run:
    return _optional(done, "analysis", "R0 is not given", lambda: analyze(_start(done)))


def _thresholds_only(done: Run) -> Run:
    """A study with no end has no course. If it has no R0 either, it is the end that is missing."""
    done = _analysis(done)
    return done if done.analysis else _simulation(done)


def _scenarios(done: Run) -> Run:
    def work() -> Result:
        return scenarios(
            _start(done),
            draws=done.draws if isinstance(_start(done), Study) and done.study.estimated else None,
            seed=done.seed,
        )

    return _required(done, "scenarios", "The scenarios could not be compared", work)


def _sensitivity(done: Run) -> Run:
    return _optional(
        done, "sensitivity", "There is no sensitivity analysis", lambda: sensitivity(done.study, seed=done.seed)
    )


def _plan(done: Run) -> Run:
    search = tune if _tuned(done.study) else optimal_control
    return _required(done, "plan", "No plan was found", lambda: search(_start(done), seed=done.seed))


def _tuned(study: Study) -> bool:
    return bool(study.control_problem.targets or study.control_problem.goal)


def _start(done: Run) -> Study | Fit:
    """All later parts share one set of draws. A profile has none, but the forecast has made some."""
    return done.forecast.fit if done.forecast and (done.fit or done.study.chance) else done.fit or done.study


def _required(done: Run, name: str, otherwise: str, work: Callable[[], Result]) -> Run:
    """A part that the study asks for. If it cannot be had, the rest is kept, and that is said first."""
    try:
        part: dict[str, Any] = {name: work()}
    except InputError:
        raise
    except EpiswarmError as error:
        reason = _reason(done, error)
        failure = reason if reason.startswith(otherwise) else f"{otherwise}. {reason}"
        return replace(done, failures=(*done.failures, failure))
    return replace(done, **part, interrupted=part[name].interrupted)


def _optional(done: Run, name: str, otherwise: str, work: Callable[[], Result]) -> Run:
    """A part that the study did not ask for in so many words: its failure is a warning."""
    try:
        part: dict[str, Any] = {name: work()}
    except EpiswarmError as error:
        warning = f"{otherwise}: {_reason(done, error)}"
        omissions = (*done.omissions, *[warning] * (name != "forecast"))  # The first screen would miss a forecast.
        return replace(done, warnings=(*done.warnings, warning), omissions=omissions)
    return replace(done, **part)


def _reason(done: Run, error: EpiswarmError) -> str:
    """A report is handed on, so it names the study's file and not the folders above it."""
    origin = done.study.document.origin
    return str(error).replace(origin, PurePath(origin).name)
