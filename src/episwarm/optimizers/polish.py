"""The local polish that ends a search."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.descent import descend
from episwarm.optimizers.tally import Tally


def finish(tally: Tally, starts: Floats) -> None:
    """Polish, and leave the answer in the tally."""
    if tally.problem.local is None:
        refine(tally, starts[0])
        return
    points, losses, _ = descend(tally.counted(tally.problem.local), starts, tally.lower, tally.upper)
    tally.settle(points[losses.argmin()], losses.min())


def refine(tally: Tally, start: Floats) -> float:
    from scipy.optimize import minimize

    return float(
        minimize(
            lambda x: min(tally.score(x[None])[0], 1e300),
            start,
            method="Nelder-Mead",
            bounds=np.column_stack([tally.lower, tally.upper]),
            options={"xatol": 1e-8, "fatol": 1e-10},
        ).fun
    )
