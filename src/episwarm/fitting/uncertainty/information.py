"""What the curvature of the loss at the estimate says: the cheap, local view of uncertainty and identifiability."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Bools, Floats
from episwarm.errors import listed
from episwarm.fitting.diagnostics import without_effect
from episwarm.fitting.knots import unreached
from episwarm.fitting.objective import Objective
from episwarm.kernel.solver import TIGHT
from episwarm.noise import NOISES

Z95 = 1.959963984540054
# Central differences are good to about 1e-6, and so to 1e-12 in the curvature. Below this a direction is flat.
_FLAT = 1e-9
_SOLVER_NOISE = 1e-8


@dataclass(frozen=True, eq=False)
class Information:
    """In search coordinates. The covariance leaves out the `flat` directions, along which the data say nothing."""

    centre: Floats  # the estimate, or one step inside a bound
    steps: Floats
    matrix: Floats
    covariance: Floats
    flat: Floats  # (directions, parameters), in units of `scale`
    scale: Floats

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def undetermined(self, slopes: Floats) -> Bools:
        """Which of the quantities with these gradients (one a row) change along a flat direction."""
        scaled = np.nan_to_num(slopes, posinf=0, neginf=0) * self.scale
        return np.asarray(np.linalg.norm(scaled @ self.flat.T, axis=1) > 1e-3 * np.linalg.norm(scaled, axis=1))


def freedom(objective: Objective) -> int:
    """The rows that are left to estimate the scatter from."""
    return objective.count - len(objective.names)


def multiplier(objective: Objective) -> float:
    """How many standard errors make a 95% interval: Student's t where the scatter comes from the residuals."""
    from scipy.special import stdtrit

    return Z95 if objective.is_likelihood else float(stdtrit(max(freedom(objective), 1), 0.975))


def median_scale(objective: Objective, point: Floats) -> float:
    """For the absolute loss: τ = 1 / 2f, where f is the errors' density at their median. It stands where an sd would.

    The mean absolute error equals it only for Laplace's errors. It is the slope of the quantiles of the residuals that
    the fit has not made 0, over the span of Hall and Sheather, "On the distribution of a studentized quantile". With
    few rows that span would reach the tails, which say nothing of the median, so it stops at the quartiles.
    """
    predictions = objective.predictor(objective.from_search(point[None]), TIGHT)
    residuals = np.concatenate([y - p.mean[0] for y, p in zip(objective.data, predictions, strict=True)])
    free = residuals[np.argsort(np.abs(residuals))[min(len(point), len(residuals) - 1) :]]
    reach = min(0.97 / np.cbrt(len(free)), 0.25)
    return float(np.ptp(np.quantile(free, [0.5 - reach, 0.5 + reach], method="hazen")) / (4 * reach))


def profile_threshold(objective: Objective, point: Floats, loss: float) -> float:
    """How far the loss may rise within a 95% interval: by χ² for a likelihood, by F where the scatter is estimated."""
    if objective.is_likelihood:
        return Z95**2 / 2
    noise = max(_SOLVER_NOISE * max(float(np.abs(values).mean()) for values in objective.data), 1e-100)
    if objective.noises[0] is NOISES["least-squares"]:
        return max(loss, noise**2) * multiplier(objective) ** 2 / freedom(objective)
    return max(median_scale(objective, point), noise) * multiplier(objective) ** 2 / (2 * objective.count)


def information(objective: Objective, point: Floats, loss: float) -> Information:
    """The expected (Fisher) information at a search point."""
    width = objective.upper - objective.lower
    steps = 1e-4 * np.minimum(np.where(point == 0, 1e-3 * width, np.abs(point)), width)
    squares, per_loss = objective, 1.0
    if not objective.is_likelihood:
        # Normal errors have covariance s² (JᵀJ)⁻¹, and the absolute loss has the same with τ for s.
        rows, variance = max(freedom(objective), 1), loss
        if objective.noises[0] is not NOISES["least-squares"]:
            rows, variance = objective.count, median_scale(objective, point) ** 2
        floor = 1e-22 * max(float(np.mean(values**2)) for values in objective.data) + 1e-200
        per_loss = rows / (2 * max(variance, floor))
        squares = objective.with_noises([NOISES["least-squares"]] * len(objective.noises))
    for _ in range(2):
        centre = np.clip(point, objective.lower + steps, objective.upper - steps)
        matrix = np.nan_to_num(per_loss * squares.quadratic(centre[None], steps[None], central=True)[2][0], posinf=0)
        # An estimate near 0 says nothing of the size of a useful step, but the curvature does.
        with np.errstate(divide="ignore"):
            better = np.minimum(1e-3 / np.sqrt(np.abs(np.diag(matrix))), 1e-4 * width)
        if (better < 30 * steps).all():
            break
        steps = np.maximum(steps, better)
    return from_matrix(centre, steps, matrix, width)


