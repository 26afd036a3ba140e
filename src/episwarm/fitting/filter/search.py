"""Maximise a likelihood that filters can only estimate: a swarm's short search, then the summit of a quadratic."""

from dataclasses import replace
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.fitting.filter.objective import PARTICLES, FilterObjective
from episwarm.fitting.filter.surface import NoisyLoss, Summit, summit
from episwarm.optimizers import Minimum

_MOST_PARTICLES = 2000
_VARIANCE = 0.3  # that is aimed for in each region's loss


def swarm_options(objective: FilterObjective, options: dict[str, Any]) -> dict[str, Any]:
    """Each score is a whole filter, so the defaults are small; and no polish can take derivatives of noise."""
    size = max(len(region.columns) for region in objective.regions)
    defaults = {"population": 8 + 4 * size, "iterations": 4 + 4 * size}
    chosen = {key: options[key] or value for key, value in defaults.items()} | {"polish": False}
    return options | chosen | ({"optimizer": "cma-es"} if options["optimizer"] == "auto" else {})


def noisy_loss(objective: FilterObjective) -> NoisyLoss:
    columns = [region.columns for region in objective.regions]
    return NoisyLoss(lambda x: objective.afresh(objective.from_search(x)), columns, objective.lower, objective.upper)


def finished(objective: FilterObjective, found: Minimum) -> tuple[Minimum, Summit | None]:
    if objective.study.spec.fit.particles is None:
        objective.particles = _enough_particles(objective, found.point)
    # The loss of many regions is noisier, so its first cloud is wider. They pin their shared parameters down so well
    # that last, larger rounds would change no answer.
    share, finish = (0.05, 8) if len(objective.regions) == 1 else (0.18, 1)
    cloud = np.diag((share * (objective.upper - objective.lower)) ** 2)
    top = summit(noisy_loss(objective), found.point, cloud, np.random.default_rng([objective.seed, 22]), finish)
    if top is None:
        return found, None
    history = np.vstack([found.history, [objective.evaluations, min(top.loss, found.value)]])
    return replace(found, point=top.point, value=top.loss, evaluations=objective.evaluations, history=history), top


def _enough_particles(objective: FilterObjective, point: Floats) -> int:
    """The variance of a loss falls as one over the particles."""
    losses = objective.afresh(objective.from_search(np.tile(point, (12, 1))))
    variance = losses.var(axis=0, ddof=1).mean() if np.isfinite(losses).all() else np.inf
    return 100 * round(float(np.clip(objective.particles * variance / _VARIANCE, PARTICLES, _MOST_PARTICLES)) / 100)
