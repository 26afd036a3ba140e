"""Wald intervals: the estimate, plus or minus so many standard errors."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import listed
from episwarm.fitting.objective import Objective
from episwarm.fitting.result import Fit, Uncertainty
from episwarm.fitting.uncertainty.information import (
    Z95,
    Information,
    derived_slopes,
    from_matrix,
    multiplier,
    profile_threshold,
)
from episwarm.kernel.solver import TIGHT


def by_wald(fit: Fit, objective: Objective, local: Information, draws: int) -> Uncertainty:
    if objective.is_likelihood and not fit.filtering:
        local = _observed(objective, local)
    size, point, reach = len(objective.names), objective.to_search(fit.point), multiplier(objective)
    names = [*objective.names, *fit.derived]
    slopes = np.vstack([np.eye(size), derived_slopes(objective, local)])
    errors = np.sqrt(np.abs(np.einsum("ij,jk,ik->i", slopes, local.covariance, slopes)))
    # A parameter that drifted to its bound along a flat direction is not held there by the data.
    pressed = np.isin(objective.names, fit.at_bound) & ~local.undetermined(np.eye(size))
    bounded = (slopes[:, pressed] != 0).any(axis=1)
    given = ~bounded & ~local.undetermined(slopes) & np.isfinite(errors)

    derived = np.array(list(fit.derived.values()))
    with np.errstate(over="ignore"):
        low, high = (
            np.concatenate([objective.from_search(point + side * errors[:size]), derived + side * errors[size:]])
            for side in (-reach, reach)
        )
    # The delta method: an error in log x is a relative error in x.
    errors[:size] *= np.where([parameter.log for parameter in fit.study.estimated], fit.point, 1)
    warnings = []
    if withheld := [name for name, flag in zip(names, bounded, strict=True) if flag]:
        warnings.append(f"No Wald interval is given for {listed(withheld)}: none is valid on a bound. Use a profile.")
    outside = given[:size] & ((low[:size] < objective.bounds[:, 0]) | (high[:size] > objective.bounds[:, 1]))
    if crossing := [name for name, flag in zip(objective.names, outside, strict=True) if flag]:
        warnings.append(f"The Wald interval of {listed(crossing)} runs past its range, so it is rough. Use a profile.")
    drawn = normal_draws(objective, point, local.covariance, draws, fit.seed)
    if drawn is not None and not _near_quadratic(fit, objective, drawn[:100]):
        warnings.append(
            "The loss is far from quadratic, so Wald intervals are unreliable, and forecasts and plans from their "
            f"draws are biased. Use a profile{'' if fit.filtering else ', the bootstrap'} or MCMC."
        )
    return Uncertainty(
        "wald",
        intervals={names[i]: (float(low[i]), float(high[i])) for i in np.flatnonzero(given)},
        standard_errors={names[i]: float(errors[i]) for i in np.flatnonzero(given)},
        draws=drawn,
        warnings=tuple(warnings),
    )


def _near_quadratic(fit: Fit, objective: Objective, draws: Floats) -> bool:
    """If so, the deviance of a draw is χ² with as many degrees of freedom as parameters."""
    if fit.filtering:
        return fit.filtering.quadratic
    rise = float(np.median(objective.losses(draws, TIGHT)) - fit.loss)
    threshold = profile_threshold(objective, objective.to_search(fit.point), fit.loss)
    return not Z95**2 * rise / threshold > 2 * len(objective.names) + 4


def _observed(objective: Objective, expected: Information) -> Information:
    """The curvature that the likelihood really has, where it is a proper peak; else the expected one."""
    size, width = len(expected.centre), objective.upper - objective.lower
    shifts = np.minimum(0.01 * expected.scale, 0.01 * width)
    points = expected.centre + np.vstack([np.diag(shifts), -np.diag(shifts)])
    inside = (points - expected.steps >= objective.lower) & (points + expected.steps <= objective.upper)
    if len(expected.flat) or not inside.all():
        return expected
    gradients = objective.quadratic(points, np.tile(expected.steps, (2 * size, 1)), central=True)[1]
    matrix = (gradients[:size] - gradients[size:]) / (2 * shifts[:, None])
    if not np.isfinite(matrix).all():
        return expected
    observed = from_matrix(expected.centre, expected.steps, (matrix + matrix.T) / 2, width)
    return expected if len(observed.flat) else observed


def normal_draws(objective: Objective, point: Floats, covariance: Floats, count: int, seed: int) -> Floats | None:
    """From the normal approximation, cut at the bounds; None where hardly any of it lies within them."""
    rng = np.random.default_rng([seed, 1])
    kept = np.empty((0, len(point)))
    for _ in range(50):
        draws = point + correlated(rng, covariance, count)
        kept = np.vstack([kept, draws[((draws >= objective.lower) & (draws <= objective.upper)).all(axis=1)]])
        if len(kept) >= count:
            return objective.from_search(kept[:count])
    return None


def correlated(rng: np.random.Generator, covariance: Floats, count: int) -> Floats:
    """Normal draws with this covariance, whose variances may differ by many orders of magnitude or be 0."""
    errors = np.sqrt(np.diag(covariance))
    safe = np.where(errors > 0, errors, 1)
    sizes, directions = np.linalg.eigh(covariance / np.outer(safe, safe))
    return np.asarray(rng.standard_normal((count, len(errors))) * np.sqrt(np.abs(sizes)) @ directions.T * errors)
