"""Laplace errors in the logarithm. The model is the median, and sd that of the logarithm."""

import numpy as np

from episwarm.noise import laplace, lognormal
from episwarm.noise.interface import Noise

NOISE = Noise(
    loss=lambda y, mean, sd: laplace.NOISE.loss(np.log(y), np.log(mean), sd) + np.log(y),
    slope=lambda y, mean, sd: laplace.NOISE.slope(y, mean, sd) / mean,
    weight=lambda y, mean, sd: laplace.NOISE.weight(y, mean, sd) / mean**2,
    spread_weight=laplace.NOISE.spread_weight,
    draw=lambda rng, mean, sd: mean * np.exp(sd / np.sqrt(2) * rng.laplace(size=mean.shape)),
    spread_key="sd",
    impossible=lognormal.NOISE.impossible,
)
