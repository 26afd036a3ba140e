"""The lines of descents in a hard search: where each stands, and which to hop from."""

import numpy as np

from episwarm.arrays import Floats, Ints

AGREEING = 3
_RARE = 0.05


def is_rare(agreed: int, restarts: int) -> bool:
    """Where the best of many is rarely found, a rarer and better one may not have been."""
    return restarts > 1 and agreed < (max(AGREEING, _RARE * restarts) if restarts > 40 else 2)


def margin(loss: float) -> float:
    """Losses closer than this count as one. Rough solves in a flat valley cannot settle more."""
    return min(1e-4 * abs(loss), max(0.02, 1e-6 * abs(loss)))


class Lines:
    """The best place of each line, and how many hops from it have failed since that was found."""

    def __init__(self, size: int) -> None:
        self.places, self.losses, self.failures = np.empty((0, size)), np.empty(0), np.empty(0)
        self.best, self.quiet = np.inf, 0  # the runs that have ended since the best loss last fell

    def begin(self, places: Floats) -> Ints:
        count = len(places)
        self.places = np.vstack([self.places, places])
        self.losses = np.append(self.losses, np.full(count, np.inf))
        self.failures = np.append(self.failures, np.zeros(count))
        return np.arange(len(self.losses) - count, len(self.losses))

    def offer(self, line: int, place: Floats, loss: float) -> None:
        self.quiet = 0 if loss + margin(loss) < self.best else self.quiet + 1
        self.best = min(self.best, loss)
        self.failures[line] = 0 if loss + margin(loss) < self.losses[line] else self.failures[line] + 1
        if loss < self.losses[line]:
            self.places[line], self.losses[line] = place, loss

    def chosen(self, count: int, rng: np.random.Generator) -> Ints:
        """Lines to hop from: the better ones, for as long as their hops gain."""
        order = np.argsort(self.losses)[: np.isfinite(self.losses).sum()]
        # Of many lines that have come to one minimum, a few are enough to look around it.
        losses = self.losses[order]
        crowded = losses[AGREEING:] - losses[:-AGREEING] < margin(losses[0])
        order = np.delete(order, AGREEING + np.flatnonzero(crowded))
        chances = np.arange(1, len(order) + 1) ** -1.5 / (1 + self.failures[order] / self.places.shape[1]) ** 2
        return np.asarray(rng.choice(order, count, p=chances / chances.sum()))

    def agreeing(self) -> int:
        return int(np.sum(np.isfinite(self.losses) & (self.losses <= self.best + margin(self.best))))
