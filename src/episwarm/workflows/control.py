"""From a study or a fit to a decision: the best plan, the best weights, and the whole trade-off."""

from collections.abc import Mapping

from episwarm.control.best_plan import best_plan
from episwarm.control.choose_solver import Method
from episwarm.control.problem import check_posed
from episwarm.control.result import Plan
from episwarm.control.weights.candidates import weights_of
from episwarm.control.weights.frontier import MOST_POINTS, Frontier, trace_frontier
from episwarm.control.weights.tune import Tuned, tune_weights
from episwarm.errors import check_count
from episwarm.fitting.opening import StudyFitOrPath
from episwarm.fitting.result import Fit
from episwarm.study import Study
from episwarm.study.search_options import search_options
from episwarm.workflows.estimates import FitOrPath, study_and_fit
from episwarm.workflows.plan_basis import basis_of, with_draws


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
    return best_plan(
        with_draws(*basis_of(study, fit, seed, uncertainty, draws), uncertainty, draws), method, strategies
    )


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
    return tune_weights(with_draws(*basis_of(study, fit, seed)), method, options)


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
    return trace_frontier(basis_of(study, fit, seed)[0], method, points, study.spec.tune.seed if seed is None else seed)


def _study_and_fit(start: StudyFitOrPath, fit: FitOrPath | None) -> tuple[Study, Fit | None]:
    study, fit = study_and_fit(start, fit)
    check_posed(study)
    return study, fit
