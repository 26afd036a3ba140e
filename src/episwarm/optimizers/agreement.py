"""Where the runs of a search have ended, and how far they agree."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.tally import Tally

_SAME_VALUE = 1e-5  # relative
_FAR_WORSE = 5.0  # times the best value


class Ends:
    """The ends of all runs so far, best first. Keeps the tally's counts of restarts up to date."""

    def __init__(self, tally: Tally) -> None:
        self.tally = tally
        self.points = np.empty((0, len(tally.lower)))
        self.values = np.empty(0)
        self.independent = np.empty(0)  # the values of the runs that knew nothing of the others
        self.sampled = np.inf  # a score that good random points reach
        self.quiet = 0  # rounds since the best value last fell

    def add(self, points: Floats, values: Floats, independent: int, sampled: float) -> None:
        """Add a round of runs, of which the first few are independent."""
        previous = self.values[:1]
        self.sampled = min(self.sampled, sampled)
        self.independent = np.append(self.independent, values[:independent])
        order = np.argsort(np.append(self.values, values), kind="stable")
        self.points, self.values = np.vstack([self.points, points])[order], np.append(self.values, values)[order]
        self.quiet = self.quiet + 1 if np.any(previous <= self._ceiling()) else 0
        self.tally.restarts, self.tally.ends = len(self.independent), self.points
        if np.isfinite(self.values[0]):
            # A hop that alone finds the best value counts for the restart that it came from.
            self.tally.agreed = max(int(np.sum(self.independent <= self._ceiling())), 1)

    def best(self) -> Floats:
        """The points that reached the best value."""
        return self.points[self.values <= self._ceiling()]

    def distinct(self) -> Floats:
        """One point for each different value reached, best first."""
        values = self.values[np.isfinite(self.values)]
        return self.points[np.flatnonzero(np.diff(values, prepend=-np.inf) > 1e-3 * np.abs(values))]

    def on_plateau(self) -> bool:
        """Whether random points score as well as the best."""
        return self.sampled <= self._ceiling()

    def clear_winner(self) -> bool:
        """Whether the best value is far below random points', has few rivals, and is reached at one place only.

        The false minima that draw most runs fail this: they barely beat chance, or lie where the model saturates.
        """
        far = _FAR_WORSE * self.values[0]
        if not 0 <= far < self.sampled:
            return False
        rivals = np.sum((self.independent > self._ceiling()) & (self.independent < far))
        best = self.best()
        return bool(3 * rivals <= self.tally.agreed and np.allclose(best, best[0], rtol=0.02, atol=0))

    def _ceiling(self) -> float:
        """The highest value that counts as the best one. The last term is for a minimum of zero."""
        best = float(self.values[0])
        if not np.isfinite(best):
            return best
        fall = max(self.sampled - best, 0.0) if np.isfinite(self.sampled) else 0.0
        return best + _SAME_VALUE * abs(best) + 1e-8 * fall
