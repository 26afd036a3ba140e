"""Profile likelihood: move one quantity away from its estimate, refitting the rest, until the fit is plainly worse.

Every quantity walks both ways at once, so that each round is one batch. A parameter is pinned. A derived quantity is
pulled by a spring: wherever the refit ends, it is the best fit for the value that the quantity has there.
"""

from dataclasses import dataclass, field

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.errors import listed
from episwarm.fitting.objective import Objective
from episwarm.fitting.result import Fit, Uncertainty
from episwarm.fitting.uncertainty.information import (
    Information,
    derived_slopes,
    profile_threshold,
)
from episwarm.optimizers import Local, descend
from episwarm.progress import task

_ROUNDS = 80
_STRIDE = 0.25  # the rise aimed for in one step; the interval ends at a rise of 1


@dataclass(frozen=True)
class _Stop:
    value: float
    rise: float  # the root of the deviance, over its 95% level: nearly straight in the value
    point: Floats


@dataclass
class _Walk:
    """One quantity, going one way."""

    quantity: int
    step: float  # signed
    inside: list[_Stop]
    outside: list[_Stop] = field(default_factory=list)
    bound: float = np.inf  # how far the value can go
    end: float | None = None
    open: bool = False  # It ended because it can go no further, not because the fit got worse.
    tries: int = 0

    def target(self) -> float:
        last = self.inside[-1]
        if not self.outside:
            return min(last.value + self.step, self.bound) if self.step > 0 else max(last.value + self.step, self.bound)
        # Secant steps, with a bisection now and then in case the profile bends or jumps.
        share = 0.5 if self.tries % 3 == 2 else self._crossing()
        return last.value + share * (self.outside[-1].value - last.value)

    def _crossing(self) -> float:
        low, high = self.inside[-1].rise, self.outside[-1].rise
        return (1 - low) / (high - low) if np.isfinite(high) else 0.5

    def record(self, stop: _Stop, aimed: float) -> None:
        last, bracketed = self.inside[-1], bool(self.outside)
        if stop.rise >= 1:
            self.outside.append(stop)
        else:
            self.inside.append(stop)
        self.tries += bracketed
        if self.outside:
            near, far = self.inside[-1].value, self.outside[-1].value
            if abs(stop.rise - 1) < 2e-4 or abs(far - near) < 1e-4 * abs(far - self.inside[0].value) or self.tries > 20:
                self.end = near + self._crossing() * (far - near)
        elif stop.value == self.bound or abs(stop.value - last.value) < 0.01 * abs(aimed - last.value):
            self.end, self.open = stop.value, True
        else:
            self.step *= float(np.clip(_STRIDE / max(stop.rise - last.rise, 1e-9), 0.5, 2.5))

    def starts(self, target: float) -> list[Floats]:
        """The last point, and the line through the last two."""
        last = self.inside[-1]
        other = self.outside[-1] if self.outside else self.inside[max(len(self.inside) - 2, 0)]
        share = (target - last.value) / (other.value - last.value) if other.value != last.value else 0.0
        return [last.point, last.point + share * (other.point - last.point)]


def by_profile(fit: Fit, objective: Objective, local: Information, draws: int) -> Uncertainty:
    size, point, names = len(objective.names), objective.to_search(fit.point), [*objective.names, *fit.derived]
    allowance = profile_threshold(objective, point, fit.loss)
    walks = _walks(objective, local, point, np.array(list(fit.derived.values())))
    best, best_loss = point, fit.loss
    with task("Profiles", len(walks)) as advance:
        for _ in range(_ROUNDS):
            if not (live := [walk for walk in walks if walk.end is None]):
                break
            targets = np.array([walk.target() for walk in live])
            for walk, target, found, loss, value in zip(
                live, targets, *_refit(objective, live, targets, allowance), strict=True
            ):
                rise = float(np.sqrt(max(loss - fit.loss, 0) / allowance))
                walk.record(_Stop(value if np.isfinite(loss) else target, rise, found), target)
                if loss < best_loss:
                    best, best_loss = found, loss
            advance(sum(walk.end is not None for walk in live))

    def natural(quantity: int, values: list[float]) -> Floats:
        if quantity >= size:
            return np.array(values)
        points = np.tile(point, (len(values), 1))
        points[:, quantity] = values
        return objective.from_search(points)[:, quantity]

    allowed = np.array([stop.point for walk in walks for stop in walk.inside + walk.outside if stop.rise < 1.001])
    met = dict(zip(fit.derived, objective.derived(objective.from_search(allowed)).T, strict=True))
    intervals, curves, unfinished = {}, {}, []
    for down, up in zip(walks[::2], walks[1::2], strict=True):
        name = names[down.quantity]
        stops = sorted([*down.inside[1:], *down.outside, *up.inside, *up.outside], key=lambda stop: stop.value)
        curves[name] = np.array([natural(down.quantity, [s.value for s in stops]), [s.rise**2 for s in stops]])
        if down.end is None or up.end is None:
            unfinished.append(name)
        else:
            low, high = natural(down.quantity, [down.end, up.end]).tolist()
            if down.quantity >= size:
                # A quantity that folds back on itself has branches, and a walk follows only one of them.
                low, high = np.fmin.reduce(met[name], initial=low), np.fmax.reduce(met[name], initial=high)
            intervals[name] = (float(low), float(high))
    constant = {
        name: (value, value) for name, value in fit.derived.items() if name not in curves and np.isfinite(value)
    }
    warnings = [f"The profile of {listed(unfinished)} found no end, so there is no interval."] if unfinished else []
    if ranged := list(dict.fromkeys(names[walk.quantity] for walk in walks if walk.open)):
        warnings.append(
            f"For {listed(ranged)}, an end of the interval is set by the parameters' ranges, not by the data."
        )
    if improved := best_loss < fit.loss - 0.005 * allowance:
        warnings.append(f"A profile came upon a lower loss ({best_loss:.6g}), so these estimates are not the best.")
    return Uncertainty(
        "profile",
        intervals=intervals | constant,
        unidentified=tuple(name for name in unfinished if name in objective.names),
        profiles=curves,
        warnings=tuple(warnings),
        better=best if improved else None,
    )


