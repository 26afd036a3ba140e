"""Where even the lines seldom agree: go from minimum to minimum, through worse ones too.

A line hops only from its best point, so it never finds a basin that is reached by way of poorer ones. A model that can
oscillate has a whole ladder of those, one for each number of swings between the rows.
"""

import numpy as np

from episwarm.arrays import Bools, Floats
from episwarm.optimizers.hops import along_valleys, hop
from episwarm.optimizers.lines import margin
from episwarm.optimizers.minima import Basin, Minima
from episwarm.optimizers.ratio_space import RatioSpace
from episwarm.optimizers.trust_region import LAP, Runs, iterate, linearised
from episwarm.progress import Advance

_SLOTS = 64
_MOST_ITERATIONS = 150  # of one run
_AFTER_A_GAIN = 0.25  # the share of the solves that is still spent, once a better minimum has been found
_PLAIN_HOPS = 0.15  # the share that are like the lines' own
_PACE_NEAR, _PACE_FAR = 0.004, 0.05  # the share of its lag that a run must make up in each iteration
_FIRST_REACH, _LAST_REACH, _DOUBLING = 0.55, 2.3, 60  # A hop's reach is twice the first after so many from one minimum.
_HOME, _WELL_KNOWN = 0.5, 50  # A run this near the best minimum ends there, once that has had so many hops.
_TREMOR, _STEADY = 1e-4, 150  # At a true minimum, such a step costs less than so many margins.


@np.errstate(all="ignore")
def survey(space: RatioSpace, places: Floats, solves: float, rng: np.random.Generator, advance: Advance) -> Minima:
    """Begin from minima that are known, the best first, and spend at most about so many solves."""
    minima, limit = Minima(), space.solves + solves
    _note(space, minima, places, rng)
    runs, last = Runs.starting(places[:0], np.arange(0)), limit
    while minima.basins and space.solves < last:
        record = minima.best
        if len(runs) <= 0.85 * _SLOTS:
            starts = np.array([_hop_from(space, basin, rng) for basin in minima.chosen(_SLOTS - len(runs), rng)])
            runs = runs.joined(Runs.starting(starts, np.arange(len(starts))))
        iterate(space, runs)
        home, going = _at_home(runs, minima.basins[0]), _promising(runs, minima)
        _note(space, minima, runs.places[~going & ~home & (runs.losses < minima.ceiling)], rng)
        advance(int(np.sum(home | ~going)))
        runs = runs.only(going & ~home)
        if minima.best < record - 5 * margin(record):
            last = min(limit, space.solves + _AFTER_A_GAIN * solves)
    _note(space, minima, runs.places[runs.losses < minima.best], rng)
    return minima


def _hop_from(space: RatioSpace, basin: Basin, rng: np.random.Generator) -> Floats:
    """Near at first, and further as its surroundings become known."""
    basin.hops += 1
    if rng.random() < _PLAIN_HOPS:
        return hop(space, basin.place, rng)
    reach = min(_LAST_REACH, _FIRST_REACH * (1 + basin.hops / _DOUBLING)) * rng.lognormal(0, 0.35)
    return along_valleys(space, basin.place, basin.curvature / margin(basin.loss), reach, rng)


def _at_home(runs: Runs, best: Basin) -> Bools:
    near = (runs.places - best.place) ** 2 @ best.relevance < _HOME**2
    return np.asarray(near & (runs.losses > best.loss) & (runs.ages > 2) & (best.hops > _WELL_KNOWN))


def _promising(runs: Runs, minima: Minima) -> Bools:
    best = minima.best
    pace = np.where(runs.losses < minima.ceiling, _PACE_NEAR, _PACE_FAR)
    gaining = runs.gaining(margin(best) / 10 + LAP * pace * np.fmax(runs.losses - best, 0))
    return gaining & (runs.ages < _MOST_ITERATIONS)


def _note(space: RatioSpace, minima: Minima, places: Floats, rng: np.random.Generator) -> None:
    """Keep those that are new, or better than their like."""
    if not len(places):
        return
    losses, values, jacobians = linearised(space, Runs.starting(places, np.arange(len(places))))
    for place, loss, own, weights, jacobian in zip(
        places, losses.tolist(), values, space.weigh(values)[1], jacobians, strict=True
    ):
        curvature = (jacobian * weights) @ jacobian.T
        if not (loss < minima.ceiling and margin(loss) > 0 and np.isfinite(curvature).all()):
            continue
        rivals = minima.rivals(own, weights)
        new = all(loss < rival.loss - margin(loss) for rival in rivals)
        if new and (loss < minima.best or _is_steady(space, place, loss, rng)):
            minima.put(Basin(place, loss, own, curvature), rivals)


def _is_steady(space: RatioSpace, place: Floats, loss: float, rng: np.random.Generator) -> bool:
    """Many descents end against a blow-up, at no minimum. But for the best, they would crowd out the true ones."""
    steps = _TREMOR * rng.standard_normal((4, len(place)))
    losses, _ = space.predict(np.clip(place + np.vstack([steps, -steps]), space.lower, space.upper)[None])
    return bool(losses.max() < loss + _STEADY * margin(loss))
