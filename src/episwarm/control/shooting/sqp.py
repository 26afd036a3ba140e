"""The least cost within the limits on one mesh, by sequential quadratic programming in a trust region.

The method is Fletcher's: it lowers a merit, which is the cost plus a price on each limit's excess. Where limits cannot
be met, the prices rise until it ends at the plan that comes closest.
"""

from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.control.shooting.programme import PEAK, Programme, Values
from episwarm.control.shooting.subproblem import Subproblem, convex, worst_rows

_FIRST_PRICE, _MOST_PRICE = 10.0, 1e5  # for an excess as large as the limit, in units of the cost
_FIRST_RADIUS = 0.1  # of a control's unit. A long first step would leap from the basin of its start.
_MOST_STEPS = 150
# Differences give a Hessian to seven digits. Past this curvature, as in an unstable model, flat directions are lost.
_SHARPEST = 1e5
_FEW = 100  # With more unknowns, those that rest firmly on a bound are held there for a step.
# The share of the cost charged for one jump across a control's unit. It stills the ringing on a singular arc.
_STEADYING = 1e-6


@dataclass(frozen=True, eq=False)
class Point:
    """Where a descent stands."""

    unknowns: Floats
    multipliers: Floats  # of the programme's rows
    size: float  # what a change in the cost is small against
    cost: float = np.inf
    excess: float = np.inf  # the largest, as a share of its limit
    residual: float = np.inf  # the share of the cost that another step promises
    converged: bool = False
    stalled: bool = False  # Steps promise more than they give however short they are, as at a corner.


def descend(programme: Programme, start: Point, tolerance: float, warm: bool) -> Point:
    """Until a step promises less than `tolerance` of the cost. A `warm` start shows the controls' sizes."""
    run = _Descent(programme, start, warm)
    for _ in range(_MOST_STEPS):
        if not run.values.finite or run.advance(tolerance):
            break
    if not run.values.finite:
        return replace(start, cost=np.inf, excess=np.inf, converged=False)
    run.snap()
    reached = float(run.values.parts.sum()), run.excess, run.promise
    stalled = not run.converged and (programme.shooter.problem.has_corners() or (run.radius < 1e-3 and not run.sharp))
    return Point(run.values.unknowns, run.multipliers, run.programme.size, *reached, run.converged, stalled)


def flipped(programme: Programme, point: Point) -> Point | None:
    """A start for a better optimum nearby, if there seems to be one.

    Where the cost is concave in a period's level, both of its bounds are local optima, and no slope leads from one to
    the other. So each level next to a switch is tried at its other bound.
    """
    problem, grid = programme.shooter.problem, programme.shooter.grid
    (low, high, _), unknowns, trials = grid.ranges.T, point.unknowns, []
    for row in (row[:, 0] for row, control in zip(grid.unknown, problem.controls, strict=True) if control.every):
        hair = 1e-4 * (high - low)[row].max()
        [switches] = (np.abs(np.diff(unknowns[row])) > hair).nonzero()
        for place in np.union1d(row[switches], row[switches + 1]):
            near, far = sorted((low[place], high[place]), key=lambda bound: abs(bound - unknowns[place]))
            if abs(near - unknowns[place]) < hair:
                trials.append(np.where(np.arange(grid.size) == place, far, unknowns))
    own, *others = (one.cost + point.multipliers @ one.rows for one in map(programme.at, [unknowns, *trials]))
    gains = np.nan_to_num(own - np.array(others), nan=0)
    return replace(point, unknowns=trials[gains.argmax()]) if gains.max(initial=0) > 1e-6 else None


