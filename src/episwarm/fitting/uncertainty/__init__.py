"""How far a fit can be trusted: one file a method."""

from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError, InputError, check_count, listed, suggest
from episwarm.executor import Executor
from episwarm.fitting.filter.objective import FilterObjective
from episwarm.fitting.filter.profile import by_noisy_profile
from episwarm.fitting.knots import held
from episwarm.fitting.objective import Objective
from episwarm.fitting.result import METHODS, Fit, Uncertainty
from episwarm.fitting.uncertainty.bootstrap import by_bootstrap
from episwarm.fitting.uncertainty.information import (
    Information,
    flat_names,
    freedom,
    from_matrix,
    information,
    loose_names,
    unidentified_warning,
)
from episwarm.fitting.uncertainty.mcmc import by_mcmc
from episwarm.fitting.uncertainty.profile import by_profile
from episwarm.fitting.uncertainty.resampling import LEVELS, not_below_zero, with_noise
from episwarm.fitting.uncertainty.wald import by_wald
from episwarm.kernel.solver import USUAL
from episwarm.noise import NOISES
from episwarm.study import Study
from episwarm.study.dynamics.ranges import is_at

DRAWS, FEWEST_DRAWS, MOST_DRAWS = 1000, 100, 100_000


def check_request(objective: Objective, method: str | None, draws: int | None, need_draws: bool = False) -> None:
    if need_draws and method == "profile":
        raise InputError("A profile gives no draws of the parameters. Use bootstrap, mcmc or wald here.")
    if method is not None and method not in METHODS:
        raise InputError(f"There is no uncertainty method '{method}'. {suggest(str(method), METHODS)}")
    if method == "bootstrap" and objective.study.chance:
        raise InputError("A model with [drift] or [stochastic] has no bootstrap. Use wald, profile or mcmc.")
    check_count("number of draws", draws, FEWEST_DRAWS, MOST_DRAWS)
    if method and not objective.is_likelihood and freedom(objective) < 1:
        raise InputError(
            f"{objective.count} data points leave nothing to judge the scatter by, after {len(objective.names)} "
            "estimates. Add data, fix a parameter, or give a likelihood with a known sd."
        )


@np.errstate(all="ignore")  # A range may span hundreds of orders of magnitude; what overflows is withheld.
def assess(fit: Fit, method: str | None, draws: int | None = None, scheduler: str | None = None) -> Fit:
    """The fit with one method's intervals in place of any that it had; with no method, with the local check alone."""
    objective = fit.objective()
    check_request(objective, method, draws)
    if not objective.names:
        return replace(
            fit, uncertainty=Uncertainty("wald", {}, draws=np.empty((draws or DRAWS, 0))) if method else None
        )
    if fit.filtering and fit.filtering.covariance is None and method is None:
        return fit
    local, found = _information(fit, objective), None
    if method == "bootstrap":
        with Executor(scheduler) as executor:
            found = by_bootstrap(fit, objective, local, draws or DRAWS, executor)
    elif method == "profile" and isinstance(objective, FilterObjective):
        found = by_noisy_profile(fit, objective, local)
    elif method:
        found = {"wald": by_wald, "profile": by_profile, "mcmc": by_mcmc}[method](fit, objective, local, draws or DRAWS)
    if found and found.draws is not None and method != "mcmc":
        found = replace(found, draws=held(fit.study, found.draws))
    loose = {*_unidentified(fit, objective, local, found), *fit.rival}
    unidentified = tuple(name for name in objective.names if name in loose)
    doubts = unidentified_warning(objective, local, unidentified)
    if fit.rival:
        doubts.append(
            f"A second optimum fits about as well, with {listed(f'{n} = {x:.4g}' for n, x in fit.rival.items())}. "
            "Intervals, forecasts and plans may cover only the first. Narrow the ranges to the one that is plausible."
        )
    if found:
        doubts += [*found.warnings, *_autocorrelation(fit)]
    return replace(
        fit,
        uncertainty=found,
        unidentified=unidentified,
        bands=fit.bands if fit.filtering else _bands(fit, objective, found.draws if found else None),
        doubts=tuple(doubts),
        warnings=(*(warning for warning in fit.warnings if warning not in fit.doubts), *doubts),
    )


def _information(fit: Fit, objective: Objective) -> Information:
    point, width = objective.to_search(fit.point), objective.upper - objective.lower
    if fit.filtering is None:
        return information(objective, point, fit.loss)
    if (covariance := fit.filtering.covariance) is None:
        raise ComputationError("The filters failed too often near the estimates for intervals. Raise [fit] particles.")
    steps = np.minimum(1e-2 * np.sqrt(np.diag(covariance)), 1e-4 * width)
    centre = np.clip(point, objective.lower + steps, objective.upper - steps)
    return from_matrix(centre, steps, np.asarray(np.linalg.inv(covariance), dtype=np.float64), width)


