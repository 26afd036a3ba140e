"""One search from start to end: check the arguments, run the optimizer, polish, and report."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from episwarm.arrays import Floats
from episwarm.errors import InputError, check_count
from episwarm.optimizers.auto import auto
from episwarm.optimizers.box import evenly, shares
from episwarm.optimizers.catalogue import SWARMS, settings_of
from episwarm.optimizers.polish import finish
from episwarm.optimizers.problem import Minimum, Problem
from episwarm.optimizers.settings import Settings
from episwarm.optimizers.tally import BudgetSpent, Tally
from episwarm.progress import task

_LARGEST_POPULATION = 100_000
_EARLIER_STARTS = 12
_SWARM_SHARE = 0.8  # of a budget, when a polish is to follow


def minimize(
    function: Callable[[Floats], Floats],
    bounds: ArrayLike,
    *,
    optimizer: str = "auto",
    population: int | None = None,
    iterations: int | None = None,
    polish: bool = True,
    seed: int = 0,
    settings: Mapping[str, object] | None = None,
) -> Minimum:
    """Minimise a function that maps an (n, d) array of points to n scores, within d pairs of (min, max).

    A score that is not finite counts as a failure, worse than any other. `settings` are the optimizer's own.

    >>> found = episwarm.minimize(lambda points: ((points - [1, -2]) ** 2).sum(axis=1), [(-5, 5), (-5, 5)])
    >>> found.point.round(3).tolist()
    [1.0, -2.0]
    """
    try:
        pairs = np.asarray(bounds, dtype=float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError("The bounds must be one (min, max) pair of numbers for each coordinate, as in [(0, 1)].")
    found = search(
        Problem(function, pairs[:, 0], pairs[:, 1]),
        optimizer=optimizer,
        population=population,
        iterations=iterations,
        polish=polish,
        seed=seed,
        settings=settings,
    )
    found.point.flags.writeable = found.history.flags.writeable = False
    return found


def search(
    problem: Problem,
    *,
    optimizer: str = "auto",
    population: int | None = None,
    iterations: int | None = None,
    polish: bool = True,
    seed: int = 0,
    settings: Mapping[str, object] | None = None,
    budget: int | None = None,
    trace: bool = False,
) -> Minimum:
    """Minimise a problem. `budget` caps the evaluations, and `trace` keeps every generation's points.

    Ctrl-C ends the search with the best point so far, if there is one.
    """
    chosen = settings_of(optimizer, settings or {})
    check_count("population", population, SWARMS[optimizer].smallest if optimizer in SWARMS else 2, _LARGEST_POPULATION)
    check_count("number of iterations", iterations, 1)
    check_count("budget", budget, 1)
    check_count("seed", seed, 0)
    tally = Tally(_checked(problem), budget, trace)
    rng = np.random.default_rng(seed)
    interrupted = False
    try:
        if optimizer == "auto":
            starts = auto(tally, population, iterations, rng)
        else:
            population = population or SWARMS[optimizer].population
            if iterations is None and budget is not None:
                iterations = max(int(budget * (_SWARM_SHARE if polish else 1)) // population - polish, 1)
            starts = _run_swarm(tally, optimizer, chosen, population, iterations or SWARMS[optimizer].iterations, rng)
        if polish and len(starts) and np.isfinite(tally.value):
            finish(tally, starts)
    except BudgetSpent:
        pass
    except KeyboardInterrupt:
        if not np.isfinite(tally.value):
            raise
        interrupted = True
    return _minimum_of(tally, optimizer, population, interrupted)


def _checked(problem: Problem) -> Problem:
    lower, upper = np.array(problem.lower, dtype=float), np.array(problem.upper, dtype=float)
    if not lower.size:
        raise InputError("There is nothing to search: give the bounds of at least one coordinate.")
    for index, (low, high) in enumerate(zip(lower, upper, strict=True)):
        if not -1e300 <= low <= high <= 1e300:
            raise InputError(
                f"The bounds of coordinate {index} must be finite, with min at most max, not ({low:g}, {high:g})."
            )
    guess = None if problem.guess is None else np.clip(problem.guess, lower, upper)
    return replace(problem, lower=lower, upper=upper, guess=guess)


def _run_swarm(
    tally: Tally, optimizer: str, settings: Settings, population: int, iterations: int, rng: np.random.Generator
) -> Floats:
    """Run a named optimizer. Returns the points from which to polish."""
    first = rng.random((population, len(tally.lower)))
    if tally.problem.guess is not None:
        first[0] = shares(tally.problem.guess, tally.lower, tally.upper)
    leaders: list[Floats] = []
    with task(optimizer, population * (iterations + 1)) as advance:

        def score(unit: Floats) -> Floats:
            points = evenly(unit, tally.lower, tally.upper)
            scores = tally.score_generation(points)
            leaders.append(points[[scores.argmin()] if leaders else np.argsort(scores)[:_EARLIER_STARTS]])
            advance(len(unit))
            return scores

        # Where all fail, or all score alike, a swarm has nothing to follow: it would stop, or gather at random.
        scores = score(first)
        while iterations and (scores == scores[0]).all():
            first, iterations = rng.random(first.shape), iterations - 1
            scores = score(first)
        if iterations:
            known = [scores]  # A swarm begins by asking for these.
            SWARMS[optimizer].run(settings, first, iterations, rng, lambda unit: known.pop() if known else score(unit))
    # A swarm may settle on a plateau, so the polish also starts from the first few and from later leaders.
    stages = np.unique(np.geomspace(1, len(leaders), _EARLIER_STARTS).astype(int)) - 1
    return np.vstack([tally.point, *(leaders[stage] for stage in stages)])


def _minimum_of(tally: Tally, optimizer: str, population: int | None, interrupted: bool) -> Minimum:
    history = np.array(tally.history, dtype=float).reshape(-1, 2)
    # A value below the polished one was a solver's error, not a better point.
    history[:, 1] = np.maximum(history[:, 1], tally.value)
    history[-1:, 1] = tally.value
    paths = None
    if tally.traced and optimizer != "auto" and population:
        points = np.concatenate(tally.traced)
        paths = points[: len(points) - len(points) % population].reshape(-1, population, points.shape[1])
    return Minimum(
        point=tally.point,
        value=tally.value,
        evaluations=tally.evaluations,
        optimizer=optimizer,
        history=history,
        restarts=max(tally.restarts, 1),
        agreed=tally.agreed if tally.restarts else int(np.isfinite(tally.value)),
        ends=tally.ends,
        interrupted=interrupted,
        paths=paths,
    )
