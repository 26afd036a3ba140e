"""The ensemble that a fit gives."""

from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.fitting.filter.likelihood import final_particles
from episwarm.fitting.filter.particles import ParticleFilter
from episwarm.fitting.filter.smoothing import smoothed
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty import with_draws
from episwarm.fitting.uncertainty.wald import normal_draws
from episwarm.simulation.ensemble import Ensemble, at_values

_SOURCES = {"wald": "the Wald approximation", "bootstrap": "the bootstrap", "mcmc": "the posterior"}
_MOST_FILTERS, _FEWEST_FILTERS, _ENOUGH = 128, 3, 15
_REPEATS = 8  # filters, where all have the same parameters


def ensemble_of(fit: Fit, draws: int | None = None, method: str | None = None) -> Ensemble:
    """Members as plausible as the data allow. With chance in the model, they stand at the last row of the data."""
    fit.study.all_values(fit.parameters)  # This refuses a fit of many regions.
    drawn = with_draws(fit, method, draws)
    assert drawn.uncertainty
    assert drawn.uncertainty.draws is not None
    source, values = _SOURCES[drawn.uncertainty.method], drawn.uncertainty.draws
    found = Ensemble(fit.study, source, tuple(fit.parameters), values, fit.seed, fit.integrator, warnings=drawn.doubts)
    if not fit.filtering:
        return found
    found = replace(found, source="a particle filter" + " and the spread of the estimates" * bool(fit.parameters))
    if not fit.parameters:
        return _today(fit, found, values[:_REPEATS])
    if drawn.uncertainty.method == "wald" and fit.filtering.regions == 1 and (proposal := _proposal(fit)):
        return _today(fit, found, *proposal)
    # Each draw needs a filter of its own. Where many regions share the parameters, their spread hardly matters.
    return _today(fit, found, values[: max(_FEWEST_FILTERS, _MOST_FILTERS // fit.filtering.regions)])


def at_estimates(fit: Fit, count: int = 1) -> Ensemble:
    """Members that all have the estimates. With chance in the model, they stand at the last row of the data."""
    ensemble = replace(at_values(fit.study, count, fit.seed, fit.parameters), integrator=fit.integrator)
    return _today(fit, ensemble, np.tile(fit.point, (_REPEATS, 1))) if fit.filtering else ensemble


def _proposal(fit: Fit) -> tuple[Floats, Floats] | None:
    """Draws from a widened Wald approximation, and its log density at each."""
    assert fit.filtering
    assert fit.filtering.covariance is not None
    objective, size = fit.objective(), len(fit.parameters)
    centre, covariance = objective.to_search(fit.point), (1 + 2 / size) * fit.filtering.covariance
    if (points := normal_draws(objective, centre, covariance, _MOST_FILTERS * (1 + size // 4), fit.seed + 1)) is None:
        return None
    shifts = objective.to_search(points) - centre
    return points, -0.5 * np.einsum("ij,ji->i", shifts, np.linalg.solve(covariance, shifts.T))


def _today(fit: Fit, ensemble: Ensemble, points: Floats, density: Floats | None = None) -> Ensemble:
    assert fit.filtering
    particles = final_particles(fit.filtering.particles, max(fit.filtering.regions, len(points) // 8))
    particles //= 2 if len(points) >= _MOST_FILTERS else 1
    filter_ = ParticleFilter(fit.study, fit.integrator)
    found = smoothed(filter_, points, particles, len(ensemble), (fit.seed, 25), density)
    shares = np.bincount(found.origins) / len(ensemble)
    effective, warnings = 1 / (shares @ shares), ensemble.warnings
    if effective < 0.9 * min(len(points), len(ensemble), _ENOUGH):
        warnings += (
            f"The draws rest on about {effective:.0f} of {len(points)} filters, so they may be too sure. Raise [fit] "
            "particles, or use --uncertainty mcmc.",
        )
    values = points[found.origins]
    return replace(ensemble, values=values, present=found.present, history=found.history, warnings=warnings)
