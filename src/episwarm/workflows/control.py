"""From a study or a fit to a decision: the best plan, the best weights, and the whole trade-off."""

import math
from collections.abc import Mapping
from dataclasses import replace

from episwarm.control.basis import Basis
from episwarm.control.best_plan import best_plan
from episwarm.control.choose_solver import Method
from episwarm.control.problem import check_posed
from episwarm.control.result import Plan
from episwarm.control.weights.candidates import weights_of
from episwarm.control.weights.frontier import MOST_POINTS, Frontier, trace_frontier
from episwarm.control.weights.tune import Tuned, tune_weights
from episwarm.errors import EpiswarmError, InputError, check_count, listed
from episwarm.fitting.opening import StudyFitOrPath
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty import DRAWS
from episwarm.model.groups import stem
from episwarm.study import Study
from episwarm.study.search_options import search_options
from episwarm.workflows.estimates import Estimates, FitOrPath, check_draws, estimates_for, study_and_fit

_FEWEST_BREAKS, _USUAL_BREAKS = 5, 25  # draws in which a limit with a risk is broken


def optimal_control(
    study: StudyFitOrPath,
    *,
    solver: str = "auto",
    scheme: str = "rk4",
    averaging: bool = False,
    fit: FitOrPath | None = None,
    uncertainty: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
    strategies: bool = False,
) -> Plan:
    """Find the controls of least cost within the limits. With `strategies`, compare every subset of them too.

    Estimated parameters come from `fit`, or from a fit that is made first. A plan with limits is replayed for each
    draw of them, and made over the draws where a limit has a `risk`; `uncertainty` is "bootstrap", "wald" or "mcmc".
    `solver` is "auto", "sweep", "shooting", "collocation" or, for either of the last two, "direct". The sweep's
    `scheme` is "rk4" or "semi-implicit"; `averaging` takes the plain mean of old and new controls, with no safeguard.

    >>> plan = episwarm.optimal_control(episwarm.example("flu-control"))
    >>> round(plan.cost, 1)
    322.8
    """
    method, (study, fit) = Method(solver, scheme, averaging), _study_and_fit(study, fit)
    check_weights_given(study)
    return best_plan(_with_draws(*_basis(study, fit, seed, uncertainty, draws), uncertainty, draws), method, strategies)


def check_weights_given(study: Study) -> None:
    if unset := [name for name in study.control_problem.weights if name not in study.values]:
        mend = f"Add value = ..., pass --set {unset[0]}=..., or let tune choose it."
        raise study.document.error(("weights", unset[0]), f"no value is given. {mend}")


def tune(
    study: StudyFitOrPath,
    *,
    optimizer: str | None = None,
    population: int | None = None,
    iterations: int | None = None,
    polish: bool | None = None,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    solver: str = "auto",
    scheme: str = "rk4",
    fit: FitOrPath | None = None,
) -> Tuned:
    """Search the weights for the plan that meets `[tune.targets]` with the least of `[tune]`'s `minimize`.

    An argument left out comes from `[tune]`; `settings` are the optimizer's own. After Ctrl-C the best weights so far
    come back, marked `interrupted`.

    >>> tuned = episwarm.tune(episwarm.example("flu-target"), population=8, iterations=2)
    >>> round(tuned.targets["burden"])
    200
    """
    method, (study, fit) = Method(solver, scheme), _study_and_fit(study, fit)
    weights_of(study)
    options = search_options(study.spec.tune, optimizer, population, iterations, polish, seed, settings)
    return tune_weights(_with_draws(*_basis(study, fit, seed)), method, options)


