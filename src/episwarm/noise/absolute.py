"""The absolute error."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.noise.interface import TINY, Noise


def _weight(y: Floats, mean: Floats, spread: None) -> Floats:
    """The parabola that touches |r| at r (reweighted least squares), kept finite where r is 0."""
    size = np.abs(mean - y)
    return np.asarray(1 / np.maximum(size, 1e-7 * size.mean(axis=-1, keepdims=True) + TINY))


NOISE = Noise(
    loss=lambda y, mean, _: np.abs(mean - y),
    slope=lambda y, mean, _: (mean - y) * _weight(y, mean, None),
    weight=_weight,
)
