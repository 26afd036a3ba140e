"""One step of sequential quadratic programming: a quadratic model within a box, solved by PIQP.

Each limit may be passed at a price, so that the model always has a solution. A peak in the cost is the same thing at a
price of 1, and with no floor.
"""

import numpy as np
import piqp  # type: ignore[import-untyped]

from episwarm.arrays import Floats, Ints
from episwarm.control.shooting.programme import PEAK


def worst_rows(rows: Floats, owner: Ints, limits: int) -> Floats:
    """The excess of each limit, 0 if it is met; then the height of the cost's peak, 0 if it has none."""
    worst = np.append(np.zeros(limits), -np.inf if (owner == PEAK).any() else 0)
    np.maximum.at(worst, owner, rows)
    return worst


def convex(hessian: Floats, active: Floats) -> Floats:
    """The nearest positive matrix, changed as little as may be in the directions that the `active` rows leave open.

    At an optimum the Hessian is often negative across the active rows. Curvature that is added there costs nothing,
    since those rows fix the step anyway; curvature that is added along them would slow the convergence.
    """
    size = np.abs(hessian).max(initial=0)
    if _is_positive(lifted := hessian + 1e-7 * size * np.eye(len(hessian))):
        return np.asarray(lifted)
    normals = active / np.linalg.norm(active, axis=1, keepdims=True).clip(1e-300)
    heights, directions = np.linalg.eigh(hessian + 3 * size * normals.T @ normals)
    return np.asarray((directions * heights.clip(0)) @ directions.T)


def _is_positive(matrix: Floats) -> bool:
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        return False
    return True


class Subproblem:
    """The least of g·d + d·H d / 2 + Σ price × worst(rows + J d), for steps d between `low` and `high`."""

    def __init__(self, gradient: Floats, hessian: Floats, jacobian: Floats, owner: Ints) -> None:
        self.gradient, self.hessian, self.jacobian, self.owner = gradient, hessian, jacobian, owner

    def model(self, step: Floats, rows: Floats, prices: Floats) -> float:
        worst = worst_rows(rows + self.jacobian @ step, self.owner, len(prices) - 1)
        return float(step @ (self.gradient + self.hessian @ step / 2) + prices @ worst)

    def solve(self, rows: Floats, prices: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The step, and each row's multiplier."""
        rises, falls = self.jacobian.clip(0), self.jacobian.clip(None, 0)
        # Rows that cannot come to matter within the box are left out, and so are repeats of the row before.
        floors = worst_rows(rows + rises @ low + falls @ high, self.owner, len(prices) - 1)
        kept = rows + rises @ high + falls @ low >= floors[self.owner]
        kept[1:] &= (np.diff(rows) != 0) | (np.diff(self.owner) != 0) | np.diff(self.jacobian, axis=0).any(axis=1)
        owners, place = np.unique(self.owner[kept], return_inverse=True)
        # The solver's tolerances are absolute, so the box is made about 1 wide and the gradient about 1 high.
        width, count = max(np.abs(low).max(), high.max(), 1e-300), len(low)
        unit = width * max(np.abs(self.gradient).max(), np.abs(self.hessian).max() * width, 1e-3 / count)
        hessian = np.zeros((count + len(owners),) * 2, order="F")
        hessian[:count, :count] = self.hessian * (width**2 / unit)
        matrix = np.asfortranarray(np.hstack([self.jacobian[kept], -np.eye(len(owners))[place]]))
        solver = piqp.DenseSolver()
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-9
        solver.settings.max_iter = 60
        solver.setup(
            hessian,
            np.append(self.gradient, prices[owners]) * (width / unit),
            G=matrix,
            h_u=(floors[self.owner] - rows)[kept] / width,
            x_l=np.append(low / width, np.zeros(len(owners))),
            x_u=np.append(high / width, np.full(len(owners), np.inf)),
        )
        solver.solve()
        result, multipliers = solver.result, np.zeros(len(rows))
        step = np.nan_to_num(result.x[:count]) * width
        # An interior-point method stops a hair short of a bound.
        step = np.where(step < low + 1e-6 * width, low, np.where(step > high - 1e-6 * width, high, step))
        multipliers[kept] = np.where(result.z_u > result.s_u, result.z_u, 0) * (unit / width)
        return step, multipliers
