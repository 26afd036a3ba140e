"""The quantiles of new data for one place: an ensemble run forward, and the noise of a report."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError, InputError
from episwarm.fitting.prediction import Prediction
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty.resampling import not_below_zero, with_noise
from episwarm.model.graph import names_in
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.forward import paths_of
from episwarm.simulation.paths import observing, row_edges
from episwarm.study import Study
from episwarm.study.data.observations import Observation

_SAMPLES = 10_000


def future_rows(study: Study, observation: Observation, origin: float, count: int) -> Observation:
    """The observation moved to the periods after `origin`, even if its own last rows are missing."""
    if np.isnan(observation.period):
        raise InputError(f"'{observation.name}' has a single row, which does not show how often it is reported.")
    last, period = observation.time[-1], observation.period
    late = int((origin - last) / period + 0.1)
    times = study.clock.periods_from(last, period, late + count)[late:]
    return replace(observation, time=times[1:], since=None if observation.since is None else times[:-1])


def scatter_parameters(fit: Fit) -> list[str]:
    """The estimates that say how much reports scatter, and nothing else, where draws take them for known."""
    if fit.study.chance or not fit.uncertainty or fit.uncertainty.method == "mcmc":
        return []
    observations, system = fit.study.observations, fit.study.system
    spreads = names_in(*(one.spread for one in observations if one.spread))
    others = names_in(*system.dynamics, *(one.expr for one in observations))
    return [name for name in fit.parameters if name in spreads and name not in others]


def student_levels(fit: Fit, levels: Sequence[float]) -> Floats:
    """The levels at which to read the draws, so that they hold as the given ones should.

    A scatter that is estimated from n rows by maximum likelihood is too small by √((n - p) / n), and is uncertain
    itself. For a linear model with normal noise, these levels give Student's intervals exactly.
    """
    from scipy.special import ndtr, stdtrit

    if not (scatter := scatter_parameters(fit)):
        return np.array(levels)
    rows = sum(len(one.time) for one in fit.study.observations) / len(scatter)
    freedom = max(rows - (len(fit.parameters) - len(scatter)) / len(scatter), 1)
    return np.asarray(ndtr(stdtrit(freedom, np.array(levels)) * np.sqrt(rows / freedom)))


def predictive_quantiles(
    fit: Fit, ensemble: Ensemble, coming: Sequence[Observation], levels: Sequence[float]
) -> tuple[list[Floats], list[str]]:
    """(levels, rows) for each of the fit's observations, moved to other times; and warnings."""
    values = ensemble.values.copy()
    for name in set(scatter_parameters(fit)).intersection(ensemble.names):
        values[:, ensemble.names.index(name)] = fit.parameters[name]
    ensemble = replace(ensemble, values=values).take(slice(_SAMPLES))
    paths = paths_of(ensemble, observing(ensemble.study, coming), row_edges(coming, ensemble.start))
    means = [paths.expected(one) for one in coming]
    solved = np.all([np.isfinite(mean).all(axis=1) for mean in means], axis=0)
    if solved.mean() < 0.9:
        raise ComputationError(
            f"The model blows up before the horizon in {1 - solved.mean():.0%} of the draws. Shorten it."
        )
    chosen = np.resize(np.flatnonzero(solved), _SAMPLES // solved.sum() * solved.sum())
    repeated = [
        Prediction(mean[chosen], paths.at(one.spread, one.time)[chosen] if one.spread else None)
        for one, mean in zip(coming, means, strict=True)
    ]
    samples, read_at = (
        with_noise(fit, repeated, np.random.default_rng([fit.seed, 5]), coming),
        student_levels(fit, levels),
    )
    quantiles = [
        not_below_zero(observation.values, np.quantile(sample, read_at, axis=0, method="inverted_cdf"))
        for observation, sample in zip(fit.study.observations, samples, strict=True)
    ]
    failed = f"{(~solved).sum()} of {len(solved)} draws blow up before the horizon, so the upper quantiles are too low."
    return quantiles, [failed] * (not solved.all())
