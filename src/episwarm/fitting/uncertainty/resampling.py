"""New data as the fitted model would give them, and what many draws say."""

from collections.abc import Sequence

import numpy as np

from episwarm.arrays import Floats
from episwarm.fitting.objective import Objective
from episwarm.fitting.prediction import Prediction
from episwarm.fitting.result import Fit
from episwarm.results import Interval
from episwarm.study.data.observations import Observation

LEVELS = (0.025, 0.975)


def with_noise(
    fit: Fit, predictions: Sequence[Prediction], rng: np.random.Generator, rows: Sequence[Observation] = ()
) -> list[Floats]:
    """Add the likelihood's noise to each prediction or, where there is none, that series' own residuals.

    The predictions are of the fit's observations, or of these moved to other `rows`.
    """
    noisy, count = [], sum(len(observation.time) for observation in fit.study.observations)
    for observation, prediction in zip(rows or fit.study.observations, predictions, strict=True):
        noise = observation.noise_model
        if noise.draw:
            with np.errstate(all="ignore"):
                noisy.append(noise.draw(rng, prediction.mean, prediction.spread))
        else:
            residuals = observation.values - fit.expected[observation.name]
            centre = np.median(residuals) if observation.noise == "absolute" else residuals.mean()
            # Fitting makes residuals smaller than the errors behind them, by a factor that is itself uncertain.
            # Drawing it for each data set widens an interval from the normal's to Student's.
            factors = np.sqrt(count / rng.chisquare(max(count - len(fit.parameters), 1), (len(prediction.mean), 1)))
            noisy.append(prediction.mean + factors * rng.choice(residuals - centre, prediction.mean.shape))
    return noisy


def with_derived(objective: Objective, draws: Floats) -> dict[str, Floats]:
    """The draws of each parameter and of each derived quantity that is finite in all of them."""
    table = np.hstack([draws, objective.derived(draws)])
    names = [*objective.names, *objective.study.derived]
    return {name: column for name, column in zip(names, table.T, strict=True) if np.isfinite(column).all()}


def percentile_intervals(columns: dict[str, Floats]) -> dict[str, Interval]:
    ends = {name: np.quantile(column, LEVELS) for name, column in columns.items()}
    return {name: (float(low), float(high)) for name, (low, high) in ends.items()}


def not_below_zero(past: Floats, quantiles: Floats) -> Floats:
    """Symmetric noise can go below zero; a series that never has is taken to be a count."""
    return np.maximum(quantiles, 0) if past.min() >= 0 else quantiles
