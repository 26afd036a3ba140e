"""Coordinates in which a step of 1 is a fair change in any parameter: a factor of e, or a fifth of a narrow range."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.tally import Tally

INSET = 1e-7  # Places keep this far inside the bounds, to leave room for a difference in any direction.


class RatioSpace:
    """A problem with predictions, in those coordinates. `typical` points show how small a value may still matter."""

    def __init__(self, tally: Tally, typical: Floats) -> None:
        assert tally.problem.predictions is not None
        self._tally, self.weigh = tally, tally.problem.predictions.weigh
        self._plain = ~tally.problem.predictions.logarithmic
        # A plain coordinate becomes asinh(x / knee): logarithmic above the knee, and linear through zero.
        largest = np.maximum(np.maximum(np.abs(tally.lower), np.abs(tally.upper)), 1e-280)
        usual = np.abs(typical).max(axis=0)
        self._knee = np.where(usual > 0, np.clip(usual / 100, 1e-12 * largest, largest), 1e-3 * largest)
        width = self._stretched(tally.upper) - self._stretched(tally.lower)
        self._unit = np.clip(width / 5, 1e-6, 1)
        low, high = self._stretched(tally.lower) / self._unit, self._stretched(tally.upper) / self._unit
        inset = np.minimum(INSET, (high - low) / 2)
        self.lower, self.upper = low + inset, high - inset

    @property
    def solves(self) -> int:
        """How many the whole search has made."""
        return self._tally.evaluations

    def _stretched(self, points: Floats) -> Floats:
        return np.where(self._plain, np.arcsinh(points / self._knee), points)

    def of(self, points: Floats) -> Floats:
        return np.clip(self._stretched(points) / self._unit, self.lower, self.upper)

    def back(self, places: Floats) -> Floats:
        """The problem's own points."""
        points = places * self._unit
        points[..., self._plain] = self._knee[self._plain] * np.sinh(points[..., self._plain])
        return np.clip(points, self._tally.lower, self._tally.upper)

    def predict(self, places: Floats, tight: bool = False) -> tuple[Floats, Floats]:
        """For places of shape (k, m, d): losses (k, m) and predictions (k, m, n)."""
        losses, values = self._tally.predicted(self.back(places.reshape(-1, places.shape[-1])), tight)
        return losses.reshape(places.shape[:2]), values.reshape(*places.shape[:2], -1)

    def random(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Places all over the box; half of them keep away from its faces, where parameters cease to matter."""
        evenness = rng.choice([1.0, 3.0], (shape[0],) + (1,) * len(shape))
        return self.lower + (self.upper - self.lower) * rng.beta(evenness, evenness, (*shape, len(self.lower)))