def _with_any_effect(matrix: Floats, width: Floats) -> Bools:
    """The parameters that have any effect at all over their range."""
    return np.asarray(np.diag(matrix) * width**2 > 1e-16)


def from_matrix(centre: Floats, steps: Floats, matrix: Floats, width: Floats) -> Information:
    felt = _with_any_effect(matrix, width)
    scale = np.where(felt, 1 / np.sqrt(np.where(felt, np.diag(matrix), 1)), width)
    sizes, directions = np.linalg.eigh(matrix * np.outer(scale * felt, scale * felt))
    kept = sizes > _FLAT
    covariance = (directions[:, kept] / sizes[kept]) @ directions[:, kept].T * np.outer(scale, scale)
    return Information(centre, steps, matrix, covariance, directions[:, ~kept].T, scale)


def derived_slopes(objective: Objective, local: Information) -> Floats:
    """(quantities, parameters): the gradient of each derived quantity."""
    shifts = np.diag(local.steps)
    above, below = (objective.derived(objective.from_search(local.centre + sign * shifts)) for sign in (1, -1))
    with np.errstate(all="ignore"):
        return np.asarray(((above - below) / (2 * local.steps[:, None])).T)


def flat_names(objective: Objective, local: Information) -> list[str]:
    """The parameters that can change without any change in the fit."""
    flags = local.undetermined(np.eye(len(objective.names)))
    return [name for name, flat in zip(objective.names, flags, strict=True) if flat]


def loose_names(objective: Objective, local: Information) -> list[str]:
    """Those, and the parameters whose 95% interval would be wider than their whole range."""
    wide, flat = 2 * Z95 * local.errors > objective.upper - objective.lower, flat_names(objective, local)
    return [name for name, loose in zip(objective.names, wide, strict=True) if loose or name in flat]


def unidentified_warning(objective: Objective, local: Information, names: tuple[str, ...]) -> list[str]:
    if not names:
        return []
    together = "".join(
        f" {listed(group[:-1])} and {group[-1]} move together." for group in _partners(objective, local, names)
    )
    felt, late = _with_any_effect(local.matrix, objective.upper - objective.lower), unreached(objective.study)
    unfelt = [name for name in names if not felt[objective.names.index(name)] and name not in late]
    if not objective.study.chance and (idle := without_effect(objective, objective.from_search(local.centre), unfelt)):
        together += f" Here no row depends on {listed(idle)}, so any forecast or plan that does is arbitrary."
    return [
        f"The data do not pin down {listed(names)}: very different values fit almost equally well.{together} "
        "Fix some from other knowledge, or add data."
    ]


def _partners(objective: Objective, local: Information, names: tuple[str, ...]) -> list[list[str]]:
    """The sets of closely correlated parameters that hold one of `names`."""
    spread = local.covariance / np.outer(local.scale, local.scale) + local.flat.T @ local.flat / _FLAT**2
    sizes = np.sqrt(np.diag(spread))
    along_flat = local.undetermined(np.eye(len(sizes)))
    linked = np.abs(spread / np.outer(sizes, sizes)) > np.where(np.outer(along_flat, along_flat), 0.1, 0.9)
    linked &= np.equal.outer(along_flat, along_flat)
    for _ in range(len(sizes).bit_length()):
        linked = linked @ linked
    sets = {tuple(np.flatnonzero(linked[objective.names.index(name)])): None for name in names}
    return [[objective.names[i] for i in members] for members in sets if len(members) > 1]
