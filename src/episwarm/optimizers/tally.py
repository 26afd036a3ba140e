"""The one place where points are scored and counted, and the loop that drives every swarm."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.errors import InputError
from episwarm.optimizers.problem import Local, Problem, Proposals


class BudgetSpent(Exception):
    """Ends a search from within, however deep in a library it is."""


def drive(proposals: Proposals, score: Callable[[Floats], Floats]) -> None:
    """Score what a swarm proposes until it has no more to propose."""
    with suppress(StopIteration):
        points = next(proposals)
        while True:
            points = proposals.send(score(points))


def failures_last(scores: Floats) -> Floats:
    """The scores with +infinity for all that are not finite."""
    return np.where(np.isfinite(scores), scores, np.inf)


class Tally:
    """The state of one search: its evaluations, its best point, its history, and where its restarts ended."""

    def __init__(self, problem: Problem, budget: int | None, trace: bool) -> None:
        self.problem = problem
        self.lower, self.upper = problem.lower, problem.upper
        self.budget = budget
        self.evaluations = 0
        self.point = problem.lower / 2 + problem.upper / 2
        self.value = np.inf
        self.history: list[tuple[int, float]] = []
        self.traced: list[Floats] | None = [] if trace else None
        self.restarts = self.agreed = 0
        self.ends = np.empty((0, len(problem.lower)))

    def score(self, points: Floats) -> Floats:
        """The problem's scores. Raises BudgetSpent once the budget allows no more."""
        allowed = points if self.budget is None else points[: self.budget - self.evaluations]
        if not len(allowed):
            raise BudgetSpent
        scores = np.asarray(self.problem.score(allowed.copy()), dtype=float)
        if scores.shape != (len(allowed),):
            raise InputError(
                f"The function must give one score for each row of its argument: for an array of shape "
                f"{allowed.shape} it gave shape {scores.shape}, not ({len(allowed)},)."
            )
        scores = self._record(allowed, scores, len(allowed))
        if len(allowed) < len(points):
            raise BudgetSpent
        return scores

    def score_generation(self, points: Floats) -> Floats:
        """As `score`, for points that belong in the trace."""
        scores = self.score(points)
        if self.traced is not None:
            self.traced.append(points)
        return scores

    def counted(self, local: Local) -> Local:
        """The same local model, with its solves counted here."""

        def score(points: Floats, which: Ints) -> Floats:
            self._afford(len(points))
            return self._record(points, local.score(points, which), len(points))

        def quadratic(points: Floats, steps: Floats, which: Ints) -> tuple[Floats, Floats, Floats]:
            cost = len(points) + points.size
            self._afford(cost)
            loss, gradient, curvature = local.quadratic(points, steps, which)
            return self._record(points, loss, cost), gradient, curvature

        return Local(score, quadratic)

    def predicted(self, points: Floats, tight: bool = False) -> tuple[Floats, Floats]:
        """The losses and predictions of a problem that has them, with the solves counted here."""
        assert self.problem.predictions is not None
        self._afford(len(points))
        losses, values = self.problem.predictions.predict(points, tight)
        return self._record(points, losses, len(points)), values

    def settle(self, point: Floats, value: float) -> None:
        """Take a polished point as the answer, even where a solver's error had let a rougher one score lower."""
        if np.isfinite(value):
            self.point, self.value = point.copy(), float(value)

    def _afford(self, cost: int) -> None:
        if self.budget is not None and self.evaluations + cost > self.budget:
            raise BudgetSpent

    def _record(self, points: Floats, scores: Floats, cost: int) -> Floats:
        scores = failures_last(scores)
        best = scores.argmin()
        if scores[best] < self.value:
            self.point, self.value = points[best].copy(), float(scores[best])
        self.evaluations += cost
        self.history.append((self.evaluations, self.value))
        return scores