def with_draws(fit: Fit, method: str | None, draws: int | None, scheduler: str | None = None) -> Fit:
    """The fit with draws of its parameters: those that it has, if they serve, or else new ones."""
    check_request(fit.objective(), method, draws, need_draws=True)
    if fit.uncertainty and fit.draws is not None:
        if method in (None, fit.uncertainty.method) and draws in (None, len(fit.draws)):
            return fit
        method = method or fit.uncertainty.method
    drawn = assess(fit, method or ("wald" if fit.filtering else "bootstrap"), draws, scheduler)
    if drawn.draws is None:
        raise ComputationError("Hardly any of the Wald approximation lies within the ranges. Use bootstrap or mcmc.")
    if drawn.filtering and drawn.uncertainty and drawn.uncertainty.method == "wald":
        # An ensemble weighs such draws by their likelihood, so it does not rest on the approximation.
        doubts, warnings = (
            tuple(x for x in part if x not in drawn.uncertainty.warnings) for part in (drawn.doubts, drawn.warnings)
        )
        return replace(drawn, doubts=doubts, warnings=warnings)
    return drawn


def _unidentified(fit: Fit, objective: Objective, local: Information, found: Uncertainty | None) -> set[str]:
    """Flat directions, and intervals that only a range brings to an end."""
    if found is None or found.method == "wald":
        return set(loose_names(objective, local))
    # The bootstrap stays near the estimate, so it can miss what the local check sees.
    loose = {*found.unidentified, *(loose_names if found.method == "bootstrap" else flat_names)(objective, local)}
    for parameter in fit.study.estimated:
        if parameter.name not in found.intervals:
            continue
        low, high = found.intervals[parameter.name]
        scaled = np.log if parameter.log else np.asarray
        share = (scaled(high) - scaled(low)) / (scaled(parameter.high) - scaled(parameter.low))
        reaches = is_at(low, parameter.low, parameter) or is_at(high, parameter.high, parameter)
        # An estimate pressed hard against a bound is pinned down, within its range.
        if share > 0.85 or (
            reaches and not ((parameter.name in fit.at_bound or found.method == "mcmc") and share < 0.1)
        ):
            loose.add(parameter.name)
    return loose


def _autocorrelation(fit: Fit) -> list[str]:
    found = []
    for name, residuals in fit.residuals.items():
        centred = residuals - residuals.mean()
        if len(centred) > 5 and (size := centred @ centred) > 0:
            lag_one = float(centred[1:] @ centred[:-1] / size)
            if lag_one > max(0.3, 2 / np.sqrt(len(centred))):
                found.append(f"{name} ({lag_one:.2f})")
    # Among many series, some will be so by chance.
    if len(found) <= len(fit.residuals) // 4:
        return []
    mend = "" if fit.study.chance.drifts else _drift_to_add(fit.study)
    return [
        f"The residuals are autocorrelated from one row to the next: {listed(found, 5)}. The model misses something "
        f"systematic, and the intervals will be too narrow.{mend}"
    ]


def _drift_to_add(study: Study) -> str:
    """Lines under which a rate wanders by 1% to 100%, and remembers about four rows."""
    x, sd = (
        next(name + "_" * i for i in range(9) if name + "_" * i not in study.scope.values) for name in ("x", "x_sd")
    )
    memory = float(f"{4 * np.nanmin([one.period for one in study.observations]):.2g}")
    low, high = (f"{spread * np.sqrt(2 / memory):.1g}" for spread in (0.01, 1))
    rate = next((one.name for one in study.estimated if one.name.casefold().startswith("beta")), "rate").partition("[")[
        0
    ]
    noise = "" if NOISES[study.observations[0].noise].is_likelihood else ' Give [observe] a noise, such as "negbin".'
    return (
        f' To let a rate wander, write {rate} * exp({x}) in its place, and add [drift] {x} = {{ sd = "{sd}", memory = '
        f'{memory:g} }} and [parameters] {sd} = {{ min = {low}, max = {high}, scale = "log" }}.{noise}'
    )


def _bands(fit: Fit, objective: Objective, draws: Floats | None) -> dict[str, Floats]:
    if draws is None:
        return {}
    predictions = objective.predictor(draws[:DRAWS], USUAL)
    noisy = with_noise(fit, predictions, np.random.default_rng([fit.seed, 4]))
    bands = {}
    for observation, prediction, new in zip(fit.study.observations, predictions, noisy, strict=True):
        if (solved := np.isfinite(new).all(axis=1)).any():
            model, data = (np.quantile(values[solved], LEVELS, axis=0) for values in (prediction.mean, new))
            bands[observation.name] = np.vstack([model, not_below_zero(observation.values, data)])
    return bands
