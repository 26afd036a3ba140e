"""From a study or a fit to a decision: the best plan, the best weights, and the whole trade-off."""

from collections.abc import Mapping

from episwarm.control.best_plan import Basis, best_plan
from episwarm.control.choose_solver import Method
from episwarm.control.problem import check_posed
from episwarm.control.result import Plan
from episwarm.control.weights.candidate_plans import weights_of
from episwarm.control.weights.frontier import MOST_POINTS, Frontier, trace_frontier
from episwarm.control.weights.tune import Tuned, tune_weights
from episwarm.errors import check_count, listed
from episwarm.fitting.result import Fit
from episwarm.study import Study
from episwarm.study.search_options import search_options
from episwarm.workflows.estimates import check_draws, estimates_for, study_and_fit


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
    study, fit = study_and_fit(start, fit)
    check_posed(study)
    return study, fit


def _basis(
    study: Study, fit: Fit | None, seed: int | None, uncertainty: str | None = None, draws: int | None = None
) -> Basis:
    check_draws(study, fit, uncertainty, draws)
    found = estimates_for(study, fit, seed)
    warnings = list(found.warnings)
    if found.fit is None:
        study.all_values()
        names = [parameter.name for parameter in study.estimated]
        guessed = f"There are no data to estimate {listed(names)} from, so the plan takes the given values as true."
        warnings += [guessed] * bool(names)
    elif study.observations and (begin := min(c.start for c in study.control_problem.controls)) < study.last_observed:
        warnings.append(
            f"The plan begins at {study.clock.show(begin)}, before the data end, so it says what would have been best. "
            'To plan ahead, give each control start = "after-data".'
        )
    sampled = uncertainty or draws or (found.fit and found.fit.draws is not None)
    drawn = found.drawn(uncertainty, draws) if sampled and found.values else None
    warnings += [f"From the fit: {warning}" for warning in drawn.warnings] if drawn else []
    return Basis(study, found.values, drawn.values if drawn else None, tuple(warnings), found.seed)
