"""From the unit cube to a problem's ranges, evenly or by orders of magnitude."""

import numpy as np

from episwarm.arrays import Floats


def evenly(unit: Floats, lower: Floats, upper: Floats) -> Floats:
    """The points at these shares of each range. Shares of 0 and 1 give the bounds exactly."""
    return np.minimum(np.maximum((1 - unit) * lower + unit * upper, lower), upper)


def shares(points: Floats, lower: Floats, upper: Floats) -> Floats:
    """The inverse of `evenly`."""
    return np.clip((points - lower) / np.where(upper > lower, upper - lower, 1), 0, 1)


def by_magnitude(unit: Floats, lower: Floats, upper: Floats, decades: Floats | float) -> Floats:
    """Like `evenly`, but giving equal room to each of the top `decades` orders of magnitude, of either sign.

    The map is even in asinh(x / knee): logarithmic above the knee, and linear through zero.
    """
    knee = np.maximum(np.maximum(np.abs(lower), np.abs(upper)), 1e-280) * 10.0**-decades
    points = knee * np.sinh(evenly(unit, np.arcsinh(lower / knee), np.arcsinh(upper / knee)))
    return np.clip(points, lower, upper)
