"""The ensemble that a fit gives."""

from dataclasses import replace

from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty import with_draws
from episwarm.simulation.ensemble import Ensemble, at_values

_SOURCES = {"wald": "the Wald approximation", "bootstrap": "the bootstrap", "mcmc": "the posterior"}


def ensemble_of(
    fit: Fit, draws: int | None = None, method: str | None = None, scheduler: str | None = None
) -> Ensemble:
    """Members as plausible as the data allow. With chance in the model, they stand at the last row of the data."""
    drawn = with_draws(fit, method, draws, scheduler)
    assert drawn.uncertainty
    assert drawn.draws is not None
    source = _SOURCES[drawn.uncertainty.method]
    return Ensemble(
        fit.study, source, tuple(fit.parameters), drawn.draws, fit.seed, fit.integrator, warnings=drawn.doubts
    )


def at_estimates(fit: Fit, count: int = 1) -> Ensemble:
    """Members that all have the estimates. With chance in the model, they stand at the last row of the data."""
    ensemble = at_values(fit.study, count, fit.seed, fit.parameters)
    return replace(ensemble, integrator=fit.integrator)
