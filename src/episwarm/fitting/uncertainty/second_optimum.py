"""A second optimum that fits about as well. Every kind of interval starts at the estimate, and would miss it."""

import numpy as np

from episwarm.arrays import Bools, Floats
from episwarm.fitting.objective import Objective
from episwarm.fitting.uncertainty.information import Z95, freedom, information, profile_threshold
from episwarm.optimizers import descend

_MOST_TRIED = 8
_PROMISING = 10  # allowances above the best loss: a search drops a run that lags before it has converged


@np.errstate(all="ignore")
def second_optimum(objective: Objective, point: Floats, loss: float, ends: Floats) -> dict[str, float]:
    """The values in which it differs plainly from the estimate. `ends` are where the search's other runs stopped."""
    ends = ends[(np.abs(ends - point) > 0.01 * np.abs(point)).any(axis=1)]
    if not len(ends) or not (objective.is_likelihood or freedom(objective) > 0):
        return {}
    allowance, losses = profile_threshold(objective, point, loss), objective.losses(objective.from_search(ends))
    if not len(ends := ends[np.argsort(losses)][np.sort(losses) < loss + _PROMISING * allowance]):
        return {}
    local = information(objective, point, loss)
    reach = np.maximum(2 * Z95 * local.errors, 0.01 * np.abs(point))
    reach[local.undetermined(np.eye(len(point)))] = np.inf  # A flat direction is reported as such.

    def differing(points: Floats) -> Bools:
        return np.asarray(np.abs(points - point) > reach)

    if not len(starts := ends[differing(ends).any(axis=1)][:_MOST_TRIED]):
        return {}
    points, losses, _ = descend(objective.local(), starts, objective.lower, objective.upper, tolerance=1e-8)
    losses[~differing(points).any(axis=1)] = np.inf
    if not losses.min() < loss + allowance:
        return {}
    best = points[losses.argmin()]
    named = zip(objective.names, objective.from_search(best).tolist(), differing(best), strict=True)
    return {name: value for name, value, differs in named if differs}
