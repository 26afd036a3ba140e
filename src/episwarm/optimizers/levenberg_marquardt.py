"""Bounded Levenberg-Marquardt, on many starts in lockstep.

A batch costs little more than one point, so each iteration tries several steps at once and keeps the best.
"""

import numpy as np

from episwarm.arrays import Bools, Floats, Ints
from episwarm.optimizers.problem import Local
from episwarm.optimizers.quadratic import Quadratic, scaled_model
from episwarm.optimizers.tally import failures_last

_NEAR_DAMPINGS = np.array([0.1, 1.0, 10.0])  # times the run's last
_ALL_DAMPINGS = 10.0 ** np.arange(-13, 6, 2)
# Reweighted least squares creeps along the edges of an absolute loss, in the right direction but far too slowly.
_STRETCHES = np.array([[8.0], [64.0], [512.0]])
_ONWARD = 3.0 ** np.arange(-1, 7)[:, None]
_LAP = 4  # iterations between tries onward
_FORWARD_STEP, _CENTRAL_STEP = 1e-6, 2e-5  # of a coordinate's size
_PACE = 1e-3  # the share of its lag that a racing run must make up in each iteration
_SETTLING = 3  # iterations in which a run may go on only to correct its first guess at the sizes


def descend(
    local: Local,
    starts: Floats,
    lower: Floats,
    upper: Floats,
    *,
    tolerance: float = 1e-11,
    iterations: int = 500,
    central: bool = False,
    record: float | None = None,
) -> tuple[Floats, Floats, int]:
    """Descend from each of (k, d) starts. Returns the points reached, their losses and the number of evaluations.

    The bounds have shape (d,) or (k, d); equal ones pin a coordinate. A run ends when no step gains more than
    `tolerance` times its loss, or after `iterations`. A start that cannot be solved stays, with an infinite loss.
    `central` differences cost twice as much, and settle the last digits.

    No run depends on another, unless a `record` (the lowest loss known, or infinity) makes them race on one loss:
    then a run also ends when it gains too little ever to catch up.
    """
    runs = _Runs(local, starts, lower, upper, central)
    live = np.arange(len(starts))
    with np.errstate(all="ignore"):
        for iteration in range(iterations):
            if not len(live):
                break
            model, resized = runs.model(live)
            before = runs.losses[live]
            goal = before - tolerance * np.abs(before)
            if record is not None:
                record = min(record, runs.losses.min())
                goal -= _PACE * (before - record)
            solved = np.isfinite(before)
            runs.try_near(model, live, solved)
            runs.try_far(model, live, solved & (runs.losses[live] >= goal))
            if iteration % _LAP == _LAP - 1:
                runs.try_onward(model, live, solved)
            live = live[solved & ((runs.losses[live] < goal) | (resized & (iteration < _SETTLING)))]
    return runs.points, runs.losses, runs.evaluations


