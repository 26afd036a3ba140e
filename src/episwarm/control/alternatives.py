"""A plan beside its alternatives: no control, and each control alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from episwarm.control.choose_solver import Method, Solution, solve
from episwarm.control.limits import Unmet
from episwarm.control.problem import Problem
from episwarm.control.replay import Outcome
from episwarm.errors import ComputationError, InputError
from episwarm.model.graph import names_in, symbol, total
from episwarm.model.groups import stem
from episwarm.study import Study
from episwarm.study.infection import infection_of
from episwarm.study.measures import Measure

_MOST_ALONE = 8


@dataclass(frozen=True)
class Population:
    """Those among whom an infection runs its course. Hosts and vectors are two, and are never added up."""

    name: str  # its infected compartments, as in "E + I"
    infections: Measure
    peak: Measure


def populations(study: Study, values: Mapping[str, float]) -> tuple[tuple[Population, ...], list[str]]:
    """With a warning in their place where the study has flows but does not make its infections clear."""
    try:
        infection = infection_of(study, values)
    except InputError:
        advice = "Infections averted are not reported: name the infected states and the new infections in [analyze]."
        return (), [advice] * (len(study.system.states) > 1)
    rate_of = dict(zip(study.system.states, study.system.rates, strict=True))
    links = [[flow.source, flow.target] for flow in study.flows if flow.source and flow.target]
    for state in (state for state in infection.infected if state not in infection.new and not study.flows):
        links.append([state, *(name for name in names_in(rate_of[state]) if name in infection.infected)])
    family = {stem(state): {stem(state)} for state in study.system.states}
    for link in links:
        joined = set[str]().union(*(family[stem(state)] for state in link))
        family |= dict.fromkeys(joined, joined)
    members: dict[frozenset[str], list[str]] = {}
    for state in infection.infected:
        members.setdefault(frozenset(family[stem(state)]), []).append(state)
    found = (
        Population(
            " + ".join(dict.fromkeys(map(stem, states))),
            Measure("total", total(infection.new[state] for state in states if state in infection.new)),
            Measure("peak", total(map(symbol, states))),
        )
        for states in members.values()
        if any(state in infection.new for state in states)
    )
    return tuple(found), []


def each_alone(problem: Problem, method: Method) -> dict[str, Solution | str]:
    """The best plan with one control (in all of its groups) and the others at rest, or why there is none."""
    names = list(dict.fromkeys(stem(c.name) for c in problem.controls if c.high > c.low))
    found: dict[str, Solution | str] = {}
    for name in names if 1 < len(names) <= _MOST_ALONE else ():
        try:
            solution = solve(problem.using_only([c.name for c in problem.controls if stem(c.name) == name]), method)
        except ComputationError as error:
            found[name] = "cannot meet the limits" if isinstance(error, Unmet) else "no convergence"
            continue
        if solution.interrupted:
            raise KeyboardInterrupt
        found[name] = solution
    return found


def compared(
    name: str, outcome: Outcome | None, idle: Outcome | None, among: Sequence[Population], note: str = ""
) -> dict[str, Any]:
    """One entry of a plan's `comparison`."""
    if outcome is None:
        return {"plan": name, "cost": None, "peak": {}, "infections": {}, "infections_averted": {}, "note": note}
    infections = {one.name: outcome.measured[one.infections] for one in among}
    return {
        "plan": name,
        "cost": outcome.cost,
        "peak": {one.name: outcome.measured[one.peak] for one in among},
        "infections": infections,
        "infections_averted": {one.name: idle.measured[one.infections] - infections[one.name] for one in among if idle},
        "note": note,
    }