def frontier(
    study: StudyFitOrPath,
    *,
    points: int = 20,
    solver: str = "auto",
    fit: FitOrPath | None = None,
    seed: int | None = None,
) -> Frontier:
    """Trace burden against effort over the weights' ranges, with at most `points` plans.

    The burden is the first of `[tune.targets]` and the effort is `[tune]`'s `minimize`. Without them, the cost is split
    into the controls' share and the rest.

    >>> model = {"time": {"end": 1}, "equations": {"x": "-u"}, "initial": {"x": 1}}
    >>> model["objective"] = {"running": "x + A * u^2"}
    >>> ranges = {"controls": {"u": {"min": 0, "max": 1}}, "weights": {"A": {"min": 1, "max": 10}}}
    >>> episwarm.frontier(episwarm.Study.from_dict(model | ranges), points=2).burden.round(3).tolist()
    [0.983, 0.833]
    """
    method, (study, fit) = Method(solver), _study_and_fit(study, fit)
    weights_of(study)
    check_count("number of points", points, 2, MOST_POINTS, required=True)
    return trace_frontier(_basis(study, fit, seed)[0], method, points, study.spec.tune.seed if seed is None else seed)


def _study_and_fit(start: StudyFitOrPath, fit: FitOrPath | None) -> tuple[Study, Fit | None]:
    study, fit = study_and_fit(start, fit)
    check_posed(study)
    return study, fit


def _basis(
    study: Study, fit: Fit | None, seed: int | None, uncertainty: str | None = None, draws: int | None = None
) -> tuple[Basis, Estimates]:
    check_draws(study, fit, uncertainty, draws)
    risks = study.control_problem.risks
    if risks and not (study.estimated or study.chance):
        fault = "a risk needs something uncertain. Give a parameter a min and a max, add [drift], or drop the risk."
        raise study.document.error(("limits", stem(next(iter(risks)))), fault)
    if risks and draws is not None and draws < (fewest := _draws_for(risks, _FEWEST_BREAKS)):
        raise InputError(
            f"{draws} draws are too few for a risk of {min(risks.values()):g}. Ask for {fewest:,} or more."
        )
    found = estimates_for(study, fit, seed)
    study.all_values(found.values)
    central, warnings = found.central(DRAWS if found.fit else 1) if study.chance else None, list(found.warnings)
    begin = min(control.start for control in study.control_problem.controls)
    if found.fit is None and study.estimated and not risks:
        names = listed(parameter.name for parameter in study.estimated)
        warnings.append(f"There are no data to estimate {names} from, so the plan takes the given values as true.")
    elif found.fit and not study.chance and study.observations and begin < study.last_observed:
        warnings.append(
            f"The plan begins at {study.clock.show(begin)}, before the data end, so it says what would have been best. "
            'To plan ahead, give each control start = "after-data".'
        )
    if study.chance.step:
        warnings.append(
            "The plan is made on the mean flows, which cannot see an outbreak die out by chance. Its intervals, and "
            "its chance of breaking a limit, are those of whole people."
        )
    return Basis(study, found.values, tuple(warnings), found.seed, central), found


def _with_draws(basis: Basis, found: Estimates, uncertainty: str | None = None, draws: int | None = None) -> Basis:
    """Draws are made where they are asked for or at hand, and wherever a limit could be broken."""
    posed, at_hand = basis.study.control_problem, found.fit.draws if found.fit else None
    asked = bool(uncertainty or draws or posed.risks)
    if not found.uncertain or not (asked or posed.limits or basis.study.chance or at_hand is not None):
        return basis
    if (
        posed.risks
        and draws is None
        and (wanted := _draws_for(posed.risks, _USUAL_BREAKS)) > (DRAWS if at_hand is None else len(at_hand))
    ):
        draws = max(wanted, DRAWS)
    try:
        drawn = found.drawn(uncertainty, draws)
    except EpiswarmError as error:
        if asked:
            raise
        return replace(basis, warnings=(*basis.warnings, f"The plan is not checked against other estimates. {error}"))
    design, judges = (drawn, found.drawn(uncertainty, draws, fresh=True)) if posed.risks else (None, drawn)
    warnings = (*basis.warnings, *(f"From the fit: {warning}" for warning in drawn.warnings))
    return replace(basis, warnings=warnings, design=design, judges=judges)


def _draws_for(risks: Mapping[str, float], breaks: int) -> int:
    """Enough for the least of the risks to be so many of them."""
    return math.ceil(breaks / min(risks.values()) - 1e-9)
