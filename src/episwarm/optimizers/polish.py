"""The local polish that ends a search."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.levenberg_marquardt import descend
from episwarm.optimizers.quasi_newton import refine
from episwarm.optimizers.tally import Tally


def finish(tally: Tally, starts: Floats) -> None:
    """Polish, and leave the answer in the tally. Without a local model, only the best point so far is polished."""
    if tally.problem.local is None:
        tally.settle(*refine(tally.score, tally.point, tally.lower, tally.upper))
        return
    rough, tight = tally.counted(tally.problem.rough or tally.problem.local), tally.counted(tally.problem.local)
    points, losses, _ = descend(rough, starts, tally.lower, tally.upper, tolerance=1e-8, record=tally.value)
    tally.ends = np.vstack([tally.ends, points])
    best = points[losses.argmin(), None]
    points, losses, _ = descend(tight, best, tally.lower, tally.upper, tolerance=1e-12, central=True)
    tally.settle(points[0], losses[0])
