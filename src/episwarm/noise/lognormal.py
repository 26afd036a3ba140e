"""Lognormal errors. The model is the median, and sd that of the logarithm."""

import numpy as np

from episwarm.noise import normal
from episwarm.noise.interface import Noise

NOISE = Noise(
    loss=lambda y, mean, sd: normal.NOISE.loss(np.log(y), np.log(mean), sd) + np.log(y),
    slope=lambda y, mean, sd: np.log(mean / y) / (mean * sd**2),
    weight=lambda y, mean, sd: 1 / (mean * sd) ** 2,
    spread_weight=lambda y, mean, sd: np.full_like(mean, 2.0),
    draw=lambda rng, mean, sd: mean * np.exp(sd * rng.standard_normal(mean.shape)),
    spread_key="sd",
    impossible={"zero or a negative value": lambda y: y <= 0},
)
