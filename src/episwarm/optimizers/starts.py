"""Where restarts begin: all over the box, or a hop away from a minimum already found."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.box import by_magnitude

EVEN = -3.0  # a number of decades at which `by_magnitude` is even
_DECADES = np.array([EVEN, EVEN, EVEN, 2, 4, 6, 9, 13])


def scatter(count: int, lower: Floats, upper: Floats, rng: np.random.Generator) -> Floats:
    """Random points: some even over the box, the rest by orders of magnitude, for ranges that are far too wide."""
    shape = (count, len(lower))
    # Three points in four treat all ranges alike; the fourth allows that only some are too wide.
    mixed = rng.random((count, 1)) < 0.25
    decades = np.where(mixed, rng.choice(_DECADES, shape), rng.choice(_DECADES, (count, 1)))
    return by_magnitude(rng.random(shape), lower, upper, decades)


def hop(origins: Floats, lower: Floats, upper: Floats, rng: np.random.Generator) -> Floats:
    """A point for each origin: either some of its coordinates drawn afresh, or all of them scaled by about two."""
    count, dimensions = origins.shape
    fresh = rng.random(origins.shape) < min(0.3, 3 / dimensions)
    fresh[np.arange(count), rng.integers(dimensions, size=count)] = True
    redrawn = np.where(fresh, scatter(count, lower, upper, rng), origins)
    width = upper - lower
    reach = width / (np.maximum(np.abs(origins), width) + 1e-300)  # below 1 in a narrow range far from zero
    scaled = origins * np.exp(0.7 * reach * rng.standard_normal(origins.shape))
    return np.clip(np.where(rng.random((count, 1)) < 0.5, redrawn, scaled), lower, upper)
