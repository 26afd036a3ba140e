"""Gauss-Newton descents in a trust region, many in lockstep, with steps that bend to follow a curved valley.

Bounds are met by the scaling of Coleman and Li, "An Interior Trust Region Approach for Nonlinear Minimization Subject
to Bounds". The bend is that of Transtrum and Sethna, "Improvements to the Levenberg-Marquardt Algorithm for Nonlinear
Least-Squares Minimization".
"""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from episwarm.arrays import Bools, Floats, Ints
from episwarm.optimizers.ratio_space import INSET, RatioSpace

# So short that the solver takes the same steps on both sides: a difference is then the derivative of what it computes.
_LONGEST_DIFFERENCE, _SHORTEST_DIFFERENCE = INSET, 1e-12
_CHANGE = 1e-6  # the most by which a difference should move the predictions, relatively
_RADII = np.array([0.25, 1.0, 3.0])  # times the run's last
_LARGEST_RADIUS, _LEAST_RADIUS = 4.0, 1e-9
_PROBE = 0.1  # the share of a step at which its bend is measured
_ONWARD = np.array([[0.5], [2.0]])  # times the way made in the last lap
LAP = 5  # iterations over which a run's progress is judged


@dataclass
class Runs:
    """Descents under way, a row each. `labels` are the caller's."""

    places: Floats
    labels: Ints
    losses: Floats
    radii: Floats
    ages: Ints
    earlier_places: Floats  # (k, LAP, d), oldest first
    earlier_losses: Floats
    offsets: Floats  # (k, d, d): the orthogonal rows along which the next differences are taken

    @staticmethod
    def starting(places: Floats, labels: Ints) -> "Runs":
        count = len(places)
        return Runs(
            places.copy(),
            labels,
            np.full(count, np.inf),
            np.ones(count),
            np.zeros(count, dtype=np.int64),
            np.repeat(places[:, None], LAP, axis=1),
            np.full((count, LAP), np.inf),
            np.repeat(0.1 * _LONGEST_DIFFERENCE * np.eye(places.shape[1])[None], count, axis=0),
        )

    def __len__(self) -> int:
        return len(self.places)

    def only(self, chosen: Bools) -> "Runs":
        return Runs(*(getattr(self, part.name)[chosen] for part in fields(self)))

    def joined(self, other: "Runs") -> "Runs":
        return Runs(*(np.concatenate([getattr(self, part.name), getattr(other, part.name)]) for part in fields(self)))

    def gaining(self, least: Floats | float) -> Bools:
        """Which of them fell by more than this in the last lap, and can still move."""
        with np.errstate(invalid="ignore"):
            return (self.earlier_losses[:, 0] - self.losses > least) & (self.radii > _LEAST_RADIUS)


@np.errstate(all="ignore")
def iterate(space: RatioSpace, runs: Runs, tight: bool = False) -> None:
    """One iteration of every run. Each tries several steps in a batch, and keeps the best."""
    here, earlier = runs.places[:, None], runs.earlier_places[:, :1]
    losses, values, jacobian = linearised(space, runs, tight)
    slopes, weights = space.weigh(values)
    weighted = jacobian * weights[:, None]
    gradient, curvature = (jacobian @ slopes[..., None])[..., 0], weighted @ jacobian.transpose(0, 2, 1)
    usable = np.isfinite(losses) & np.isfinite(gradient).all(axis=1) & np.isfinite(curvature).all(axis=(1, 2))
    gradient[~usable], curvature[~usable] = 0, 0
    radii = np.minimum(runs.radii[:, None] * _RADII, _LARGEST_RADIUS)
    step_for = _damped(gradient, curvature, runs.places, space, radii)
    tried: list[tuple[Floats, Floats, Floats]] = []

    def attempt(steps: Floats, sizes: Floats) -> Floats:
        """Try the steps. Returns the change of gradient that the predictions' departure from a line comes to."""
        places = np.clip(here + _finite(steps), space.lower, space.upper)
        found, predicted = space.predict(places, tight)
        tried.append((places, found, sizes))
        return _finite((predicted - values[:, None]) @ weighted.transpose(0, 2, 1) - (places - here) @ curvature)

    straight = _finite(step_for(gradient[:, None]))
    radii = np.minimum(radii, 2 * np.linalg.norm(straight, axis=2))
    straight = np.clip(here + straight, space.lower, space.upper) - here
    first = np.hstack([_PROBE * straight, straight, (here - earlier) * _ONWARD])
    bend = attempt(first, np.hstack([_PROBE * radii, radii, np.repeat(runs.radii[:, None], len(_ONWARD), axis=1)]))
    bend = attempt(straight + step_for(bend[:, : len(_RADII)] / _PROBE**2), radii)
    attempt(straight + step_for(bend), radii)

    places, found, sizes = (np.hstack(parts) for parts in zip(*tried, strict=True))
    best = np.arange(len(runs)), found.argmin(axis=1)
    better = found[best] < losses
    runs.earlier_places = np.hstack([runs.earlier_places[:, 1:], here])
    runs.earlier_losses = np.hstack([runs.earlier_losses[:, 1:], losses[:, None]])
    runs.places = np.where(better[:, None], places[best], runs.places)
    runs.losses = np.where(better, found[best], losses)
    runs.radii = np.where(better, sizes[best], runs.radii / 16) * np.isfinite(losses)
    # A difference that met a failed solve is taken again, shorter and to the other side.
    magnitudes = np.abs(losses) + (weights * values**2).sum(axis=1)
    runs.offsets = np.where(usable[:, None, None], _offsets(curvature, magnitudes), -runs.offsets / 4)
    runs.ages += 1


