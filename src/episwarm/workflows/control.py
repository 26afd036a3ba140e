"""From a study or a fit to a decision: the best plan, the best weights, and the whole trade-off."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from episwarm.control.best_plan import Basis, best_plan
from episwarm.control.choose_solver import Method
from episwarm.control.problem import check_posed
from episwarm.control.result import Plan
from episwarm.control.weights.candidate_plans import weights_of
from episwarm.control.weights.frontier import MOST_POINTS, Frontier, trace_frontier
from episwarm.control.weights.tune import Tuned, tune_weights
from episwarm.errors import ComputationError, InputError, check_count, listed
from episwarm.fitting.fit import fit as fit_study
from episwarm.fitting.result import Fit
from episwarm.kernel.solver import solve_one
from episwarm.model.graph import symbol
from episwarm.model.groups import stem
from episwarm.study import Study
from episwarm.study.search_options import search_options


def optimal_control(
    study: Study | Fit,
    *,
    solver: str = "auto",
    scheme: str = "rk4",
    averaging: bool = False,
    fit: Fit | None = None,
    uncertainty: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Plan:
    """Find the controls of least cost within the limits. `solver` is "auto", "sweep" or "direct".

    Estimated parameters come from `fit`, or from a fit that is made first. With `uncertainty` ("wald", "bootstrap" or
    "mcmc"), or a fit that has draws, the plan is replayed for each draw. The sweep's `scheme` is "rk4" or
    "semi-implicit"; `averaging` takes the plain mean of old and new controls, with no safeguard.
    """
    method, (study, fit) = Method(solver, scheme, averaging), _study_and_fit(study, fit)
    check_weights_given(study)
    return best_plan(_basis(study, fit, seed, uncertainty, draws), method)


def check_weights_given(study: Study) -> None:
    if unset := [name for name in study.control_problem.weights if name not in study.values]:
        mend = f"Add value = ..., pass --set {unset[0]}=..., or let tune choose it."
        raise study.document.error(("weights", unset[0]), f"no value is given. {mend}")


def tune(
    study: Study | Fit,
    *,
    optimizer: str | None = None,
    population: int | None = None,
    iterations: int | None = None,
    polish: bool | None = None,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    solver: str = "auto",
    scheme: str = "rk4",
    fit: Fit | None = None,
) -> Tuned:
    """Search the weights for the plan that meets `[tune.targets]` with the least of `[tune]`'s `minimize`.

    An argument left out comes from `[tune]`; `settings` are the optimizer's own. After Ctrl-C the best weights so far
    come back, marked `interrupted`.
    """
    method, (study, fit) = Method(solver, scheme), _study_and_fit(study, fit)
    weights_of(study)
    options = search_options(study.spec.tune, optimizer, population, iterations, polish, seed, settings)
    return tune_weights(_basis(study, fit, seed), method, options)


def frontier(
    study: Study | Fit, *, points: int = 20, solver: str = "auto", fit: Fit | None = None, seed: int | None = None
) -> Frontier:
    """Trace burden against effort over the weights' ranges, with at most `points` plans.

    The burden is the first of `[tune.targets]` and the effort is `[tune]`'s `minimize`. Without them, the cost is split
    into the controls' share and the rest.
    """
    method, (study, fit) = Method(solver), _study_and_fit(study, fit)
    weights_of(study)
    check_count("number of points", points, 2, MOST_POINTS, required=True)
    return trace_frontier(_basis(study, fit, seed), method, points, study.spec.tune.seed if seed is None else seed)


def _study_and_fit(start: Study | Fit, fit: Fit | None) -> tuple[Study, Fit | None]:
    if isinstance(start, Fit) and fit is not None:
        raise InputError("Two fits are given. Start from the study with --fit, or from the saved fit alone.")
    study, fit = (start.study, start) if isinstance(start, Fit) else (start, fit)
    if not isinstance(study, Study) or not isinstance(fit, Fit | None):
        raise InputError("Give a Study (see episwarm.load) or a Fit; fit= takes a Fit.")
    check_posed(study)
    return study, fit


def _basis(
    study: Study, fit: Fit | None, seed: int | None, uncertainty: str | None = None, draws: int | None = None
) -> Basis:
    names, sampled = [parameter.name for parameter in study.estimated], uncertainty is not None or draws is not None
    if fit is None and not (names and study.observations):
        if sampled:
            raise InputError("Parameter draws come from a fit, and this study has no parameter to estimate from data.")
        study.all_values()
        guessed = f"There are no data to estimate {listed(names)} from, so the plan takes the given values as true."
        return Basis(study, warnings=(guessed,) * bool(names), seed=seed)
    if fit is None:
        fit, warnings = fit_study(study, seed=seed), []
        if fit.interrupted:  # Half a fit is no ground for a plan.
            raise KeyboardInterrupt
    else:
        warnings = _mismatches(study, fit)
    if study.observations and (begin := min(c.start for c in study.control_problem.controls)) < study.last_observed:
        warnings.append(
            f"The plan begins at {study.clock.show(begin)}, before the data end, so it says what would have been best. "
            'To plan ahead, give each control start = "after-data".'
        )
    if sampled:
        from episwarm.fitting.uncertainty import with_draws

        fit = with_draws(fit, uncertainty, draws)
    columns = [list(fit.parameters).index(name) for name in names]
    own = None if fit.draws is None or not names else fit.draws[:, columns]
    carried = (warning if warning in study.warnings else f"From the fit: {warning}" for warning in fit.warnings)
    return Basis(study, {name: fit.parameters[name] for name in names}, own, (*carried, *warnings), fit.seed)


def _mismatches(study: Study, fit: Fit) -> list[str]:
    """An error if the fit estimates other parameters than the study does; a warning if it assumed another model."""
    names = [parameter.name for parameter in study.estimated]
    was_set = {name for name in fit.parameters if name in study.fixed or stem(name) in study.fixed}
    if set(names) != set(fit.parameters) - was_set:
        raise InputError(
            f"The fit estimates {listed(fit.parameters)}, but {study.document.origin} estimates "
            f"{listed(names) or 'nothing'}. Fit this study again, or leave out --fit."
        )
    shared = (name for name in fit.study.known if name in study.known and name not in study.control_problem.weights)
    if changed := [name for name in shared if fit.study.known[name] != study.known[name]] + sorted(was_set):
        return [f"The estimates were fitted with other values of {listed(changed)} than the plan uses."]
    if study is not fit.study and not _same_trajectory(study, fit):
        return [
            "With no control, this study does not follow the course that was fitted: its equations, initial values or "
            "[time] differ, so the estimates may not suit it. Leave out --fit to fit it afresh."
        ]
    return []


def _same_trajectory(study: Study, fit: Fit) -> bool:
    """Whether the states that both studies have agree over the fitted span. Adding controls changes nothing there."""
    both = (study, fit.study)
    shared = tuple(symbol(name) for name in study.system.states if name in fit.study.system.states)
    if not shared or len({replace(one.clock, end=None) for one in both}) > 1:
        return False
    times = np.unique(np.linspace(study.clock.start, fit.study.last_observed, 20))
    try:
        ours, fitted = (
            solve_one(replace(one.system, outputs=shared), times, one.all_values(fit.parameters)) for one in both
        )
    except ComputationError:
        return False
    return bool((np.abs(ours - fitted) <= 1e-4 * np.abs(fitted).max(axis=1, keepdims=True) + 1e-12).all())
