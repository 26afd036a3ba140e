"""How far a fit can be trusted: one file a method."""

from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError, InputError, check_count, listed, suggest
from episwarm.executor import Executor
from episwarm.fitting.knots import held
from episwarm.fitting.objective import Objective
from episwarm.fitting.result import METHODS, Fit, Uncertainty
from episwarm.fitting.uncertainty.bootstrap import by_bootstrap
from episwarm.fitting.uncertainty.information import (
    Information,
    flat_names,
    freedom,
    information,
    loose_names,
    unidentified_warning,
)
from episwarm.fitting.uncertainty.mcmc import by_mcmc
from episwarm.fitting.uncertainty.profile import by_profile
from episwarm.fitting.uncertainty.resampling import LEVELS, not_below_zero, with_noise
from episwarm.fitting.uncertainty.wald import by_wald
from episwarm.kernel.solver import USUAL
from episwarm.study.ranges import is_at

DRAWS, FEWEST_DRAWS, MOST_DRAWS = 1000, 100, 100_000


def check_request(objective: Objective, method: str | None, draws: int | None, need_draws: bool = False) -> None:
    if need_draws and method == "profile":
        raise InputError("A profile gives no draws of the parameters. Use bootstrap, mcmc or wald here.")
    if method is not None and method not in METHODS:
        raise InputError(f"There is no uncertainty method '{method}'. {suggest(str(method), METHODS)}")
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
    local = information(objective, objective.to_search(fit.point), fit.loss)
    found = None
    if method == "bootstrap":
        with Executor(scheduler) as executor:
            found = by_bootstrap(fit, objective, local, draws or DRAWS, executor)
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
        bands=_bands(fit, objective, found.draws) if found and found.draws is not None else {},
        doubts=tuple(doubts),
        warnings=(*(warning for warning in fit.warnings if warning not in fit.doubts), *doubts),
    )


def with_draws(fit: Fit, method: str | None, draws: int | None, scheduler: str | None = None) -> Fit:
    """The fit with draws of its parameters: those that it has, if they serve, or else new ones."""
    check_request(fit.objective(), method, draws, need_draws=True)
    if fit.uncertainty and fit.draws is not None:
        if method in (None, fit.uncertainty.method) and draws in (None, len(fit.draws)):
            return fit
        method = method or fit.uncertainty.method
    drawn = assess(fit, method or "bootstrap", draws, scheduler)
    if drawn.draws is None:
        raise ComputationError("Hardly any of the Wald approximation lies within the ranges. Use bootstrap or mcmc.")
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
    if not found:
        return []
    return [
        f"The residuals are autocorrelated from one row to the next: {listed(found, 5)}. The model misses something "
        "systematic, and the intervals will be too narrow."
    ]


def _bands(fit: Fit, objective: Objective, draws: Floats) -> dict[str, Floats]:
    predictions = objective.predictor(draws[:DRAWS], USUAL)
    noisy = with_noise(fit, objective, predictions, np.random.default_rng([fit.seed, 4]))
    bands = {}
    for observation, prediction, new in zip(fit.study.observations, predictions, noisy, strict=True):
        if (solved := np.isfinite(new).all(axis=1)).any():
            model, data = (np.quantile(values[solved], LEVELS, axis=0) for values in (prediction.mean, new))
            bands[observation.name] = np.vstack([model, not_below_zero(observation, data)])
    return bands