def _walks(objective: Objective, local: Information, point: Floats, derived: Floats) -> list[_Walk]:
    size, width = len(point), objective.upper - objective.lower
    slopes = np.vstack([np.eye(size), derived_slopes(objective, local)])
    errors = np.sqrt(np.abs(np.einsum("ij,jk,ik->i", slopes, local.covariance, slopes)))
    walks = []
    for quantity, (value, slope, error) in enumerate(zip(np.append(point, derived), slopes, errors, strict=True)):
        if slope.any() and np.isfinite(slope).all():
            # Start with a modest step, even where the local error is huge or, along a flat direction, unknown.
            modest = float(np.abs(slope) @ np.minimum(1000 * local.steps, width / 20))
            step = min(error / 2, modest) or modest
            bounds = (objective.lower[quantity], objective.upper[quantity]) if quantity < size else (-np.inf, np.inf)
            for sign, bound in zip((-1, 1), bounds, strict=True):
                walks.append(_Walk(quantity, sign * step, [_Stop(value, 0.0, point)], bound=bound))
    return walks


def _refit(
    objective: Objective, walks: list[_Walk], targets: Floats, allowance: float
) -> tuple[Floats, Floats, Floats]:
    """For each walk: the best point near its target, the loss there, and the quantity's value there."""
    size, each = len(objective.names), 2
    starts = np.array([start for walk, target in zip(walks, targets, strict=True) for start in walk.starts(target)])
    quantities, aims = np.repeat([walk.quantity for walk in walks], each), np.repeat(targets, each)
    pinned = quantities[:, None] == np.arange(size)
    lower, upper = (np.where(pinned, aims[:, None], bound) for bound in (objective.lower, objective.upper))
    # A spring this stiff leaves a miss of about a hundredth of a step.
    stiffness = np.where(quantities >= size, 30 * allowance / np.repeat([walk.step for walk in walks], each) ** 2, 0)

    def values(points: Floats, which: Ints) -> Floats:
        table = np.hstack([points, objective.derived(objective.from_search(points))])
        return np.asarray(table[np.arange(len(points)), quantities[which]])

    plain = objective.local()

    def score(points: Floats, which: Ints) -> Floats:
        return plain.score(points, which) + stiffness[which] * (values(points, which) - aims[which]) ** 2 / 2

    def quadratic(points: Floats, steps: Floats, which: Ints) -> tuple[Floats, Floats, Floats]:
        loss, gradient, curvature = plain.quadratic(points, steps, which)
        here, spring = values(points, which), stiffness[which]
        around = (points[:, None] + np.eye(size) * steps[:, None]).reshape(-1, size)
        change = values(around, np.repeat(which, size)).reshape(-1, size) - here[:, None]
        slope, miss = change / np.where(steps == 0, 1, steps), here - aims[which]
        bend = spring[:, None, None] * slope[:, :, None] * slope[:, None]
        return loss + spring * miss**2 / 2, gradient + (spring * miss)[:, None] * slope, curvature + bend

    local = Local(score, quadratic) if stiffness.any() else plain
    points, scores, _ = descend(local, starts, lower, upper, tolerance=1e-8, iterations=100)
    chosen = np.arange(len(walks)) * each + scores.reshape(-1, each).argmin(axis=1)
    return points[chosen], plain.score(points[chosen], chosen), values(points[chosen], chosen)
