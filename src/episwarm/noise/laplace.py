"""Laplace errors, whose heavy tails forgive an outlier. Their scale is sd / √2."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.noise.interface import Noise

_ROOT_2 = np.sqrt(2)


def _weight(y: Floats, mean: Floats, sd: Floats) -> Floats:
    """Fisher's information. The loss itself has no curvature but at its corner."""
    return np.asarray(2 / sd**2 + 0 * mean)


NOISE = Noise(
    loss=lambda y, mean, sd: _ROOT_2 * np.abs(y - mean) / sd + np.log(_ROOT_2 * sd),
    slope=lambda y, mean, sd: _ROOT_2 * np.sign(mean - y) / sd,
    weight=_weight,
    spread_weight=lambda y, mean, sd: np.ones_like(mean),
    draw=lambda rng, mean, sd: mean + sd / _ROOT_2 * rng.laplace(size=mean.shape),
    spread_key="sd",
)
