"""The search for problems with many parameters and many minima: lines of descents, each hopping on from its best.

A line begins at a random point and never learns of another, so lines that end alike are independent evidence. A run
that ends gives its place in the batch to a new one.
"""

import numpy as np

from episwarm.arrays import Bools, Floats
from episwarm.optimizers.agreement import Ends
from episwarm.optimizers.hops import hop
from episwarm.optimizers.lines import AGREEING, Lines, is_rare, margin
from episwarm.optimizers.ratio_space import RatioSpace
from episwarm.optimizers.survey import survey
from episwarm.optimizers.tally import Tally
from episwarm.optimizers.trust_region import LAP, Runs, iterate
from episwarm.progress import Advance

_MOST_ITERATIONS = 300  # of one run
_MOST_SOLVES = 1_500_000
_SURVEY_SOLVES, _SMALL_WORK = 4_000_000, 6000  # and fewer in proportion, for a model of more work than this
_SAMPLE = 8  # random points, of which the best begins a line
_FINALISTS = 16  # the lines that are solved tightly at the end
_NUDGES = np.geomspace(1e-6, 1e-2, 16)[:, None]
_PACE_OF_FIRST, _PACE_OF_HOP = 1e-3, 5e-3  # the share of its lag that a run must make up in each iteration
_COMMON = 0.1  # A minimum that this share of the lines reach is easily found.
# The runs without a better loss after which to stop: if the best is common, if enough lines agree, and if not.
_PATIENCE_IF_COMMON, _PATIENCE_IF_AGREED, _PATIENCE = 40, 300, 600


@np.errstate(all="ignore")
def hop_basins(tally: Tally, ends: Ends, iterations: int | None, rng: np.random.Generator, advance: Advance) -> Floats:
    """Carry on from where the first restarts ended, and return the point to polish."""
    space, lines = RatioSpace(tally, ends.distinct()[:4]), Lines(len(tally.lower))
    slots = int(np.clip(1200 // (len(space.lower) + 15), 16, 48))
    first = space.of(ends.distinct()[: slots // 2])
    runs, earlier = Runs.starting(first, lines.begin(first)), tally.restarts - len(first)
    while tally.evaluations < _MOST_SOLVES and not _is_over(lines, runs):
        if len(runs) <= 0.8 * slots:
            runs = runs.joined(_new_runs(space, lines, slots - len(runs), rng))
        iterate(space, runs)
        going = _promising(runs, lines, tally.value) & (runs.ages < (iterations or _MOST_ITERATIONS))
        _note(lines, runs.only(~going))
        advance(int(np.sum(~going)))
        runs = runs.only(going)
        tally.restarts, tally.agreed = earlier + len(lines.losses), max(lines.agreeing(), 1)
    _note(lines, runs)
    leaders = lines.places[np.argsort(lines.losses)]
    tally.agreed = max(lines.agreeing(), 1)
    if solves := _solves_for_survey(tally, lines):
        try:
            found = survey(space, leaders[:_FINALISTS], solves, rng, advance).basins
        except KeyboardInterrupt:
            # A survey is long enough to be cut short, and by then its best rough score may be a solver's error.
            place = _tightened(space, np.vstack([space.of(tally.point[None]), leaders[:_FINALISTS]]), rng)
            tally.settle(space.back(place)[0], space.predict(place[None], tight=True)[0].item())
            raise
        if better := [basin.place for basin in found if basin.loss < lines.best - margin(lines.best)]:
            leaders, tally.agreed = np.vstack([better, leaders]), 1
    tally.ends = space.back(leaders)
    return space.back(_tightened(space, leaders[:_FINALISTS], rng))


def _solves_for_survey(tally: Tally, lines: Lines) -> int:
    """None if enough lines agree, if they have used up their own solves, or if the best is as good as exact."""
    assert tally.problem.predictions is not None
    if not is_rare(tally.agreed, tally.restarts) or tally.evaluations >= _MOST_SOLVES or np.isinf(lines.best):
        return 0
    if abs(lines.best) < 1e-6 * np.quantile(lines.losses[np.isfinite(lines.losses)], 0.25):
        return 0
    return int(_SURVEY_SOLVES * min(1, _SMALL_WORK / tally.problem.predictions.work))


def _new_runs(space: RatioSpace, lines: Lines, count: int, rng: np.random.Generator) -> Runs:
    """About half of them hop, and the others begin new lines."""
    hops = rng.binomial(count - 1, 0.5) if np.isfinite(lines.best) else 0
    sample = space.random((count - hops, _SAMPLE), rng)
    places = sample[np.arange(len(sample)), space.predict(sample)[0].argmin(axis=1)]
    runs = Runs.starting(places, lines.begin(places))
    if not hops:
        return runs
    chosen = lines.chosen(hops, rng)
    return runs.joined(Runs.starting(np.array([hop(space, place, rng) for place in lines.places[chosen]]), chosen))


def _promising(runs: Runs, lines: Lines, record: float) -> Bools:
    """A hop must be on its way to beat its own line; a line's first run, more slowly, the record."""
    own = lines.losses[runs.labels]
    lag = np.where(np.isfinite(own), _PACE_OF_HOP * (runs.losses - own), _PACE_OF_FIRST * (runs.losses - record))
    return runs.gaining(margin(record) / 50 + LAP * np.fmax(lag, 0))


def _note(lines: Lines, ended: Runs) -> None:
    for line, place, loss in zip(ended.labels.tolist(), ended.places, ended.losses.tolist(), strict=True):
        lines.offer(line, place, loss)


def _is_over(lines: Lines, runs: Runs) -> bool:
    if (runs.losses < lines.best - margin(lines.best)).any():
        return False
    if (agreeing := lines.agreeing()) < AGREEING:
        return lines.quiet >= _PATIENCE
    return lines.quiet >= (_PATIENCE_IF_COMMON if agreeing >= _COMMON * len(lines.losses) else _PATIENCE_IF_AGREED)


def _tightened(space: RatioSpace, places: Floats, rng: np.random.Generator) -> Floats:
    """The best of them by tight solves. Beside a blow-up, a rough solve can flatter a point that has no solution."""
    [losses], _ = space.predict(places[None], tight=True)
    if (failed := np.isinf(losses)).any():
        # A descent that ends against a blow-up is past it by the solver's error, so a solution lies close by.
        nudges = _NUDGES * rng.standard_normal((failed.sum(), len(_NUDGES), places.shape[1]))
        near = np.clip(places[failed, None] + nudges, space.lower, space.upper)
        places = np.vstack([places, *near])
        losses = np.append(losses, space.predict(near, tight=True)[0])
    places = places[np.argsort(losses, kind="stable")[:AGREEING]]
    runs = Runs.starting(places, np.arange(len(places)))
    for _ in range(6 * LAP):
        iterate(space, runs, tight=True)
        if not runs.gaining(margin(runs.losses.min()) / 200).any():
            break
    return runs.places[[runs.losses.argmin()]]
