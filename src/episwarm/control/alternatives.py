"""A plan beside its alternatives: no control, and the best plans with only some of the controls."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from episwarm.control.choose_solver import Method, Solution, solve
from episwarm.control.infections import Population
from episwarm.control.limits import Unmet, broken_limits
from episwarm.control.problem import Problem
from episwarm.control.replay import Outcome, Replay
from episwarm.errors import ComputationError, listed
from episwarm.model.groups import stem
from episwarm.progress import task

Subset = tuple[str, ...]
Alternatives = dict[Subset, Solution | str]  # the best plan with just those controls, or why there is none
_MOST_ALONE = 8


def levers(problem: Problem) -> Subset:
    """The controls that can move, as the study names them: all groups of one count as one."""
    return tuple(dict.fromkeys(stem(control.name) for control in problem.controls if control.high > control.low))


def each_alone(problem: Problem) -> list[Subset]:
    return [(name,) for name in levers(problem)] if 1 < len(levers(problem)) <= _MOST_ALONE else []


def solve_subsets(problem: Problem, method: Method, subsets: Sequence[Subset]) -> Alternatives:
    """The smaller subsets come first."""
    found: Alternatives = {}
    with task("alternatives", len(subsets)) as advance:
        for subset in subsets:
            own = problem.using_only([control.name for control in problem.controls if stem(control.name) in subset])
            try:
                within = (one for names, one in found.items() if set(names) < set(subset))
                found[subset] = solution = unbeaten(own, method, solve(own, method), within)
            except ComputationError as error:
                found[subset] = "cannot meet the limits" if isinstance(error, Unmet) else "no convergence"
                continue
            if solution.interrupted:
                raise KeyboardInterrupt
            advance(1)
    return found


def unbeaten(problem: Problem, method: Method, solution: Solution, others: Iterable[Solution | str]) -> Solution:
    """More controls can do whatever fewer can, so a cheaper plan among the `others` shows a better optimum."""
    ceiling = solution.outcome.cost - 1e-4 * solution.outcome.size
    better = [one for one in others if isinstance(one, Solution) and one.outcome.cost < ceiling]
    if not better or problem.draws or solution.interrupted:  # Under a risk, the cost at the estimates ranks nothing.
        return solution
    again = solve(problem, method, [one.draft.schedule for one in better])
    if again.outcome.cost >= ceiling:
        raise ComputationError("The solver stops at a local optimum that costs more than fewer controls do.")
    return replace(again, draft=replace(again.draft, optima=solution.draft.optima + again.draft.optima))


def comparison(
    problem: Problem, outcome: Outcome, idle: Outcome | None, others: Alternatives, among: Sequence[Population]
) -> tuple[Mapping[str, Any], ...]:
    """This plan, no control, then each control alone."""

    def entry(name: str, own: Outcome | None, note: str = "") -> dict[str, Any]:
        measured = own.measured if own else {}
        infections = {one.name: measured[one.infections] for one in among if own}
        averted = {one.name: idle.measured[one.infections] - infections[one.name] for one in among if own and idle}
        peaks = {one.name: measured[one.peak] for one in among if own and one.peak}
        counts = {"peak": peaks, "infections": infections, "infections_averted": averted}
        return {"plan": name, "cost": own.cost if own else None} | counts | {"note": note}

    certain = replace(problem, limits=tuple(replace(limit, risk=None) for limit in problem.limits))
    broken = [limit.name for limit in broken_limits(certain, idle, idle)] if idle else []
    note = f"breaks {listed(broken, 3)}" if broken else "" if idle else "blows up"
    rows = [entry("this plan", outcome), entry("no control", idle, note)]
    for subset, found in others.items():
        if len(subset) == 1:
            own = None if isinstance(found, str) else Replay(problem, found.draft.schedule).outcome()
            rows.append(entry(f"{subset[0]} alone", own, found if isinstance(found, str) else ""))
    return tuple(rows)
