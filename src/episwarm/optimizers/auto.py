"""The default search: restarts, until enough of them agree and further ones find nothing better."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.optimizers.agreement import Ends
from episwarm.optimizers.basin_hopping import hop_basins
from episwarm.optimizers.bee_colony import BeeColony, forage
from episwarm.optimizers.box import by_magnitude, shares
from episwarm.optimizers.levenberg_marquardt import descend
from episwarm.optimizers.particle_swarm import ParticleSwarm, fly
from episwarm.optimizers.problem import Local
from episwarm.optimizers.quasi_newton import refine
from episwarm.optimizers.starts import EVEN, hop, scatter
from episwarm.optimizers.tally import Tally, drive
from episwarm.progress import Advance, task

_MOST_ROUNDS = 24
_MOST_SWARMS = 10
_AGREEING = 3
_MANY_PARAMETERS = 8
_RESTARTS, _HOPS = 16, 24  # in a round of descents


def auto(tally: Tally, population: int | None, iterations: int | None, rng: np.random.Generator) -> Floats:
    """Search, and return the points worth polishing.

    `population` is the size of each random sample or swarm, and `iterations` the most that one restart may take.
    """
    with task("auto") as advance:
        local = tally.problem.rough or tally.problem.local
        if local is None:
            return _swarms(tally, population, iterations, rng, advance)
        return _descents(tally, tally.counted(local), population, iterations, rng, advance)


def _descents(
    tally: Tally,
    local: Local,
    population: int | None,
    iterations: int | None,
    rng: np.random.Generator,
    advance: Advance,
) -> Floats:
    """Rounds of descents in lockstep: from the pick of a random sample, and from hops off the best minima."""
    lower, upper = tally.lower, tally.upper
    ends = Ends(tally)
    for number in range(_MOST_ROUNDS):
        minima = ends.distinct()
        checking = tally.agreed >= _AGREEING and ends.clear_winner()
        most = iterations or 30 + 4 * len(lower)
        if checking:
            starts, sampled, most = minima[:0], np.inf, most // 3 + 1
        else:
            # Large samples find narrow basins; small ones give basins that score badly from afar their turn.
            size = population or (512, 1024, 128, 4096)[number % 4]
            starts, sampled = _screen(tally, _RESTARTS, size, rng)
        if not number and tally.problem.guess is not None:
            starts = np.vstack([tally.problem.guess, starts])
        independent = len(starts)
        if len(minima):
            origins = minima[np.minimum(rng.geometric(0.6, 12 if checking else _HOPS), len(minima)) - 1]
            # The best goes on too, in case it ran out of iterations.
            starts = np.vstack([starts, hop(origins, lower, upper, rng), minima[0]])
        points, losses, _ = descend(local, starts, lower, upper, tolerance=1e-6, iterations=most, record=tally.value)
        ends.add(points, losses, independent, sampled)
        advance(independent)
        if _is_hard(tally):
            return hop_basins(tally, ends, iterations, rng, advance)
        if ends.quiet >= (1 if checking else _patience(ends)):
            break
    return np.vstack([tally.point, ends.best()[1:3]])


def _is_hard(tally: Tally) -> bool:
    """Many parameters, and restarts that disagree: more rounds of the same would not settle it."""
    many = int(np.sum(tally.lower < tally.upper)) >= _MANY_PARAMETERS
    return many and tally.problem.predictions is not None and tally.agreed < _AGREEING and np.isfinite(tally.value)


def _patience(ends: Ends) -> int:
    """The rounds without a better value after which to stop: more, the less the restarts agree."""
    agreed, restarts = ends.tally.agreed, ends.tally.restarts
    if agreed < _AGREEING or ends.on_plateau():
        return 8
    return 2 if agreed >= 0.9 * restarts else 4


def _screen(tally: Tally, groups: int, size: int, rng: np.random.Generator) -> tuple[Floats, float]:
    """The best point of each group of a random sample, and the score that one point in 64 reaches."""
    sample = scatter(groups, -(-size // groups), tally.lower, tally.upper, rng)
    scores = tally.score(sample.reshape(-1, len(tally.lower)))
    best = scores.reshape(groups, -1).argmin(axis=1)
    return sample[np.arange(groups), best], float(np.sort(scores)[len(scores) // 64])


def _swarms(
    tally: Tally,
    population: int | None,
    iterations: int | None,
    rng: np.random.Generator,
    advance: Advance,
) -> Floats:
    """Without a local model: short swarms, each refined, which grow for as long as they disagree."""
    ends = Ends(tally)
    dimensions = len(tally.lower)
    for number in range(_MOST_SWARMS):
        growth = 1.5 ** min(max(number - _AGREEING + 1, 0), 6)
        first = rng.random((population or int(16 * np.sqrt(dimensions + 1) * growth), dimensions))
        point, sampled = _short_swarm(tally, number, first, iterations or int((10 + 4 * dimensions) * growth), rng)
        point, value = refine(tally.score, point, tally.lower, tally.upper)
        ends.add(point[None], np.array([value]), 1, sampled)
        advance(1)
        if tally.agreed >= _AGREEING and not ends.on_plateau():
            break
    return ends.points[:0]  # all are polished already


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
