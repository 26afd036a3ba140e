"""Bounded Levenberg-Marquardt, on many starts in lockstep."""

import numpy as np

from episwarm.arrays import Bools, Floats
from episwarm.optimizers.problem import Local
from episwarm.optimizers.tally import failures_last

_LADDER = np.array([0.03, 1.0, 30.0])


def descend(
    local: Local, starts: Floats, lower: Floats, upper: Floats, *, tolerance: float = 1e-11, iterations: int = 300
) -> tuple[Floats, Floats, int]:
    """Descend from each of k starts. Returns the points, their losses and the number of evaluations."""
    lower, upper = np.broadcast_to(lower, starts.shape), np.broadcast_to(upper, starts.shape)
    points = np.clip(np.array(starts, dtype=float), lower, upper)
    count, dimensions = points.shape
    losses = np.full(count, np.inf)
    sizes = np.minimum(np.where(points == 0, 1e-3 * (upper - lower), np.abs(points)), upper - lower)
    damping = np.full(count, 1e-3)
    stalls = np.zeros(count, dtype=int)
    live = np.arange(count)
    evaluations = 0
    for _ in range(iterations):
        if not len(live):
            break
        x, low, high = points[live], lower[live], upper[live]
        steps = np.maximum(1e-6 * sizes[live], 1e-13 * np.abs(x))
        steps = np.where(x + steps > high, -steps, steps)
        loss, gradient, curvature = local.quadratic(x, np.where(steps == 0, 1e-300, steps), live)
        with np.errstate(all="ignore"):
            loss = failures_last(loss)
            diagonal = np.einsum("kii->ki", curvature)
            usable = np.isfinite(gradient) & np.isfinite(diagonal) & (high > low)
            reach = np.sqrt(np.abs(loss)[:, None] / diagonal)
            size = np.fmin(np.fmax(np.abs(x), 0.1 * np.fmin(reach, high - low)), high - low)
            sizes[live] = size
            g = np.where(usable, gradient * size, 0)
            h = np.where(usable[:, None] & usable[:, :, None], curvature * size[:, None] * size[:, :, None], 0)
            norm = np.maximum(np.einsum("kii->k", h), 1e-300)
            g, h = g / norm[:, None], h / norm[:, None, None]
            safe = np.where(size > 0, size, 1)
            ladder = damping[live, None] * _LADDER
            moves = _bounded_steps(g, h, ladder, (low - x) / safe, (high - x) / safe, ~usable) * size[:, None]
            moves = np.concatenate([moves, 2.5 * moves[:, 1:2]], axis=1)
            trials = np.clip(x[:, None] + np.nan_to_num(moves), low[:, None], high[:, None])
            trials = np.where(trials - low[:, None] < 1e-15 * np.abs(x[:, None]), low[:, None], trials)
            trials = np.where(high[:, None] - trials < 1e-15 * np.abs(x[:, None]), high[:, None], trials)
        found = failures_last(local.score(trials.reshape(-1, dimensions), np.repeat(live, 4))).reshape(-1, 4)
        evaluations += len(live) * (dimensions + 5)
        rows, best = np.arange(len(live)), found.argmin(axis=1)
        better = found[rows, best] < loss
        points[live[better]] = trials[rows, best][better]
        losses[live] = np.minimum(found[rows, best], loss)
        damping[live] = np.clip(damping[live] * np.where(better, np.array([0.03, 0.5, 10, 0.2])[best], 1e3), 1e-14, 1e9)
        gained = losses[live] < loss - tolerance * np.abs(np.where(np.isfinite(loss), loss, 0))
        stalls[live] = np.where(gained, 0, stalls[live] + 1)
        live = live[stalls[live] < 3]
    return points, losses, evaluations


def _bounded_steps(g: Floats, h: Floats, ladder: Floats, low: Floats, high: Floats, pinned: Bools) -> Floats:
    identity = np.eye(g.shape[1])
    matrix = h[:, None] + ladder[..., None, None] * identity
    held = np.repeat((pinned | ((low >= 0) & (g > 0)) | ((high <= 0) & (g < 0)))[:, None], ladder.shape[1], axis=1)
    steps = np.zeros(held.shape)
    for _ in range(4):
        right = np.where(held, steps, -g[:, None])
        free = np.linalg.solve(np.where(held[..., None], identity, matrix), right[..., None])[..., 0]
        free = np.where(held, steps, free)
        steps = np.clip(free, low[:, None], high[:, None])
        if not (crossed := steps != free).any():
            break
        held |= crossed
    return steps
