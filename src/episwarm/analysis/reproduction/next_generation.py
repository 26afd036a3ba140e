"""A model taken apart as van den Driessche and Watmough do: new infections, other changes, and the uninfected.

See their "Reproduction numbers and sub-threshold endemic equilibria for compartmental models of disease transmission".
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from episwarm.analysis.vector_field import VectorField
from episwarm.model.gains import Gain, distances, generic_values, group_of
from episwarm.model.graph import ONE, ZERO, Expr, names_in, replace, symbol, total
from episwarm.model.groups import stem
from episwarm.model.infection import Infection
from episwarm.model.program import evaluate
from episwarm.model.system import Event, System


@dataclass(frozen=True, eq=False)
class NextGeneration:
    system: System
    infection: Infection
    rates: Mapping[str, Expr]  # of the states that affect any rate; the rest only add up what has happened
    new: tuple[Expr, ...]  # for each infected state, its new infections,
    leaving: tuple[Expr, ...]  # and what else leaves it, less what else enters
    susceptible: tuple[str, ...]  # the states that new infections come from
    unfed: tuple[str, ...]  # those of them in a population with no births
    start: Mapping[str, Expr]  # every state, with nobody infected or immune
    shared: tuple[str, ...]  # the states whose people may have come from any of several susceptible ones
    healthy: Mapping[str, Expr]  # the `rates` of the uninfected states when there is no infection

    @property
    def infected(self) -> tuple[str, ...]:
        return self.infection.infected

    def jumps(self, event: Event) -> tuple[dict[str, Expr], dict[str, Expr]]:
        """What an event sets among the uninfected, and among the infected. Cases that it brings in are left out."""
        alone = replace(event.values, dict.fromkeys(map(symbol, self.infected), ZERO))
        sets = list(zip(event.states, event.values, alone, strict=True))
        sick = {state: value for state, value, brought in sets if state in self.infected and brought is ZERO}
        return {state: value for state, value, _ in sets if state in self.healthy}, sick


def next_generation(system: System, infection: Infection, values: Mapping[str, float]) -> NextGeneration:
    rates, new = dict(zip(system.states, system.rates, strict=True)), infection.new
    leaving = [new.get(state, ZERO) - rates[state] for state in infection.infected]
    used = _acting(system)
    acting = {state: rate for state, rate in rates.items() if state in used}
    for gain in infection.infections:  # Infection from outside stops too.
        if gain.source:
            rates[gain.source] += gain.rate
    others = [state for state in acting if state not in infection.infected]
    healthy = replace([rates[state] for state in others], dict.fromkeys(map(symbol, infection.infected), ZERO))
    susceptible = tuple(dict.fromkeys(gain.source for gain in infection.infections if gain.source))
    fed = _with_births(system, infection, values)
    start, shared = _all_susceptible(system, infection, values)
    return NextGeneration(
        system=system,
        infection=infection,
        rates=acting,
        new=tuple(new.get(state, ZERO) for state in infection.infected),
        leaving=tuple(leaving),
        susceptible=susceptible,
        unfed=tuple(state for state in susceptible if state not in fed),
        start=start,
        shared=tuple(shared),
        healthy=dict(zip(others, healthy, strict=True)),
    )


def _acting(system: System) -> set[str]:
    """The states that a rate depends on, directly or through an event."""
    sets = [pair for event in system.events for pair in zip(event.states, event.values, strict=True)]
    return set(distances([(state, name) for state, value in sets for name in names_in(value)], names_in(*system.rates)))


def _with_births(system: System, infection: Infection, values: Mapping[str, float]) -> set[str]:
    births = [gain for gain in infection.gains if not gain.source]
    rates = evaluate(
        [gain.rate for gain in births], generic_values(system, values) | dict.fromkeys(infection.infected, 0)
    )
    moves = [(gain.source, gain.target) for gain in infection.gains if gain.source]
    born = [
        gain.target for gain, rate in zip(births, rates, strict=True) if rate and gain.target not in infection.infected
    ]
    return set(distances([*moves, *((b, a) for a, b in moves)], born))


def _all_susceptible(
    system: System, infection: Infection, values: Mapping[str, float]
) -> tuple[dict[str, Expr], list[str]]:
    """The initial state with everyone moved back to where they were susceptible, and the large states shared out."""
    initial = dict(zip(system.states, system.initial, strict=True))
    sizes = dict(zip(system.states, evaluate(system.initial, values).tolist(), strict=True))
    moves = [(gain.source, gain.target) for gain in infection.gains if gain.source]
    naive = _fully_susceptible_states(system, infection, values, sizes)
    homes = _nearest(naive, [(a, b) for a, b in moves if group_of(a) == group_of(b)])
    homes = _nearest(naive, moves) | homes
    emptied = _made_by_infection(infection)
    start = {s: ZERO if s in homes or stem(s) in emptied else initial[s] for s in system.states}
    shared = []
    for state, options in homes.items():
        ranked = [home for home in naive if home in options]
        # Nothing says which of several classes they came from, so each gets its share.
        filled = [home for home in ranked if sizes[home] > 0] or ranked[:1]
        for home in filled:
            share = initial[home] / total(initial[other] for other in filled) if len(filled) > 1 else ONE
            start[home] += initial[state] * share
        if len(filled) > 1 and sizes[state] > 0.01 * sum(sizes[home] for home in filled):
            shared.append(state)
    return start | dict.fromkeys(infection.infected, ZERO), shared


def _fully_susceptible_states(
    system: System, infection: Infection, values: Mapping[str, float], sizes: Mapping[str, float]
) -> list[str]:
    """The sources of infection, the most at risk first, less those reached from another, as the vaccinated are."""
    caught = [gain for gain in infection.infections if gain.source]
    risk: dict[str, float] = defaultdict(float)
    alike = generic_values(system, values) | dict.fromkeys(system.states, 0.01)
    for gain, rate in zip(caught, evaluate([gain.rate for gain in caught], alike).tolist(), strict=True):
        risk[gain.source or ""] += rate
    moves = defaultdict(list)
    for gain in infection.gains:
        if gain.source and group_of(gain.source) == group_of(gain.target):
            moves[group_of(gain.source)].append((gain.source, gain.target))
    reach = {state: distances(moves[group_of(state)], [state]) for state in risk}
    rank = {state: (float(f"{risk[state]:.9g}"), sizes[state], -i) for i, state in enumerate(risk)}

    def follows(state: str, other: str) -> bool:
        return state in reach[other] and (other not in reach[state] or rank[other] > rank[state])

    naive = [state for state in risk if not any(follows(state, other) for other in risk)]
    return sorted(naive, key=lambda state: (sizes[state] > 0, rank[state]), reverse=True)


def _nearest(homes: list[str], moves: list[tuple[str, str]]) -> dict[str, list[str]]:
    """For each state that the moves reach from the homes, the homes that are fewest moves away."""
    away = distances(moves, homes)
    found = {home: [home] for home in homes}
    for a, b in sorted(((a, b) for a, b in moves if a in away and away[b] == away[a] + 1), key=lambda m: away[m[0]]):
        found[b] = list(dict.fromkeys([*found.get(b, []), *found[a]]))
    return found


def _made_by_infection(infection: Infection) -> set[str]:
    """The states, such as a count of cases, that gain nothing while nobody is infected."""
    gains: dict[str, list[Gain]] = defaultdict(list)
    for gain in infection.gains:
        gains[gain.into].append(gain)
    found = set(map(stem, infection.infected))
    while more := {n for n in gains.keys() - found if all(c & found for g in gains[n] for c in g.needs)}:
        found |= more
    kept = {gain.origin for gain in infection.infections} | set(map(stem, infection.infected))
    return found - kept


def imported(outbreak: NextGeneration, at: Mapping[str, float]) -> list[str]:
    """The infected states that fill even when all of them are empty."""
    field = VectorField(
        [new - out for new, out in zip(outbreak.new, outbreak.leaving, strict=True)], outbreak.infected, at
    )
    rates = field(np.zeros(len(outbreak.infected)))
    return [state for state, rate in zip(outbreak.infected, rates, strict=True) if rate > 0]
