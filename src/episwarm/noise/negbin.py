"""Negative binomial counts, of variance mean + mean² / size."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.noise import poisson
from episwarm.noise.interface import TINY, Noise
from episwarm.noise.poisson import draw_counts, expected_count


def _size(size: Floats) -> Floats:
    """Beyond this the distribution is Poisson's; at or below 0 there is none."""
    return np.where(size > 0, np.minimum(size, 1e15), np.nan)


def _loss(y: Floats, mean: Floats, size: Floats) -> Floats:
    from scipy.special import betaln

    mean, size = expected_count(mean), _size(size)
    # A difference of log-gammas would lose every digit at a large size.
    ways = betaln(y + 1, size) + np.log(y + size)
    return np.asarray(ways + size * np.log1p(mean / size) + y * np.log1p(size / (mean + (y == 0))))


def _variance(mean: Floats, size: Floats) -> Floats:
    mean = np.maximum(mean, TINY)
    return np.asarray(mean * (1 + mean / _size(size)))


NOISE = Noise(
    loss=_loss,
    slope=lambda y, mean, size: (np.maximum(mean, TINY) - y) / _variance(mean, size),
    weight=lambda y, mean, size: 1 / _variance(mean, size),
    # No closed form exists; this is the value for a normal of the same variance.
    spread_weight=lambda y, mean, size: 0.5 * (mean / (expected_count(mean) + _size(size))) ** 2,
    draw=lambda rng, mean, size: draw_counts(rng, mean * rng.gamma(_size(size), 1 / _size(size), mean.shape)),
    spread_key="size",
    discrete=True,
    impossible=poisson.NOISE.impossible,
)
