"""Normal errors."""

import numpy as np

from episwarm.noise.interface import Noise

NOISE = Noise(
    loss=lambda y, mean, sd: 0.5 * ((y - mean) / sd) ** 2 + np.log(sd) + 0.5 * np.log(2 * np.pi),
    slope=lambda y, mean, sd: (mean - y) / sd**2,
    weight=lambda y, mean, sd: 1 / sd**2,
    spread_weight=lambda y, mean, sd: np.full_like(mean, 2.0),
    draw=lambda rng, mean, sd: mean + sd * rng.standard_normal(mean.shape),
    spread_key="sd",
)
