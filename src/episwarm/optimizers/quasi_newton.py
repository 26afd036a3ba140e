"""Local minimisation from scores alone: L-BFGS-B on batched differences, and Nelder-Mead where it stops at a kink."""

from collections.abc import Callable

import numpy as np

from episwarm.arrays import Floats

Score = Callable[[Floats], Floats]

_DIFFERENCE = 1e-5  # of a coordinate's size; near the cube root of the rounding error, as central differences want
_GAIN = 1e-9  # a pass that gains a smaller share of the score is the last
_PASSES = 6


class _Best:
    """Scores points, kept within the bounds, and remembers the best of them."""

    def __init__(self, score: Score, start: Floats, lower: Floats, upper: Floats) -> None:
        self.score, self.lower, self.upper = score, lower, upper
        self.point, self.value = start, float(score(start[None])[0])

    def __call__(self, points: Floats) -> Floats:
        points = np.clip(points, self.lower, self.upper)
        scores = self.score(points)
        if scores.min() < self.value:
            self.point, self.value = points[scores.argmin()], float(scores.min())
        return scores

    def around(self, centre: Floats, steps: Floats) -> Floats:
        """The scores at centre ± each of (m, d) steps, one coordinate at a time: shape (2, m, d)."""
        moves = steps[..., None] * np.eye(len(centre))
        return self((centre + np.array([moves, -moves])).reshape(-1, len(centre))).reshape(2, *steps.shape)


class _Frame:
    """Coordinates centred on the best point so far, in which every parameter has a size of about one."""

    def __init__(self, best: _Best) -> None:
        self.origin, self.lower, self.upper = best.point, best.lower, best.upper
        width, value = best.upper - best.lower, best.value
        # A size is the coordinate's own magnitude or, if larger, the longest step that leaves the score alike.
        steps = width * 10.0 ** -np.array([0, 1, 3, 5, 7, 9, 11])[:, None]
        with np.errstate(over="ignore"):
            change = np.abs(best.around(self.origin, steps) - value).max(axis=0)
        alike = change <= np.minimum(abs(value), change.max(axis=0) / 2)
        size = np.maximum(np.abs(self.origin), np.where(alike, steps, steps[-1]).max(axis=0))
        self.size = np.where(width > 0, np.minimum(size, width), 1.0)
        self.low, self.high = self.inside(best.lower), self.inside(best.upper)

    def inside(self, points: Floats) -> Floats:
        return (points - self.origin) / self.size

    def outside(self, z: Floats) -> Floats:
        """The inverse of `inside`, exact on the bounds."""
        return np.where(z <= self.low, self.lower, np.where(z >= self.high, self.upper, self.origin + z * self.size))


def refine(score: Score, start: Floats, lower: Floats, upper: Floats) -> tuple[Floats, float]:
    """The local minimum near `start`, and its score. `score` must give +infinity for a failure."""
    best = _Best(score, start, lower, upper)
    if not np.isfinite(best.value):
        return best.point, best.value
    for _ in range(_PASSES):
        frame = _Frame(best)
        _quasi_newton(best, frame)
        if np.abs(frame.inside(best.point)).max() < 0.5:  # the sizes still hold
            break
    if not _at_smooth_minimum(best, frame.size):
        for attempt in range(_PASSES):
            before = best.value
            _simplex(best, frame, 0.05 * (-0.3) ** attempt)
            if attempt and before - best.value <= _GAIN * abs(before):
                break
    _snap_to_bounds(best, frame.size)
    return best.point, best.value


def _quasi_newton(best: _Best, frame: _Frame) -> None:
    from scipy.optimize import Bounds, minimize

    level, unit = best.value, abs(best.value) or 1.0
    dimensions = len(best.point)
    moves = _DIFFERENCE * np.vstack([np.zeros(dimensions), np.eye(dimensions), -np.eye(dimensions)])

    def value_and_gradient(z: Floats) -> tuple[float, Floats]:
        probes = np.clip(z + moves, frame.low, frame.high)
        scores = best(frame.outside(probes))
        # A failure, or a score vastly worse than the start's, is shown as a low wall from which to back away.
        fine = scores < level + 1e12 * unit
        if not fine[0]:
            return level / unit + 1, np.zeros(dimensions)
        ahead, behind = np.where(fine[1:], scores[1:], scores[0]).reshape(2, -1) / unit
        span = (np.abs(probes[1:] - z).sum(axis=1) * fine[1:]).reshape(2, -1).sum(axis=0)
        return scores[0] / unit, (ahead - behind) / np.where(span > 0, span, np.inf)

    minimize(
        value_and_gradient,
        frame.inside(best.point),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(frame.low, frame.high),
        options={"ftol": 1e-15, "gtol": 1e-10, "maxcor": 30, "maxfun": 100 + 50 * dimensions, "maxls": 12},
    )


def _at_smooth_minimum(best: _Best, size: Floats) -> bool:
    """A tenfold step raises a second difference a hundredfold on a parabola, but only tenfold at a kink."""
    centre, value = best.point, best.value
    steps = size * np.array([[1e-4], [1e-3]])
    scores = best.around(centre, steps)
    if not np.isfinite(scores).all() or best.value < value - _GAIN * abs(value):
        return False
    near, far = (scores - value).sum(axis=0)
    free = (centre - steps[1] >= best.lower) & (centre + steps[1] <= best.upper)
    return not np.any(free & (near > 1e-12 * abs(value)) & (far < 50 * near))


def _simplex(best: _Best, frame: _Frame, edge: float) -> None:
    from scipy.optimize import Bounds, minimize

    start = frame.inside(best.point)
    edges = np.where((start + edge > frame.high) | (start + edge < frame.low), -edge, edge)
    minimize(
        lambda z: best(frame.outside(z)[None])[0],
        start,
        method="Nelder-Mead",
        bounds=Bounds(frame.low, frame.high),
        options={
            "initial_simplex": np.vstack([start, start + np.diag(edges)]),
            "adaptive": len(start) > 2,
            "xatol": 1e-8,
            "fatol": np.inf,
            "maxfev": 200 * len(start),
        },
    )


def _snap_to_bounds(best: _Best, size: Floats) -> None:
    """Move onto the bounds that are all but reached, unless that is worse."""
    nearer = np.where(best.point - best.lower <= best.upper - best.point, best.lower, best.upper)
    snapped = np.where(np.abs(nearer - best.point) <= 1e-6 * size, nearer, best.point)
    if (snapped != best.point).any() and (value := float(best(snapped[None])[0])) <= best.value:
        best.point, best.value = snapped, value