class _Runs:
    """The state of every run. Methods take `live`, the indices of those still going."""

    def __init__(self, local: Local, starts: Floats, lower: Floats, upper: Floats, central: bool) -> None:
        self.local, self.central = local, central
        self.points: Floats = np.clip(np.asarray(starts, dtype=float), lower, upper)
        self.lower, self.upper = (np.broadcast_to(bound, self.points.shape) for bound in (lower, upper))
        width = self.upper - self.lower
        self.sizes = np.minimum(np.where(self.points == 0, 1e-3 * width, np.abs(self.points)), width)
        self.milestones = self.points.copy()
        self.losses = np.full(len(starts), np.inf)
        self.dampings = np.full(len(starts), 1e-3)
        self.evaluations = 0

    def model(self, live: Ints) -> tuple[Quadratic, Bools]:
        """The runs' models, and which of them were made with difference steps of quite the wrong size."""
        points, lower, upper = self.points[live], self.lower[live], self.upper[live]
        steps = (_CENTRAL_STEP if self.central else _FORWARD_STEP) * self.sizes[live]
        steps = np.minimum(np.maximum(steps, 1e-13 * np.abs(points)), (upper - lower) / 4)
        steps = np.where(points + 2 * steps > upper, -steps, steps)
        steps = (points + steps) - points  # exactly what will be added
        if self.central:
            loss, gradient, curvature = self._two_sided(points, steps, live)
        else:
            loss, gradient, curvature = self._one_sided(points, steps, live)
        self.losses[live] = loss
        model = scaled_model(points, lower, upper, loss, gradient, curvature)
        resized = (np.abs(np.log10(model.size / self.sizes[live])) > 2).any(axis=1)
        self.sizes[live] = model.size
        return model, np.asarray(resized)

    def try_near(self, model: Quadratic, live: Ints, chosen: Bools) -> None:
        """Steps at dampings near the last: straight, curved, and one overshooting."""
        if not chosen.all():
            model, live = model.rows(np.flatnonzero(chosen)), live[chosen]
        dampings = self.dampings[live, None] * _NEAR_DAMPINGS
        steps = model.steps(dampings)
        steps = np.concatenate([steps, model.curved(steps[:, :2]), 2.5 * steps[:, 1:2]], axis=1)
        self._keep_best(live, model.moved(steps), dampings[:, [0, 1, 2, 0, 1, 0]])

    def try_far(self, model: Quadratic, live: Ints, chosen: Bools) -> None:
        """Before a run gives up: every damping, and the undamped step stretched."""
        if not chosen.any():
            return
        model, live = model.rows(np.flatnonzero(chosen)), live[chosen]
        dampings = np.tile(_ALL_DAMPINGS, (len(live), 1))
        steps = model.steps(dampings)
        steps = np.concatenate([steps, steps[:, :1] * _STRETCHES], axis=1)
        self._keep_best(live, model.moved(steps), np.hstack([dampings, dampings[:, : len(_STRETCHES)]]))

    def try_onward(self, model: Quadratic, live: Ints, chosen: Bools) -> None:
        """Far on along the way made since the last such try, in which zigzags have cancelled."""
        model, live = model.rows(np.flatnonzero(chosen)), live[chosen]
        here = self.points[live]
        steps = (here - model.points)[:, None] + (here - self.milestones[live])[:, None] * _ONWARD
        self._keep_best(live, model.moved(steps), np.repeat(2 * self.dampings[live, None], len(_ONWARD), axis=1))
        self.milestones[live] = self.points[live]

    def _keep_best(self, live: Ints, trials: Floats, dampings: Floats) -> None:
        if not len(live):
            return
        count, each, dimensions = trials.shape
        found = self.local.score(trials.reshape(-1, dimensions), np.repeat(live, each))
        found = failures_last(found).reshape(count, each)
        self.evaluations += found.size
        rows = np.flatnonzero(found.min(axis=1) < self.losses[live])
        runs, best = live[rows], (rows, found[rows].argmin(axis=1))
        self.points[runs], self.losses[runs] = trials[best], found[best]
        self.dampings[runs] = np.maximum(dampings[best] / 2, 1e-12)

    def _one_sided(self, points: Floats, steps: Floats, which: Ints) -> tuple[Floats, Floats, Floats]:
        loss, gradient, curvature = self.local.quadratic(points, steps, which)
        self.evaluations += len(points) + points.size
        return failures_last(loss), gradient, curvature

    def _two_sided(self, points: Floats, steps: Floats, live: Ints) -> tuple[Floats, Floats, Floats]:
        """Gradients at steps h and −h (2h beside a bound), extrapolated to a step of zero."""
        room = (points - steps >= self.lower[live]) & (points - steps <= self.upper[live])
        other = np.where(room, -steps, 2 * steps)
        loss, gradient, curvature = self._one_sided(
            np.vstack([points, points]), np.vstack([steps, other]), np.tile(live, 2)
        )
        count = len(live)
        blended = (other * gradient[:count] - steps * gradient[count:]) / (other - steps)
        return loss[:count], np.where(np.isfinite(blended), blended, gradient[:count]), curvature[:count]
