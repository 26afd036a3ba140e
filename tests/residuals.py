"""Search problems that are given by their residuals."""

import numpy as np

from episwarm.optimizers import Local, Problem
from episwarm.optimizers.problem import Predictions


def squares(residuals, lower, upper, logarithmic=True):
    """One plus half the sum of squares."""

    def score(points):
        return 1 + 0.5 * (residuals(points) ** 2).sum(axis=-1)

    def quadratic(points, steps, which):
        at = residuals(points)
        moved = residuals(points[:, None] + np.eye(points.shape[1]) * steps[:, None])
        slopes = (moved - at[:, None]) / np.where(steps == 0, 1, steps)[..., None]
        return score(points), (slopes @ at[..., None])[..., 0], slopes @ slopes.transpose(0, 2, 1)

    predictions = Predictions(
        lambda points, tight: (score(points), residuals(points)),
        lambda values: (values, np.ones_like(values)),
        np.full(len(lower), logarithmic),
    )
    local = Local(lambda points, which: score(points), quadratic)
    return Problem(score, np.array(lower, float), np.array(upper, float), local=local, predictions=predictions)
