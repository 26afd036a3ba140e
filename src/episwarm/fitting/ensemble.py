"""The ensemble that a fit gives."""

from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.fitting.filter.likelihood import final_particles
from episwarm.fitting.filter.particles import ParticleFilter
from episwarm.fitting.filter.smoothing import smoothed
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty import with_draws
from episwarm.simulation.ensemble import Ensemble, at_values

_SOURCES = {"wald": "the Wald approximation", "bootstrap": "the bootstrap", "mcmc": "the posterior"}
_MOST_FILTERS, _FEWEST_FILTERS = 128, 4


def ensemble_of(
    fit: Fit, draws: int | None = None, method: str | None = None, scheduler: str | None = None
) -> Ensemble:
    """Members as plausible as the data allow. With chance in the model, they stand at the last row of the data."""
    fit.study.all_values(fit.parameters)  # This refuses a fit of many regions.
    drawn = with_draws(fit, method, draws, scheduler)
    assert drawn.uncertainty
    assert drawn.uncertainty.draws is not None
    source, values = _SOURCES[drawn.uncertainty.method], drawn.uncertainty.draws
    found = Ensemble(fit.study, source, tuple(fit.parameters), values, fit.seed, fit.integrator, warnings=drawn.doubts)
    if not fit.filtering:
        return found
    # Each draw needs a filter of its own. Where many regions share the parameters, their spread hardly matters.
    filters = max(_FEWEST_FILTERS, _MOST_FILTERS // fit.filtering.regions) if fit.parameters else 2 * _FEWEST_FILTERS
    return _today(
        fit, replace(found, source="a particle filter" + f" and {source}" * bool(fit.parameters)), values[:filters]
    )


def at_estimates(fit: Fit, count: int = 1) -> Ensemble:
    """Members that all have the estimates. With chance in the model, they stand at the last row of the data."""
    ensemble = replace(at_values(fit.study, count, fit.seed, fit.parameters), integrator=fit.integrator)
    return _today(fit, ensemble, np.tile(fit.point, (2 * _FEWEST_FILTERS, 1))) if fit.filtering else ensemble


def _today(fit: Fit, ensemble: Ensemble, points: Floats) -> Ensemble:
    assert fit.filtering
    particles = final_particles(fit.filtering.particles, max(fit.filtering.regions, len(points) // 8))
    found = smoothed(ParticleFilter(fit.study, fit.integrator), points, particles, len(ensemble), (fit.seed, 25))
    lost = int(np.isinf(found.filtered.losses.sum(axis=1)).sum())
    warning = f"{lost} of {len(points)} filters collapsed, so the draws may be too sure. Raise [fit] particles."
    warnings = (*ensemble.warnings, *[warning] * (lost > len(points) / 10))
    return replace(
        ensemble, values=points[found.origins], present=found.present, history=found.history, warnings=warnings
    )
