"""The default search: restarts, until enough of them agree and further ones find nothing better."""

from collections.abc import Callable

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.bee_colony import BeeColony, forage
from episwarm.optimizers.box import by_magnitude, shares
from episwarm.optimizers.descent import descend
from episwarm.optimizers.particle_swarm import ParticleSwarm, fly
from episwarm.optimizers.problem import Local
from episwarm.optimizers.refinement import refine
from episwarm.optimizers.starts import EVEN, hop, scatter
from episwarm.optimizers.tally import Tally, drive
from episwarm.progress import task

_MOST_ROUNDS = 24
_MOST_SWARMS = 10
_AGREEING = 3
_FAR_WORSE = 5.0  # times the best loss


def auto(tally: Tally, population: int | None, iterations: int | None, rng: np.random.Generator) -> Floats:
    """Search, and return the points worth polishing.

    `population` is the size of each random sample or swarm, and `iterations` the most that one restart may take.
    """
    with task("auto") as advance:
        local = tally.problem.rough or tally.problem.local
        if local is None:
            return _swarms(tally, population, iterations, rng, advance)
        return _descents(tally, tally.counted(local), population, iterations, rng, advance)


class _Ends:
    """Where the runs so far have ended, best first. Keeps the tally's counts of restarts up to date."""

    def __init__(self, tally: Tally) -> None:
        self.tally = tally
        self.points = np.empty((0, len(tally.lower)))
        self.values = np.empty(0)
        self.independent = np.empty(0)  # the values of the runs that knew nothing of the others
        self.started = np.inf  # the lowest value at which a round's runs typically began
        self.quiet = 0  # rounds since the best value last fell

    def add(self, points: Floats, values: Floats, independent: int, started: float) -> None:
        """Add a round of runs, of which the first few are independent."""
        previous = self.values[:1]
        self.started = min(self.started, started)
        self.independent = np.append(self.independent, values[:independent])
        order = np.argsort(np.append(self.values, values), kind="stable")
        self.points, self.values = np.vstack([self.points, points])[order], np.append(self.values, values)[order]
        found = bool(np.isfinite(self.values[0]))
        self.quiet = self.quiet + 1 if np.any(previous <= self.ceiling()) else 0
        self.tally.restarts = len(self.independent)
        # A hop carries on the restart that it came from.
        self.tally.agreed = max(int(np.sum(self.independent <= self.ceiling())), 1) if found else 0

    def ceiling(self) -> float:
        """The highest value that counts as the best one. The second term is for a minimum of zero."""
        best = float(self.values[0])
        fall = self.started - best if np.isfinite(self.started) else 0.0
        return best + 1e-5 * abs(best) + 1e-10 * max(fall, 0.0)

    def distinct(self) -> Floats:
        """One point for each different value reached, best first."""
        values = self.values[np.isfinite(self.values)]
        return self.points[np.flatnonzero(np.diff(values, prepend=-np.inf) > 1e-3 * np.abs(values))]

    def clear_winner(self) -> bool:
        """Whether the best value is far below where runs start, and few runs end at a rival to it."""
        far = _FAR_WORSE * self.values[0]
        rivals = np.sum((self.independent > self.ceiling()) & (self.independent < far))
        return bool(0 <= far < self.started and 4 * rivals <= self.tally.agreed)


def _descents(
    tally: Tally,
    local: Local,
    population: int | None,
    iterations: int | None,
    rng: np.random.Generator,
    advance: Callable[[int], None],
) -> Floats:
    """Rounds of descents in lockstep: from the pick of a random sample, and from hops off the best minima."""
    lower, upper = tally.lower, tally.upper
    ends = _Ends(tally)
    for number in range(_MOST_ROUNDS):
        sample = scatter(population or 256 << min(ends.quiet + 1, 4), lower, upper, rng)
        minima = ends.distinct()
        starts, started = _screen(tally, sample, 8 if len(minima) else 16, rng)
        if not number and tally.problem.guess is not None:
            starts = np.vstack([tally.problem.guess, starts])
        independent = len(starts)
        if len(minima):
            origins = minima[np.minimum(rng.geometric(0.6, 8 if number == 1 else 24), len(minima)) - 1]
            # The best goes on too, in case it ran out of iterations.
            starts = np.vstack([starts, hop(origins, lower, upper, rng), minima[0]])
        most = iterations or 30 + 4 * len(lower)
        points, losses, _ = descend(local, starts, lower, upper, tolerance=1e-6, iterations=most, record=tally.value)
        ends.add(points, losses, independent, started)
        advance(independent)
        if ends.quiet >= (8 if tally.agreed < _AGREEING else 1 if ends.clear_winner() else 4):
            break
    return np.vstack([tally.point, ends.points[ends.values <= ends.ceiling()][1:3]])


def _screen(tally: Tally, sample: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, float]:
    """Starts from a sample, and their median score.

    Half are its best points. Those tend to share one basin, so the rest are drawn from its better quarter.
    """
    scores = tally.score(sample)
    order = np.argsort(scores, kind="stable")
    others = order[count // 2 : max(int(np.isfinite(scores).sum()) // 4, count)]
    picked = np.append(order[: count // 2], rng.permutation(others)[: count // 2])
    return sample[picked], float(np.sort(scores[picked])[(len(picked) - 1) // 2])


def _swarms(
    tally: Tally,
    population: int | None,
    iterations: int | None,
    rng: np.random.Generator,
    advance: Callable[[int], None],
) -> Floats:
    """Without a local model: short swarms, each refined, which grow for as long as they disagree."""
    ends = _Ends(tally)
    dimensions = len(tally.lower)
    for number in range(_MOST_SWARMS):
        growth = 1.5 ** min(max(number - _AGREEING + 1, 0), 6)
        first = rng.random((population or int(16 * np.sqrt(dimensions + 1) * growth), dimensions))
        point, started = _short_swarm(tally, number, first, iterations or int((10 + 4 * dimensions) * growth), rng)
        point, value = refine(tally.score, point, tally.lower, tally.upper)
        ends.add(point[None], np.array([value]), 1, started)
        advance(1)
        if tally.agreed >= _AGREEING and value < started:
            break
    return tally.point[None]


def _short_swarm(
    tally: Tally, number: int, first: Floats, iterations: int, rng: np.random.Generator
) -> tuple[Floats, float]:
    """The best point of the swarm with this number, and the lower quartile of its first scores."""
    decades = (EVEN, 9.0, EVEN, 4.0)[number % 4]
    if not number and tally.problem.guess is not None:
        first[0] = shares(tally.problem.guess, tally.lower, tally.upper)
    seen: list[tuple[float, Floats]] = []
    quartiles = []

    def score(unit: Floats) -> Floats:
        points = by_magnitude(unit, tally.lower, tally.upper, decades)
        scores = tally.score(points)
        seen.append((scores.min(), points[scores.argmin()].copy()))
        quartiles.append(float(np.sort(scores)[len(scores) // 4]))
        return scores

    if number % 3 == 2 and len(first) >= 4:
        drive(forage(BeeColony(move="one-coordinate"), first, iterations, rng), score)
    else:
        drive(fly(ParticleSwarm(), first, iterations, rng), score)
    return min(seen, key=lambda entry: entry[0])[1], quartiles[0]
