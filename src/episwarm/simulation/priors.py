"""An ensemble from the priors, for a study with no data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError
from episwarm.simulation.ensemble import Ensemble
from episwarm.study import Study
from episwarm.study.dynamics.ranges import Prior, Range


def from_priors(study: Study, count: int, seed: int = 0) -> Ensemble:
    """A Latin hypercube: each parameter's draws fall one in each of `count` equally likely slices of its prior."""
    rng, size = np.random.default_rng([seed, 11]), len(study.estimated)
    slices = rng.permuted(np.tile(np.arange(count), (size, 1)), axis=1).T
    values = prior_quantiles(study.estimated, (slices + rng.random((count, size))) / count)
    return Ensemble(study, "the priors", tuple(parameter.name for parameter in study.estimated), values, seed)


def prior_quantiles(parameters: Sequence[Range], levels: Floats) -> Floats:
    """Points of the unit cube as parameter values. A prior is cut at the range; without one, the law is uniform."""
    values = np.empty_like(levels)
    for i, parameter in enumerate(parameters):
        if parameter.prior is None:
            values[:, i] = parameter.low + levels[:, i] * (parameter.high - parameter.low)
            continue
        law = _law(parameter.prior)
        # Far in the upper tail the distribution function rounds to 1, and its complement does not.
        to_level, to_value = (law.sf, law.isf) if law.cdf(parameter.low) > 0.5 else (law.cdf, law.ppf)
        first, last = to_level([parameter.low, parameter.high])
        if first == last:
            raise InputError(f"The prior of {parameter.name} gives its range no weight. Mend the prior or the range.")
        values[:, i] = np.clip(to_value(first + levels[:, i] * (last - first)), parameter.low, parameter.high)
    return values


def _law(prior: Prior) -> Any:
    from scipy import stats

    a, b = (*prior.arguments, 0.0)[:2]
    match prior.family:
        case "normal":
            return stats.norm(a, b)
        case "lognormal":
            return stats.lognorm(b, scale=np.exp(a))
        case "exponential":
            return stats.expon(scale=1 / a)
        case "gamma":
            return stats.gamma(a, scale=1 / b)
        case "laplace":
            return stats.laplace(a, b)
        case "loglaplace":
            return stats.loglaplace(1 / b, scale=np.exp(a))
        case "cauchy":
            return stats.cauchy(a, b)
        case "rayleigh":
            return stats.rayleigh(scale=a)
        case "loguniform":
            return stats.loguniform(a, b)
    return stats.beta(a, b)