class _Descent:
    def __init__(self, programme: Programme, start: Point, warm: bool) -> None:
        problem, grid = programme.shooter.problem, programme.shooter.grid
        self.programme, self.limits = programme, len(problem.limits)
        self.low, self.high, rest = grid.ranges.T
        self.units = np.ones(grid.size)
        for row, control in zip(grid.unknown, problem.controls, strict=True):
            width = control.high - control.low or 1.0
            self.units[row] = max(np.abs(start.unknowns - rest)[row].max(), 1e-2 * width) if warm else width
        self.neighbours = grid.neighbours(problem)
        self.values, self.multipliers = programme.at(start.unknowns), start.multipliers
        self.prices = np.append(np.maximum(_FIRST_PRICE, 3 * self._paid()), 1)
        self.radius, self.promise, self.converged = _FIRST_RADIUS * (5 if warm else 1), np.inf, False
        self.sharp = False
        self.held_over = np.flatnonzero(self.high > self.low)[: 0 if warm else None]

    @property
    def excess(self) -> float:
        return float(self._worst(self.values.rows)[:-1].max(initial=0))

    def _worst(self, rows: Floats) -> Floats:
        return worst_rows(rows, self.programme.owner, self.limits)

    def _paid(self) -> Floats:
        """Each limit's multipliers, added up."""
        return np.asarray(np.bincount(self.programme.owner + 1, self.multipliers, self.limits + 1)[1:], np.float64)

    def _jumps(self, unknowns: Floats) -> Floats:
        return np.asarray(np.diff((unknowns / self.units)[self.neighbours], axis=0)[0])

    def _merit(self, values: Values) -> float:
        if not values.finite:
            return np.inf
        roughness = (self._jumps(values.unknowns) ** 2).sum()
        return float(values.cost + _STEADYING * roughness + self.prices @ self._worst(values.rows))

    def _slopes(self, multipliers: Floats) -> Floats:
        """The Lagrangian's gradient, in the units."""
        slopes, jumps = (
            self.programme.gradient(self.values, multipliers) * self.units,
            self._jumps(self.values.unknowns),
        )
        for side, sign in zip(self.neighbours, (-1, 1), strict=True):
            slopes += np.bincount(side, 2 * _STEADYING * sign * jumps, len(slopes))
        return slopes

    def _free(self) -> tuple[Ints, Ints]:
        """The unknowns that the next step may move, and those of them that want to."""
        unknowns, movable = self.values.unknowns, self.high > self.low
        if movable.sum() <= _FEW:
            return np.flatnonzero(movable), np.flatnonzero(movable)
        slopes = self._slopes(self.multipliers)
        firmness = np.where(unknowns <= self.low, slopes, np.where(unknowns >= self.high, -slopes, -np.inf))
        order = np.argsort(np.where(movable, firmness, np.inf))[: movable.sum()]
        eager = order[firmness[order] < 0]
        return np.union1d(order[: len(eager) + _FEW // 2], self.held_over), eager

    def _subproblem(self, free: Ints) -> Subproblem | None:
        """None where a derivative is no number."""
        jacobian, hessian = self.programme.derivatives(self.values, self.multipliers, free, self.units)
        gradient = self._slopes(0 * self.multipliers)[free]
        if not np.isfinite(hessian.sum() + jacobian.sum() + gradient.sum()):
            return None
        touched = self.neighbours[:, np.isin(self.neighbours, free).any(axis=0), None]
        differences = np.diff((touched == free).astype(np.float64), axis=0)[0]
        curvatures = np.abs(hessian.diagonal())
        own = min(1.0, np.abs(self.values.parts).sum() / self.programme.size) or 1.0
        self.sharp = bool(curvatures.max() > _SHARPEST * max(own, curvatures.min()))
        hessian += 2 * _STEADYING * differences.T @ differences
        owner = self.programme.owner
        active = jacobian[(self.multipliers > 0) & (owner != PEAK)]
        level = np.diff(jacobian[(self.multipliers > 0) & (owner == PEAK)], axis=0)
        return Subproblem(gradient, convex(hessian, np.vstack([active, level])), jacobian, owner)

    def advance(self, tolerance: float) -> bool:
        """Take one step. Returns whether the descent is over."""
        self._rescale()
        free = self._free()[0]
        if not len(free) or (model := self._subproblem(free)) is None:
            self.converged = not len(free)
            return True
        self.held_over = free[:0]
        while self.radius > 1e-7:
            box = [(bound - self.values.unknowns)[free] / self.units[free] for bound in (self.low, self.high)]
            low, high = np.maximum(box[0], -self.radius), np.minimum(box[1], self.radius)
            step, multipliers = self._priced_step(model, low, high)
            rows, merit = self.values.rows, self._merit(self.values)
            promise = model.model(0 * step, rows, self.prices) - model.model(step, rows, self.prices)
            length, owed = np.abs(step).max(), self.prices[:-1] @ self._worst(rows)[:-1]
            # A step that the trust region cuts short would promise more if it were longer.
            shortened = min(1, 30 * self.radius) if length > 0.9 * self.radius else 1
            self.promise = max(promise, 0) / max(1, owed) / shortened
            if self.promise < tolerance:
                self.multipliers = multipliers
                trial = self._moved(free, step)
                self.values = trial if self._merit(trial) <= merit else self.values
                self.held_over = np.union1d(free, self._free()[1])
                over = len(self.held_over) == len(free) and not self._rescale()
                self.converged = over and not self.sharp
                return over
            trial = self._corrected(model, free, step, low, high, merit - 0.7 * promise)
            gained = (merit - self._merit(trial)) / promise
            self.radius = length / 3 if gained < 0.2 else min(max(self.radius, 2.5 * length * (gained > 0.6)), 100)
            if gained > 1e-3:
                self.values, self.multipliers = trial, multipliers
                self.prices[:-1] = np.maximum(self.prices[:-1] / 2, 3 * self._paid()).clip(1, self.prices[:-1])
                return False
        return True

    def snap(self) -> None:
        """Where the cost is flat at a bound, as u² is at 0, steps end a little short of it."""
        unknowns, hair = self.values.unknowns, 1e-4 * self.units
        below = np.where(unknowns > self.high - hair, self.high, unknowns)
        snapped = self.programme.at(np.where(unknowns < self.low + hair, self.low, below))
        if self._merit(snapped) < self._merit(self.values) + 1e-8:
            self.values = snapped

    def _priced_step(self, model: Subproblem, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The price of a limit rises until the step does something to meet it."""
        rows = self.values.rows
        while True:
            step, multipliers = model.solve(rows, self.prices, low, high)
            before, after = self._worst(rows), self._worst(rows + model.jacobian @ step)
            cheap = (after > np.maximum(1e-7, before * (1 - min(0.5, self.radius)))) & (self.prices < _MOST_PRICE)
            if not cheap[:-1].any():
                return step, multipliers
            self.prices[:-1] = np.where(cheap, 10 * self.prices, self.prices)[:-1].clip(0, _MOST_PRICE)

    def _moved(self, free: Ints, step: Floats) -> Values:
        unknowns, hair = self.values.unknowns.copy(), 1e-12 * self.units
        unknowns[free] += step * self.units[free]
        inside = np.where(unknowns > self.high - hair, self.high, unknowns)
        return self.programme.at(np.where(unknowns < self.low + hair, self.low, inside))

    def _corrected(self, model: Subproblem, free: Ints, step: Floats, low: Floats, high: Floats, hope: float) -> Values:
        """A step along a curved limit leaves it. It is then taken again, with the rows as they turned out."""
        trial = self._moved(free, step)
        for _ in range(2 * bool(len(trial.rows))):
            if not hope < self._merit(trial) < np.inf:
                break
            step = model.solve(trial.rows - model.jacobian @ step, self.prices, low, high)[0]
            if self._merit(again := self._moved(free, step)) >= self._merit(trial):
                break
            trial = again
        return trial

    def _rescale(self) -> bool:
        """Judge the cost by its present size, unless it is low only because the limits are broken."""
        old, size = self.programme, float(np.abs(self.values.parts).sum())
        size = size and max(size, old.least_size)
        if not (size > 2 * old.size or (0 < size < old.size / 2 and self.excess < 0.01)):
            return False
        self.programme = replace(old, size=max(size, old.size / 100))
        self.multipliers = self.multipliers * np.where(old.owner == PEAK, 1, old.size / self.programme.size)
        self.values = self.programme.at(self.values.unknowns)
        return True
