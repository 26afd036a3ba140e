"""The loss of a model with chance inside: minus the log of the marginal likelihood, as filters estimate it."""

from functools import cached_property, partial

import numpy as np

from episwarm.arrays import Floats
from episwarm.executor import Executor
from episwarm.fitting.filter.particles import ParticleFilter
from episwarm.fitting.joint import JointObjective
from episwarm.fitting.objective import Data
from episwarm.kernel.solver import USUAL, Integrator
from episwarm.kernel.threads import in_chunks
from episwarm.noise import NOISES
from episwarm.optimizers import Problem
from episwarm.study import Study

PARTICLES = 200  # for a search, unless the study says
_CHUNK = 8192  # particles that move together
# To a search, a row that no particle could have given is very bad, but several such rows are worse.
_LOST_ROW = 1e6


class FilterObjective(JointObjective):
    """A call gives every point the same random numbers, so it is a function of the point alone."""

    def __init__(self, study: Study, integrator: Integrator | None = None) -> None:
        super().__init__(study, integrator)
        if not self.is_likelihood:
            raise study.document.error(
                ("observe", next(iter(study.spec.observe))),
                f"with [drift] or [stochastic], a filter weighs each row by its likelihood. Set noise to one of "
                f"{', '.join(name for name, noise in NOISES.items() if noise.is_likelihood)}.",
            )
        self.particles, self.seed = study.spec.fit.particles or PARTICLES, study.spec.fit.seed
        self.cluster: Executor | None = None
        self.evaluations = self._calls = 0

    @cached_property
    def filters(self) -> list[ParticleFilter]:
        return [ParticleFilter(region.study, self.integrator) for region in self.regions]

    def losses(self, points: Floats, rtol: float = USUAL, data: Data | None = None) -> Floats:
        return np.asarray(_infinite_if_lost(self.by_region(points, (self.seed, 20), common=True)).sum(axis=1))

    def afresh(self, points: Floats) -> Floats:
        """(points, regions), each with random numbers of its own that no other call has."""
        self._calls += 1
        return _infinite_if_lost(self.by_region(points, (self.seed, 21, self._calls), common=False))

    def problem(self) -> Problem:
        def score(points: Floats) -> Floats:
            return np.asarray(self.by_region(self.from_search(points), (self.seed, 20), common=True).sum(axis=1))

        return Problem(score, self.lower, self.upper, self.guess())

    def by_region(self, points: Floats, seed: tuple[int, ...], common: bool) -> Floats:
        self.evaluations += len(points)
        size = max(1, _CHUNK // self.particles)
        size = -(-len(points) // -(-len(points) // size)) if len(points) else 1  # chunks of like size
        tasks = [
            (number, points[first : first + size, region.columns], (*seed, number, 0 if common else first))
            for number, region in enumerate(self.regions)
            for first in range(0, len(points), size)
        ]
        if self.cluster:
            work = partial(_on_a_worker, self.integrator, self.particles, common)
            found = self.cluster.map(work, [(self.regions[n].study, *rest) for n, *rest in tasks], "Filtering")
        else:
            found, filters = [np.empty(0)] * len(tasks), self.filters

            def on_a_thread(which: slice) -> None:
                number, own, stream = tasks[which.start]
                found[which.start] = _losses(filters[number], own, self.particles, stream, common)

            in_chunks(on_a_thread, len(tasks), 1)
        return np.concatenate([np.empty(0), *found]).reshape(len(self.regions), len(points)).T


def _losses(filter_: ParticleFilter, points: Floats, particles: int, seed: tuple[int, ...], common: bool) -> Floats:
    losses = filter_.run(points, particles, np.random.default_rng(seed), common).losses
    return np.asarray(np.minimum(losses, _LOST_ROW).sum(axis=1))


def _on_a_worker(
    integrator: Integrator, particles: int, common: bool, task: tuple[Study, Floats, tuple[int, ...]]
) -> Floats:
    study, points, seed = task
    return _losses(ParticleFilter(study, integrator), points, particles, seed, common)


def _infinite_if_lost(losses: Floats) -> Floats:
    return np.where(losses < 0.99 * _LOST_ROW, losses, np.inf)