def _finite(numbers: Floats) -> Floats:
    return np.where(np.isfinite(numbers), numbers, 0)


def linearised(space: RatioSpace, runs: Runs, tight: bool = False) -> tuple[Floats, Floats, Floats]:
    """Losses (k,), predictions (k, n) and their derivatives (k, d, n). All of a run's solves go side by side."""
    here = runs.places[:, None]
    losses, values = space.predict(np.hstack([here, here + runs.offsets]), tight)
    inverse = (runs.offsets / (runs.offsets**2).sum(axis=2, keepdims=True)).transpose(0, 2, 1)
    return losses[:, 0], values[:, 0], inverse @ (values[:, 1:] - values[:, :1])


def _offsets(curvature: Floats, magnitudes: Floats) -> Floats:
    """Steps for differences along the curvature's own axes, shorter where it is greater.

    In a narrow valley a step in any one coordinate climbs the wall. The slope of the floor is then a small difference
    of large derivatives, and is lost in their errors. A step along the floor measures it directly.
    """
    roots, axes = np.linalg.eigh(_finite(curvature / magnitudes[:, None, None]))
    lengths = np.clip(_CHANGE / np.sqrt(np.abs(roots)), _SHORTEST_DIFFERENCE, _LONGEST_DIFFERENCE)
    return np.asarray(axes.transpose(0, 2, 1) * lengths[..., None])


def _damped(
    gradient: Floats, curvature: Floats, places: Floats, space: RatioSpace, radii: Floats
) -> Callable[[Floats], Floats]:
    """From gradients (k, m, d) to steps -(H + λ)⁻¹ g, with the m dampings that keep the true one's within the radii."""
    room = np.where(gradient > 0, places - space.lower, space.upper - places)
    scale = np.sqrt(np.clip(room, 0, 1))
    scaled = curvature * scale[:, None] * scale[:, :, None]
    scaled += np.where(room < 1, np.abs(gradient), 0)[:, None] * np.eye(places.shape[1])
    # Dividing by the largest entry keeps a start that is very far off from overflowing.
    size = np.maximum(np.abs(scaled).max(axis=(1, 2)), 1e-300)[:, None, None]
    roots, axes = np.linalg.eigh(_finite(scaled / size))
    roots, scale = np.maximum(roots, 0)[:, None], scale[:, None]
    along = (gradient[:, None] * scale / size) @ axes
    damping = np.maximum((np.abs(along) / radii[..., None] - roots).max(axis=2, keepdims=True), 1e-16)
    for _ in range(4):  # Newton's method on 1 / length, from below, as Moré and Sorensen do.
        squares = (along / (roots + damping)) ** 2
        length = np.sqrt(squares.sum(axis=2, keepdims=True))
        excess = np.maximum(length / radii[..., None] - 1, 0)
        damping += _finite(excess * length**2 / (squares / (roots + damping)).sum(axis=2, keepdims=True))
    return lambda given: -((((given * scale / size) @ axes) / (roots + damping)) @ axes.transpose(0, 2, 1)) * scale
