"""The default search: restarts until enough of them agree."""

import numpy as np

from episwarm.optimizers.box import by_magnitude
from episwarm.optimizers.descent import descend
from episwarm.optimizers.polish import refine
from episwarm.optimizers.tally import Tally


def auto(tally: Tally, population: int | None, iterations: int | None, rng: np.random.Generator) -> None:
    """Search, and leave the best point in the tally."""
    ends: list[float] = []
    for _ in range(8):
        count = population or 512
        decades = rng.choice([-2.0, -2, 2, 4, 8], (count, 1))
        points = by_magnitude(rng.random((count, len(tally.lower))), tally.lower, tally.upper, decades)
        if tally.problem.guess is not None and not ends:
            points[0] = tally.problem.guess
        starts = points[np.argsort(tally.score(points))[:16]]
        if tally.problem.local is None:
            ends.append(refine(tally, starts[0]))
        else:
            local = tally.counted(tally.problem.local)
            ends.extend(descend(local, starts, tally.lower, tally.upper, tolerance=1e-7)[1])
        tally.restarts = len(ends)
        tally.agreed = int(np.sum(np.array(ends) <= min(ends) + 1e-5 * abs(min(ends)) + 1e-12))
        if tally.agreed >= 4:
            return
