"""Every subset of the controls as a strategy, and the cost-effectiveness of each."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import combinations

from episwarm.control.alternatives import Alternatives, Subset, levers
from episwarm.control.infections import HOW_TO_COUNT, Population, populations
from episwarm.control.problem import Problem
from episwarm.control.replay import Replay
from episwarm.control.risk import over_draws
from episwarm.control.schedule import resting
from episwarm.errors import ComputationError, listed
from episwarm.model.graph import ZERO, const, symbol
from episwarm.model.graph import replace as substitute
from episwarm.results import Interval
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.scenarios import middle
from episwarm.study import Study
from episwarm.study.measures import Measure

MOST_CONTROLS = 6
_ALIKE = 1e-4  # Strategies that differ by less than this share of the largest effort and of the most averted are one.


@dataclass(frozen=True)
class Strategy:
    """The best plan with just some of the controls. Without one, the numbers are None and `note` says why."""

    cost: float | None = None
    effort: float | None = None
    averted: float | None = None  # infections, against no control
    averted_interval: Interval | None = None
    acer: float | None = None  # effort for each infection averted
    icer: float | None = None  # the same for what it adds to the last undominated strategy; None if it is dominated
    dominated: bool | None = None
    note: str = ""


def effort_of(study: Study, problem: Problem) -> Measure:
    """`[tune]`'s `minimize` or, without one, the controls' share of the running cost."""
    [idle] = substitute([problem.running], {symbol(c.name): const(c.rest) for c in problem.controls})
    return study.control_problem.goal or Measure("total", problem.running - idle)


def proper_subsets(study: Study, problem: Problem) -> list[Subset]:
    """All but the empty one and the whole; or an error, if strategies cannot be compared."""
    names, error = levers(problem), study.document.error
    if len(names) > MOST_CONTROLS:
        mend = f"Hold some with --set {names[-1]}=0."
        raise error(("controls",), f"strategies take at most {MOST_CONTROLS} controls, not {listed(names)}. {mend}")
    if not populations(study, problem.values)[0]:
        raise error(
            ("outcomes",), f"strategies are judged by infections averted. To say what those are, {HOW_TO_COUNT}"
        )
    if effort_of(study, problem).expr is ZERO:
        mend = 'Name it in [tune], as in minimize = { total = "u^2" }.'
        raise error(("objective",), f"the cost holds no effort to set against the infections averted. {mend}")
    return [subset for size in range(1, len(names)) for subset in combinations(names, size)]


def compare_strategies(
    problem: Problem, solved: Alternatives, effort: Measure, people: Population, judges: Ensemble | None
) -> dict[str, Strategy]:
    """In the order of `solved`. Effort, like the infections averted, is counted from no control."""
    problem, found = replace(problem, watched=(effort, people.infections)), {}
    try:
        idle = Replay(problem, resting(problem)).outcome().measured
    except ComputationError:
        raise ComputationError("With no control the model blows up, so no infections averted can be given.") from None
    unchecked = over_draws(problem, resting(problem), judges)[people.infections] if judges else 0
    for subset, solution in solved.items():
        if isinstance(solution, str):
            found["+".join(subset)] = Strategy(note=solution)
            continue
        schedule = solution.draft.schedule
        outcome = Replay(problem, schedule).outcome()
        spent, averted = (
            outcome.measured[effort] - idle[effort],
            idle[people.infections] - outcome.measured[people.infections],
        )
        interval = middle(unchecked - over_draws(problem, schedule, judges)[people.infections]) if judges else None
        found["+".join(subset)] = Strategy(
            outcome.cost, spent, averted, interval, spent / averted if averted > 0 else None
        )
    points = {name: (one.averted or 0, one.effort or 0) for name, one in found.items() if one.cost is not None}
    ratios, reasons = efficient_ratios(points)
    return {
        name: replace(one, icer=ratios.get(name), dominated=name in reasons, note=reasons.get(name, ""))
        if name in points
        else one
        for name, one in found.items()
    }


def efficient_ratios(points: Mapping[str, tuple[float, float]]) -> tuple[dict[str, float], dict[str, str]]:
    """From (averted, effort): the incremental ratio of each undominated strategy, and why each other is dominated.

    The undominated lie on the lower convex hull that starts from no control. Of two that are alike, the earlier counts.
    """
    near = [_ALIKE * max(abs(point[axis]) for point in points.values()) for axis in (0, 1)]
    kept, reasons = {"no control": (0.0, 0.0)}, {}

    def beats(one: tuple[float, float], other: tuple[float, float]) -> bool:
        return one[0] >= other[0] - near[0] and one[1] <= other[1] + near[1]

    for name, point in points.items():
        if better := next((other for other, theirs in kept.items() if beats(theirs, point)), None):
            reasons[name] = f"dominated by {better}"
            continue
        reasons |= {other: f"dominated by {name}" for other in list(kept)[1:] if beats(point, kept[other])}
        kept = {other: theirs for other, theirs in kept.items() if other not in reasons} | {name: point}

    def ratio(first: str, second: str) -> float:
        return (kept[second][1] - kept[first][1]) / (kept[second][0] - kept[first][0])

    hull, ratios = ["no control"], dict[str, float]()
    for name in sorted(list(kept)[1:], key=kept.__getitem__):
        if kept[name][0] <= near[0]:  # It saves effort and averts nothing.
            reasons[name] = "averts no infections"
            continue
        while len(hull) > 1 and ratio(hull[-1], name) < ratios[hull[-1]]:
            reasons[hull[-1]] = "dominated by extension"
            del ratios[hull.pop()]
        ratios[name] = ratio(hull[-1], name)
        hull.append(name)
    return ratios, reasons
