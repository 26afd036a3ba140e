"""Search the weights for the plan with the least goal among those that meet the targets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.control.limits import SLACK
from episwarm.control.problem import Problem
from episwarm.control.weights.candidates import CandidatePlans
from episwarm.optimizers import Problem as Box
from episwarm.optimizers import search
from episwarm.study.control_problem import Limit
from episwarm.study.measures import Measure

_STEP = 2e-4  # for differences, in the unit cube


class Search:
    """Remembers every trial. A row of `values` is the goal, then each target's measure, on the candidates' grid."""

    def __init__(
        self,
        candidates: CandidatePlans,
        problem: Problem,
        goal: Sequence[Measure],
        targets: Sequence[Limit],
        scales: Floats,
        size: int,
    ) -> None:
        self.candidates, self.scales, self.failures = candidates, scales, 0
        self._goal = [problem.measures.index(measure) for measure in goal]
        self._targets = [problem.measures.index(target.measure) for target in targets]
        self._low, self._high = np.array([[x.low, x.high] for x in targets]).reshape(-1, 2).T
        self.points, self.values = np.empty((0, size)), np.empty((0, 1 + len(targets)))
        self.offsets = np.zeros(len(targets))  # what simulation adds to the grid's measures, near the best point

    def __call__(self, points: Floats) -> Floats:
        if len(points) > 1 and not self.candidates.quick:  # One at a time, so that Ctrl-C loses none.
            return np.vstack([self(point[None]) for point in points])
        measured = self.candidates.run(points)
        values = np.column_stack([measured[:, self._goal].sum(axis=1), measured[:, self._targets]])
        self.failures += int(np.isnan(values[:, 0]).sum())
        self.points, self.values = np.vstack([self.points, points]), np.vstack([self.values, values])
        return values

    def _margins(self, values: Floats) -> Floats:
        """How far inside each bound of each target, as a share of it."""
        reached = values[..., 1:] + self.offsets
        both = np.concatenate([(reached - self._low) / self.scales, (self._high - reached) / self.scales], axis=-1)
        return both[..., np.isfinite(np.append(self._low, self._high))]

    def misses(self, values: Floats) -> Floats:
        missed = np.maximum(-self._margins(values) - SLACK / 100, 0).sum(axis=-1)
        return np.where(np.isfinite(values).all(axis=-1), missed, np.inf)

    def ranking(self) -> Ints:
        """The candidates' numbers, best first."""
        return np.asarray(np.lexsort((self.values[:, 0], self.misses(self.values))))

    @property
    def best(self) -> int:
        return int(self.ranking()[0])

    @property
    def history(self) -> Floats:
        """(n, 2): the candidates so far, and the least goal among those that met the targets."""
        least = np.minimum.accumulate(np.where(self.misses(self.values) == 0, self.values[:, 0], np.inf))
        rows = np.flatnonzero(np.isfinite(least) & np.append(least[0] < np.inf, least[1:] < least[:-1]))
        rows = np.union1d(rows, [len(least) - 1] if len(rows) else rows)
        return np.column_stack([rows + 1, least[rows]])

    def swarm(self, options: Mapping[str, Any]) -> None:
        """Any plan that meets the targets beats any that does not, and the latter rank by how far they miss."""
        optimizer, quick = options["optimizer"], self.candidates.quick
        population, iterations = (
            ((32, 12) if quick else (8, 4)) if optimizer == "auto" else (20, 50) if quick else (10, 10)
        )
        ceiling = 0.0

        def score(points: Floats) -> Floats:
            nonlocal ceiling
            values = self(points)
            ceiling = ceiling or 1e3 * np.abs(values[np.isfinite(values[:, 0]), 0]).max(initial=0)
            misses = self.misses(values)
            return np.where(misses > 0, (ceiling or 1) * (1 + misses), values[:, 0])

        size = self.points.shape[1]
        found = search(
            Box(score, np.zeros(size), np.ones(size)),
            optimizer="particle-swarm" if optimizer == "auto" else optimizer,
            population=population if options["population"] is None else options["population"],
            iterations=iterations if options["iterations"] is None else options["iterations"],
            polish=False,
            seed=options["seed"],
            settings=options["settings"],
        )
        if found.interrupted:
            raise KeyboardInterrupt

    def leaders(self, count: int) -> Floats:
        """The best candidates that lie well apart."""
        ranked, chosen = self.points[self.ranking()], list[Floats]()
        while len(ranked) and len(chosen) < count:
            chosen.append(ranked[0])
            ranked = ranked[np.abs(ranked - ranked[0]).max(axis=1) > 0.15]
        return np.array(chosen)

    def close_in(self) -> None:
        """Bisect towards the nearest trial with a lower goal: where plans jump, no slope leads to the edge."""
        for _ in range(10):
            best, missed = self.best, self.misses(self.values)
            gain = self.values[best, 0] - self.values[:, 0]
            [lower] = np.nonzero((gain > 1e-3 * abs(self.values[best, 0])) & (missed > 0) & (missed < np.inf))
            distances = np.abs(self.points[lower] - self.points[best]).max(axis=1)
            if missed[best] > 0 or distances.min(initial=np.inf) < 2e-3 or not len(lower):
                return
            self((self.points[[best]] + self.points[lower[distances.argmin()]]) / 2)

    def forget(self, trial: int, radius: float) -> None:
        """Drop the candidates around one that the full solver does not bear out."""
        self.values[np.abs(self.points - self.points[trial]).max(axis=1) <= radius] = np.nan

    def polish(self, start: Floats) -> None:
        """Sequential quadratic programming, which slides along a target's edge where a swarm can only hop."""
        from scipy.optimize import minimize

        size, seen = len(start), dict[tuple[bytes, bool], Floats]()

        def at(point: Floats, around: bool = False) -> Floats:
            if (key := (point.tobytes(), around)) not in seen:
                point = np.where(point < 1e-7, 0, np.where(point > 1 - 1e-7, 1, point))
                probes = (
                    np.clip(point + _STEP * np.vstack([np.eye(size), -np.eye(size)]), 0, 1) if around else point[None]
                )
                values = self(probes)
                found = np.column_stack([values[:, 0], self._margins(values)])
                if around:
                    spans = np.diag(probes[:size] - probes[size:])[:, None]
                    seen[key] = np.nan_to_num((found[:size] - found[size:]) / spans).T.copy()
                else:
                    seen[key] = found[0]
            return seen[key]

        first = at(start)
        if not np.isfinite(first).all():
            return
        unit = abs(first[0]) or 1.0
        # A failed solve is shown as a wall from which to back away.
        margins = {
            "type": "ineq",
            "fun": lambda point: np.nan_to_num(at(point)[1:], nan=-1.0),
            "jac": lambda point: at(point, True)[1:],
        }
        minimize(
            lambda point: np.nan_to_num(at(point)[0] / unit, nan=10.0),
            start,
            jac=lambda point: at(point, True)[0] / unit,
            method="SLSQP",
            bounds=[(0, 1)] * size,
            constraints=[margins] if len(first) > 1 else [],
            options={"ftol": 1e-9, "maxiter": 40 if self.candidates.quick else 12},
        )
