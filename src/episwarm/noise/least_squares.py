"""The squared error."""

import numpy as np

from episwarm.noise.interface import Noise

NOISE = Noise(
    loss=lambda y, mean, _: (mean - y) ** 2,
    slope=lambda y, mean, _: 2 * (mean - y),
    weight=lambda y, mean, _: np.full_like(mean, 2.0),
)
