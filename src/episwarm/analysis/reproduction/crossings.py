"""Where R0 is 1 as one thing varies."""

from collections.abc import Callable

import numpy as np

from episwarm.arrays import Floats


def crossings(r0_at: Callable[[Floats], Floats], grid: Floats, r0: Floats) -> list[float]:
    """Between the points of a `grid` at which R0 is known. A jump across 1 is no crossing."""
    found = grid[r0 == 1].tolist()
    between = np.flatnonzero((r0[:-1] - 1) * (r0[1:] - 1) < 0)
    if len(between):
        from scipy.optimize.elementwise import find_root

        ends, tolerances = (grid[between], grid[between + 1]), {"xrtol": 1e-12, "fatol": 1e-12}
        roots = find_root(lambda x: r0_at(x) - 1, ends, tolerances=tolerances, maxiter=40)
        found += roots.x[np.abs(roots.f_x) < 1e-6].tolist()
    return sorted(found)
