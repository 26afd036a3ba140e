"""The bootstrap: refit many data sets made from the fitted model, and take percentiles."""

from functools import partial

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError
from episwarm.executor import Executor
from episwarm.fitting.objective import Objective
from episwarm.fitting.prediction import Prediction
from episwarm.fitting.result import Fit, Uncertainty
from episwarm.fitting.uncertainty.information import Information, derived_slopes
from episwarm.fitting.uncertainty.resampling import percentile_intervals, with_derived, with_noise
from episwarm.kernel.solver import TIGHT
from episwarm.optimizers import descend

# Each task has its own random stream, so the draws do not depend on who runs it.
_TASK = 125
_RTOL = 1e-7  # A percentile needs four digits, not the estimate's seven.


def by_bootstrap(fit: Fit, objective: Objective, local: Information, draws: int, executor: Executor) -> Uncertainty:
    tasks = [(number, min(_TASK, draws - first)) for number, first in enumerate(range(0, draws, _TASK))]
    found = np.vstack(executor.map(partial(_refits, fit), tasks, "Bootstrap"))
    if len(found) < draws / 2:
        raise ComputationError(f"Only {len(found)} of {draws} bootstrap refits could be solved. Try a profile.")
    intervals = percentile_intervals(with_derived(objective, found))
    # A refit does not move along a flat direction, so its spread there would be falsely small.
    flat = local.undetermined(np.vstack([np.eye(len(objective.names)), derived_slopes(objective, local)]))
    for name in np.array([*objective.names, *fit.derived])[flat]:
        intervals.pop(name, None)
    failed = [f"{draws - len(found)} of {draws} bootstrap refits failed, and are left out."] * (len(found) < draws)
    return Uncertainty("bootstrap", intervals, draws=found, warnings=tuple(failed))


def _refits(fit: Fit, task: tuple[int, int]) -> Floats:
    """A local search from the estimate, for each of a batch of new data sets."""
    number, count = task
    objective = fit.objective()
    repeated = [
        Prediction(np.repeat(p.mean, count, axis=0), None if p.spread is None else np.repeat(p.spread, count, axis=0))
        for p in objective.predictor(fit.point[None], TIGHT)
    ]
    data = with_noise(fit, repeated, np.random.default_rng([fit.seed, 2, number]))
    starts = np.tile(objective.to_search(fit.point), (count, 1))
    points, losses, _ = descend(
        objective.local(data, _RTOL), starts, objective.lower, objective.upper, tolerance=1e-6, iterations=100
    )
    return objective.from_search(points[np.isfinite(losses)])
