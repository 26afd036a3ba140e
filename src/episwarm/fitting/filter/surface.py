"""The minimum of a loss that can only be estimated, and its curvature there.

Finite differences would see only the noise. So a quadratic is fitted by least squares to losses at a cloud of points,
the cloud is moved to its minimum and takes its shape, and so on until it stays. Each region has a quadratic of its
own, in its own parameters, so the work is linear in the regions.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from episwarm.arrays import Floats

_ROUNDS, _ROUNDS_TO_SHAPE, _REPEATS = 20, 4, 4
_REACH = 2.5  # of a move, in standard deviations of the cloud


@dataclass(frozen=True, eq=False)
class NoisyLoss:
    by_region: Callable[[Floats], Floats]  # (points, coordinates) -> (points, regions)
    columns: Sequence[Sequence[int]]  # the coordinates on which each region depends
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Summit:
    point: Floats
    loss: float
    curvature: Floats  # never less than the ranges alone give
    scatter: Floats  # the covariance of `point` that is due to the noise
    noise: float  # the standard deviation of one loss
    settled: bool
    quadratic: bool  # whether the loss is, over about two standard errors


@dataclass(frozen=True, eq=False)
class _Quadratic:
    level: float
    slope: Floats
    curvature: Floats
    slope_covariance: Floats
    misfit: float  # the variance of the residuals


def summit(loss: NoisyLoss, start: Floats, cloud: Floats, rng: np.random.Generator, finish: int = 1) -> Summit | None:
    """None if the loss is infinite nearly everywhere. Last rounds have `finish` times the points, if that is over 1."""
    width, most = loss.upper - loss.lower, max(map(len, loss.columns))
    pairs, centre, found = max(7, (most + 1) * (most + 2) * 5 // 8), start, None
    best, best_loss, finishing = start, np.inf, 0
    for number in range(_ROUNDS):
        root, normal = _root(cloud, width), rng.standard_normal((pairs * (finish if finishing else 1), len(start)))
        shifts = np.vstack([np.zeros((_REPEATS, len(start))), normal @ root.T, -normal @ root.T])
        points = np.clip(centre + shifts, loss.lower, loss.upper)
        losses = loss.by_region(points)
        totals = losses.sum(axis=1)
        here = np.median(totals[:_REPEATS])
        noise = float(np.sqrt(np.nan_to_num(_variance(losses[:_REPEATS])).sum()))
        if here <= best_loss + 2 + 2 * noise:
            best, best_loss = centre, here
        fitted = _fitted(loss, points - centre, losses, finishing > 0) if best is centre else None
        if fitted is None:  # The move was for the worse, or the cloud reaches where the model cannot.
            centre, cloud = points[totals.argmin()] if totals.min() < best_loss else best, cloud / 4
            continue
        # The cloud is to be so wide that the loss rises well above the noise.
        rise = max(2.0, 3 * noise)
        bends, directions = np.linalg.eigh(root.T @ fitted.curvature @ root)
        axes = root @ directions
        move = _downhill(loss, centre, fitted.slope, axes, np.maximum(bends, rise / 4))
        move /= max(1.0, (reach := np.abs(np.linalg.solve(axes, move)).max()) / _REACH)
        cloud = _within(axes / np.clip(bends / rise, 1 / 4, 9) @ axes.T, width / 4)
        change = np.linalg.eigvalsh(np.linalg.solve(axes, np.linalg.solve(axes, cloud).T))
        # Where the loss is skewed, the cloud's shape can swing from round to round for ever.
        shaped = number >= _ROUNDS_TO_SHAPE or (change.min() > 1 / 3 and (change.max() < 3 or finish == 1))
        settled = reach < (_REACH if finish == 1 else 1.2) and shaped
        centre = np.clip(centre + move, loss.lower, loss.upper)
        curvature = _at_least_ranges(fitted.curvature, axes, width)
        inverse = np.linalg.inv(curvature)
        level = fitted.level + move @ (fitted.slope + fitted.curvature @ move / 2)
        plain = fitted.misfit < 3 * noise**2 + (rise / 2) ** 2
        scatter = _within(inverse @ fitted.slope_covariance @ inverse, width / 2)
        found = Summit(centre, float(level), curvature, scatter, noise, settled or finishing > 0, plain)
        if (finishing and reach < 0.5) or (settled and finish == 1) or (finishing := finishing + settled) > 3:
            break
    return found


def _variance(losses: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.asarray(losses.var(axis=0, ddof=1))


def _fitted(loss: NoisyLoss, shifts: Floats, losses: Floats, skewed: bool) -> _Quadratic | None:
    """If `skewed`, cubic terms are fitted too and then dropped, so that they do not tilt the slope."""
    size, level, misfit = shifts.shape[1], 0.0, 0.0
    slope, curvature, covariance = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
    for columns, y in zip(map(list, loss.columns), losses.T, strict=True):
        finite, (i, j) = np.isfinite(y), np.triu_indices(len(columns))
        if finite.mean() < 0.8:
            return None
        scale = np.sqrt((shifts[:, columns] ** 2).mean(axis=0)) + 1e-300
        x = shifts[finite][:, columns] / scale
        few = len(columns) <= 3
        cubes = [
            x[:, list(k)].prod(axis=1)
            for k in combinations_with_replacement(range(len(columns)), 3)
            if few or k[0] == k[2]
        ]
        design = np.column_stack([np.ones(len(x)), x, x[:, i] * x[:, j], *(cubes if skewed else ())])
        weights = np.linalg.pinv(design) @ y[finite]
        variance = float(np.sum((y[finite] - design @ weights) ** 2) / max(len(x) - design.shape[1], 1))
        linear, block = np.linalg.pinv(design)[1 : 1 + len(columns)] / scale[:, None], np.ix_(columns, columns)
        half = np.zeros((len(columns), len(columns)))
        half[i, j] = weights[1 + len(columns) :][: len(i)]
        level, misfit = level + weights[0], misfit + variance
        slope[columns] += weights[1 : 1 + len(columns)] / scale
        curvature[block] += (half + half.T) / np.outer(scale, scale)
        covariance[block] += variance * linear @ linear.T
    return _Quadratic(level, slope, curvature, covariance, misfit)


def _downhill(loss: NoisyLoss, centre: Floats, slope: Floats, axes: Floats, bends: Floats) -> Floats:
    """Newton's step within the bounds, for a quadratic with these bends along the columns of `axes`."""
    from scipy.optimize import lsq_linear

    scale = np.linalg.norm(axes, axis=1)
    matrix, target = np.sqrt(bends)[:, None] * np.linalg.inv(axes) * scale, -(slope @ axes) / np.sqrt(bends)
    bounds = ((loss.lower - centre) / scale, (loss.upper - centre) / scale)
    return np.asarray(lsq_linear(matrix, target, bounds, method="bvls").x * scale)


def _root(covariance: Floats, width: Floats) -> Floats:
    sizes, directions = np.linalg.eigh(covariance / np.outer(width, width))
    return np.asarray(width[:, None] * directions * np.sqrt(np.maximum(sizes, 1e-15 * sizes.max())))


def _within(covariance: Floats, widest: Floats) -> Floats:
    sizes, directions = np.linalg.eigh(covariance / np.outer(widest, widest))
    return np.asarray((directions * np.minimum(sizes, 1)) @ directions.T * np.outer(widest, widest))


def _at_least_ranges(curvature: Floats, axes: Floats, width: Floats) -> Floats:
    """A direction that bends the wrong way is flat, and along a flat one the standard error is the whole range."""
    bends, directions = np.linalg.eigh(axes.T @ curvature @ axes)
    back = np.linalg.solve(axes.T, directions)
    return np.asarray((back * np.maximum(bends, 0)) @ back.T + np.diag(1 / width**2))
