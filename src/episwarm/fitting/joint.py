"""The loss of many regions at once: the sum of theirs."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.executor import Executor
from episwarm.fitting.objective import Data, Objective
from episwarm.fitting.prediction import Prediction, Predictor
from episwarm.kernel.solver import TIGHT, Integrator
from episwarm.optimizers import Problem, search
from episwarm.study import Study
from episwarm.study.panel import regions_of


class _JointPredictor(Predictor):
    """In all else it is the first region's."""

    def __init__(self, objective: "JointObjective") -> None:
        first = objective.regions[0].study
        super().__init__(first, first.observations, objective.integrator)
        self._parts = [(r.columns, part.predictor) for r, part in zip(objective.regions, objective.parts, strict=True)]

    def __call__(self, points: Floats, rtol: float) -> list[Prediction]:
        return [one for columns, predictor in self._parts for one in predictor(points[:, columns], rtol)]


class JointObjective(Objective):
    """Each region is solved, and differentiated, in its own parameters alone, so the work is linear in the regions."""

    def __init__(self, study: Study, integrator: Integrator | None = None) -> None:
        self.regions = regions_of(study)
        super().__init__(study, integrator)

    @cached_property
    def parts(self) -> list[Objective]:
        return [Objective(region.study, self.integrator) for region in self.regions]

    @cached_property
    def predictor(self) -> Predictor:
        return _JointPredictor(self)

    def problem(self) -> Problem:
        """Without predictions, whose derivatives would solve every region for each parameter of any."""
        return replace(super().problem(), predictions=None)

    def quadratic(
        self, points: Floats, steps: Floats, data: Data | None = None, rtol: float = TIGHT, central: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        count, size = points.shape
        losses, gradients, curvatures = np.zeros(count), np.zeros((count, size)), np.zeros((count, size, size))
        for region, part in zip(self.regions, self.parts, strict=True):
            own, columns = data and data[region.rows], np.array(region.columns, dtype=np.intp)
            part = part.with_noises(self.noises[region.rows])
            loss, gradient, curvature = part.quadratic(points[:, columns], steps[:, columns], own, rtol, central)
            share = 1.0 if self.is_likelihood else part.count / self.count  # of a mean over all rows
            losses += share * loss
            gradients[:, columns] += share * gradient
            curvatures[:, columns[:, None], columns] += share * curvature
        return losses, gradients, curvatures


def region_by_region(
    objective: JointObjective, problem: Problem, executor: Executor, options: dict[str, Any]
) -> Floats:
    """A first guess for a panel: its best point with all regions alike, then each region's own parameters in turn.

    A search of all at once would have to be lucky in every region together.
    """
    names = [[one.name for one in region.study.estimated] for region in objective.regions]
    kinds = {name: None for own in names for name in own}
    alike = np.empty(len(objective.names), dtype=np.intp)
    for region, own in zip(objective.regions, names, strict=True):
        alike[region.columns] = [list(kinds).index(name) for name in own]
    first = np.unique(alike, return_index=True)[1]
    guess = None if problem.guess is None else problem.guess[first]
    tied = Problem(lambda points: problem.score(points[:, alike]), problem.lower[first], problem.upper[first], guess)
    point = _best(tied, options)[alike]
    items = [(region.study, point[region.columns]) for region in objective.regions]
    found = executor.map(partial(_on_its_own, type(objective), objective.integrator, options), items, "Each region")
    for region, best in zip(objective.regions, found, strict=True):
        point[region.columns] = best
    return point


def _on_its_own(
    kind: type[Objective], integrator: Integrator, options: dict[str, Any], item: tuple[Study, Floats]
) -> Floats:
    study, now = item
    whole, free = kind(study, integrator).problem(), [one.per_region for one in study.estimated]
    lower, upper = np.where(free, whole.lower, now), np.where(free, whole.upper, now)
    return _best(replace(whole, lower=lower, upper=upper, guess=now), options)


def _best(problem: Problem, options: dict[str, Any]) -> Floats:
    found = search(problem, **options)
    if found.interrupted:
        raise KeyboardInterrupt
    return found.point
