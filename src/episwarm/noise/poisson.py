"""Poisson counts."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.noise.interface import TINY, Noise


def expected_count(mean: Floats) -> Floats:
    # A solver leaves a count that has died out a hair either side of 0.
    return np.maximum(mean, 0)


def draw_counts(rng: np.random.Generator, mean: Floats) -> Floats:
    # NumPy's Poisson sampler ends near 9e18, where its scatter is lost in rounding anyway.
    return np.where(mean < 1e18, rng.poisson(np.clip(np.nan_to_num(mean), 0, 1e18)), mean)


def _loss(y: Floats, mean: Floats, spread: None) -> Floats:
    from scipy.special import gammaln

    mean = expected_count(mean)
    return np.asarray(mean - y * np.log(mean + (y == 0)) + gammaln(y + 1))


NOISE = Noise(
    loss=_loss,
    slope=lambda y, mean, _: 1 - y / np.maximum(mean, TINY),
    weight=lambda y, mean, _: 1 / np.maximum(mean, TINY),
    draw=lambda rng, mean, _: draw_counts(rng, mean),
    discrete=True,
    impossible={
        "a negative count": lambda y: y < 0,
        "a count that is not whole": lambda y: np.abs(y - np.round(y)) > 1e-9,
    },
)
