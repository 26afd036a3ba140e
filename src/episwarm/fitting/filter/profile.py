"""Profiles of a noisy likelihood, after Ionides, Breto, Park, Smith and King, "Monte Carlo profile confidence intervals
for dynamic systems": a smooth curve through noisy points, and a cutoff that is raised for the error in that curve.
"""

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import listed
from episwarm.fitting.filter.objective import FilterObjective
from episwarm.fitting.filter.search import noisy_loss
from episwarm.fitting.filter.surface import NoisyLoss, summit
from episwarm.fitting.result import Fit, Uncertainty
from episwarm.fitting.uncertainty.information import Z95, Information
from episwarm.progress import task

_STRIDE, _MOST_STRIDES = 0.7, 14  # in standard errors; on each side
_REPEATS = 12


def by_noisy_profile(fit: Fit, objective: FilterObjective, local: Information) -> Uncertainty:
    whole, rng = noisy_loss(objective), np.random.default_rng([fit.seed, 24])
    intervals, curves, ranged = {}, {}, []
    with task("Profiles", len(objective.names)) as advance:
        for i, name in enumerate(objective.names):
            values, losses, errors = _points(whole, local, i, rng)
            ends, deviance = _interval(values, losses, errors)
            points = np.tile(local.centre, (len(values) + 2, 1))
            points[:, i] = [*ends, *values]
            low, high, *natural = objective.from_search(points)[:, i].tolist()
            intervals[name], curves[name] = (low, high), np.array([natural, deviance])
            ranged += [name] * bool(ends[0] <= values[0] or ends[1] >= values[-1])
            advance(1)
    warnings = [f"For {listed(ranged)}, an end of the interval is not set by the data."] * bool(ranged)
    if fit.derived:
        warnings.append(
            "With chance in the model, a profile gives no interval for a derived quantity. Use wald or mcmc."
        )
    return Uncertainty("profile", intervals, profiles=curves, warnings=tuple(warnings))


def _points(whole: NoisyLoss, local: Information, pinned: int, rng: np.random.Generator) -> Floats:
    """(3, n): ascending values of one coordinate, the least loss at each, and the standard error of that."""
    others, covariance = np.arange(len(local.centre)) != pinned, local.covariance
    along = covariance[pinned] / covariance[pinned, pinned]
    cloud = 2 * (covariance - np.outer(along, covariance[pinned]))[np.ix_(others, others)]
    columns = [[j - (j > pinned) for j in own if j != pinned] for own in whole.columns]

    def refit(point: Floats) -> tuple[Floats, float, float]:
        def by_region(free: Floats) -> Floats:
            return whole.by_region(np.insert(free, pinned, point[pinned], axis=1))

        loss = NoisyLoss(by_region, columns, whole.lower[others], whole.upper[others])
        top = summit(loss, point[others], cloud, rng) if others.any() else None
        best = top.point if top else point[others]
        losses = np.minimum(by_region(np.tile(best, (_REPEATS, 1))).sum(axis=1), 1e100)
        return np.insert(best, pinned, point[pinned]), losses.mean(), losses.std(ddof=1) / np.sqrt(_REPEATS)

    stops = [refit(local.centre)]
    for side in (-1, 1):
        point, stride = stops[0][0], side * _STRIDE * min(local.errors[pinned], (whole.upper - whole.lower)[pinned] / 6)
        for _ in range(_MOST_STRIDES):
            if (further := np.clip(point + stride * along, whole.lower, whole.upper))[pinned] == point[pinned]:
                break
            stops.append(refit(further))
            point, rise = stops[-1][0], stops[-1][1] - min(stop[1] for stop in stops)
            if rise > Z95**2 + 2 * stops[0][2]:
                break
            stride *= 1.4 if rise < 1 else 1
    return np.array(sorted((point[pinned], loss, error) for point, loss, error in stops)).T


def _interval(values: Floats, losses: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Its ends, and the deviance at each value over the cutoff."""
    from scipy.interpolate import PchipInterpolator

    # Beyond a cliff, only that the loss is high matters.
    losses, error = np.minimum(losses, losses.min() + 30), float(np.median(errors))
    smooth = losses.copy()
    for i in range(len(values)):
        near = slice(max(i - 2, 0), i + 3)
        if len(values[near]) > 3:
            shifts = (values[near] - values[i]) / np.ptp(values[near])
            change = np.polyfit(shifts, losses[near], 2)[-1] - losses[i]
            smooth[i] += np.clip(change, -2 * error, 2 * error)
    grid = np.linspace(values[0], values[-1], 2001)
    curve = PchipInterpolator(values, smooth)(grid)
    # Noise of this size in a difference of losses moves the curve's minimum by about half as many standard errors.
    cutoff = Z95**2 / 2 * (1 + error**2 / 2)
    return grid[curve <= curve.min() + cutoff][[0, -1]], (smooth - curve.min()) / cutoff
