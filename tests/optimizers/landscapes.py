"""Problems with known minima, none at the origin, the centre or on the diagonal of its box."""

from dataclasses import dataclass

import numpy as np

from episwarm.optimizers import Local, Problem


@dataclass(frozen=True)
class Landscape:
    shape: object  # of the offset from the minimum, where it is 0
    minimum: tuple
    bounds: tuple

    def __call__(self, points):
        return self.shape(points - np.array(self.minimum))

    def problem(self):
        return Problem(self, *np.array(self.bounds, dtype=float).T)


TURN = np.linalg.qr(np.random.default_rng(0).standard_normal((4, 4)))[0]


def _rosenbrock(z):
    return 100 * (z[:, 1] + 1 - (z[:, 0] + 1) ** 2) ** 2 + z[:, 0] ** 2


LANDSCAPES = {
    "line": Landscape(lambda z: z[:, 0] ** 2, (7.3,), ((-2, 9),)),
    "sphere": Landscape(lambda z: (z**2).sum(axis=1), (3.1, -2.2, 0.7, -4.1), ((-5, 5),) * 4),
    "turned ellipsoid": Landscape(lambda z: (z @ TURN) ** 2 @ [1, 5, 30, 200], (-1.7, 2.9, 4, -3.3), ((-5, 5),) * 4),
    "rosenbrock": Landscape(_rosenbrock, (1.4, -0.8), ((-2, 3), (-3, 4))),
    "turned kinks": Landscape(lambda z: np.abs(z @ TURN[:3]).sum(axis=1), (2.6, -3.4, 0.9), ((-5, 5),) * 3),
    "ripples": Landscape(lambda z: (z**2 + 2 - 2 * np.cos(3 * z)).sum(axis=1), (-2.8, 1.9, 3.6), ((-5, 5),) * 3),
}


def curve_fit(curve, data, absolute=False):
    """The local model of fitting curve(points) to data, which may have one row for each run."""
    data = np.atleast_2d(data)

    def residuals(points, which):
        with np.errstate(all="ignore"):
            return curve(points) - data[which % len(data)]

    def score(points, which):
        with np.errstate(all="ignore"):
            return (np.abs(residuals(points, which)) ** (1 if absolute else 2)).sum(axis=1)

    def quadratic(points, steps, which):
        r = residuals(points, which)
        moved = [residuals(points + steps * unit, which) for unit in np.eye(points.shape[1])]
        jacobian = (np.stack(moved, axis=1) - r[:, None]) / steps[..., None]
        weights = 1 / np.maximum(np.abs(r), 1e-9) if absolute else np.full_like(r, 2)
        weighted = jacobian * weights[:, None]
        return score(points, which), np.einsum("kdn,kn->kd", weighted, r), weighted @ jacobian.transpose(0, 2, 1)

    return Local(score, quadratic)


def fitting(curve, data, bounds, **more):
    local = curve_fit(curve, data)
    lower, upper = np.array(bounds, dtype=float).T
    return Problem(lambda points: local.score(points, np.zeros(len(points), int)), lower, upper, local=local, **more)


TIMES = np.linspace(0, 12, 25)


def logistic(points):
    size, rate, middle = points.T[..., None]
    return size / (1 + np.exp(-rate * (TIMES - middle)))


def noisy_logistic(seed, rows=1):
    """Synthetic data."""
    return logistic(np.array([[80, 0.9, 5.5]])) + 3 * np.random.default_rng(seed).standard_normal((rows, len(TIMES)))
