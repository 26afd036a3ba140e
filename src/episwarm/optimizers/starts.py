"""Where restarts begin: all over the box, or a hop away from a minimum already found."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.box import by_magnitude

EVEN = -3.0  # a number of decades at which `by_magnitude` is even
_DECADES = np.array([EVEN, 2, 4, EVEN, 6, 9, 13])


def scatter(groups: int, each: int, lower: Floats, upper: Floats, rng: np.random.Generator) -> Floats:
    """Random points of shape (groups, each, d).

    Each group has its own idea of how many orders of magnitude too wide the ranges are, from none to 13. Every
    eighth group allows that only some ranges are too wide.
    """
    decades = rng.choice(_DECADES, (groups, each, len(lower)))
    kinds = (np.arange(groups) + rng.integers(len(_DECADES) + 1)) % (len(_DECADES) + 1)
    alike = kinds < len(_DECADES)
    decades[alike] = _DECADES[kinds[alike], None, None]
    return by_magnitude(rng.random(decades.shape), lower, upper, decades)


def hop(origins: Floats, lower: Floats, upper: Floats, rng: np.random.Generator) -> Floats:
    """A point for each origin: either some of its coordinates drawn afresh, or all of them scaled by about two."""
    count, dimensions = origins.shape
    fresh = rng.random(origins.shape) < min(0.3, 3 / dimensions)
    fresh[np.arange(count), rng.integers(dimensions, size=count)] = True
    redrawn = np.where(fresh, scatter(count, 1, lower, upper, rng)[:, 0], origins)
    width = upper - lower
    reach = width / (np.maximum(np.abs(origins), width) + 1e-300)  # below 1 in a narrow range far from zero
    scaled = origins * np.exp(0.7 * reach * rng.standard_normal(origins.shape))
    return np.clip(np.where(rng.random((count, 1)) < 0.5, redrawn, scaled), lower, upper)
