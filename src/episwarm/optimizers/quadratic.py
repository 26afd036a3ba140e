"""Quadratic models of a loss at many points, and their damped steps within the bounds."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Bools, Floats, Ints

_ACTIVE_SET_PASSES = 4


@dataclass(frozen=True)
class Quadratic:
    """Models at k points, in coordinates divided by `size`, and scaled so that each curvature has a trace of 1."""

    points: Floats
    lower: Floats
    upper: Floats
    size: Floats
    gradient: Floats
    curvature: Floats
    held: Bools  # pinned, without a derivative, or pressed against a bound

    def rows(self, rows: Ints) -> "Quadratic":
        return Quadratic(*(array[rows] for array in vars(self).values()))

    def steps(self, dampings: Floats) -> Floats:
        """For (k, m) dampings λ, the (k, m, d) steps s that solve (H + λ) s = −g, in natural units.

        A coordinate whose step would cross a bound is held on it, and the others are solved for again.
        """
        identity = np.eye(self.points.shape[1])
        matrix = self.curvature[:, None] + dampings[..., None, None] * identity
        size = np.where(self.size > 0, self.size, 1)[:, None]
        low, high = (self.lower - self.points)[:, None] / size, (self.upper - self.points)[:, None] / size
        held = np.repeat(self.held[:, None], dampings.shape[1], axis=1)
        steps = np.zeros(held.shape)
        for _ in range(_ACTIVE_SET_PASSES):
            right = np.where(held, steps, -self.gradient[:, None])
            solved = np.linalg.solve(np.where(held[..., None], identity, matrix), right[..., None])[..., 0]
            solved = np.where(held, steps, solved)
            steps = np.minimum(np.maximum(solved, low), high)
            if not (crossed := steps != solved).any():
                break
            held |= crossed
        return np.where(np.isfinite(steps), steps * size, 0)

    def curved(self, steps: Floats) -> Floats:
        """The same steps taken in log |x|, which straightens the valleys where only a product or ratio matters."""
        here = self.points[:, None]
        clear_of_zero = np.abs(here) >= self.size[:, None]
        return np.where(clear_of_zero & (here != 0), here * np.expm1(np.clip(steps / here, -5, 5)), steps)

    def moved(self, steps: Floats) -> Floats:
        """The points after (k, m, d) steps, exactly on any bound that they reach but for rounding."""
        lower, upper = self.lower[:, None], self.upper[:, None]
        points, rounding = self.points[:, None] + steps, 1e-15 * np.abs(steps)
        return np.where(points <= lower + rounding, lower, np.where(points >= upper - rounding, upper, points))


def scaled_model(
    points: Floats, lower: Floats, upper: Floats, loss: Floats, gradient: Floats, curvature: Floats
) -> Quadratic:
    """The models, with each coordinate measured against a size that suits the point, however wide its range.

    That size is the coordinate's magnitude or, near zero, the move that would change the loss by a fair part of it.
    """
    width = upper - lower
    reach = np.fmin(np.sqrt(np.abs(loss)[:, None] / np.einsum("kii->ki", curvature)), width)
    size = np.minimum(np.maximum(np.abs(points), reach / 2), width)
    gradient, curvature = gradient * size, curvature * size[:, None] * size[:, :, None]
    usable = np.isfinite(gradient) & np.isfinite(np.einsum("kii->ki", curvature)) & (width > 0)
    held = ~usable | ((points <= lower) & (gradient > 0)) | ((points >= upper) & (gradient < 0))
    curvature = np.where(held[:, None] | held[:, :, None], 0, curvature)
    trace = np.maximum(np.einsum("kii->k", curvature), 1e-300)[:, None]
    gradient = np.where(held, 0, gradient / trace)
    return Quadratic(points, lower, upper, size, gradient, curvature / trace[..., None], held)
