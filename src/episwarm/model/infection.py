"""Which states carry the infection, and which of their gains are new infections.

A contact moves people out of one state at a rate that needs another, as β S I does. It is an infection if those
whom it moves come, in time, to drive it. The infected states are the ones on that loop. A predator is on such a loop
too, but it gains something other than what its prey lose, and never recovers.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isclose

from episwarm.errors import InputError, listed, suggest
from episwarm.model.gains import Gain, distances, find_gains, generic_values, influences
from episwarm.model.graph import Expr, names_in, total
from episwarm.model.graph import replace as substitute
from episwarm.model.groups import stem
from episwarm.model.program import evaluate
from episwarm.model.system import Flow, System
from episwarm.model.terms import ALWAYS, Clause, in_order

NAME_THEM = 'Name them in [analyze], as in infected = ["E", "I"] and, for flows, infections = ["infection"].'


@dataclass(frozen=True, eq=False)
class Infection:
    infected: tuple[str, ...]
    infections: tuple[Gain, ...]  # the gains that are new infections
    gains: tuple[Gain, ...]  # every gain of the model
    predators: tuple[str, ...]  # the states that grow by contact as an infection would, and are not taken for one

    @property
    def new(self) -> dict[str, Expr]:
        """The rate of new infections into each state that they enter."""
        rates = defaultdict(list)
        for gain in self.infections:
            rates[gain.target].append(gain.rate)
        return {state: total(rates[state]) for state in self.infected if state in rates}

    @property
    def incidence(self) -> Expr:
        return total(self.new.values())

    def rewritten(self, changes: Mapping[Expr, Expr]) -> "Infection":
        """With some parts of the new infections' rates replaced."""
        rates = substitute([gain.rate for gain in self.infections], changes)
        return replace(self, infections=tuple(replace(g, rate=x) for g, x in zip(self.infections, rates, strict=True)))


def find_infection(
    system: System,
    flows: Sequence[Flow],
    infected: Sequence[str] | None = None,
    infections: Sequence[str] | None = None,
    values: Mapping[str, float] | None = None,
) -> Infection:
    """`infected` names states and `infections` flows; a name without a group means every group.

    `values` only tell gains from losses in equations. A parameter that is 0 today does not change the answer.
    """
    gains = find_gains(system, flows, values or {})
    chosen = None
    if infections is not None:
        names = _written_out(infections, [flow.name for flow in flows if flow.target], "flow into a state")
        chosen = [gain for gain in gains if gain.flow in names]
    if infected is not None:
        states = _written_out(infected, system.states, "state")
    else:
        stems = _infected(gains, chosen)
        states = {state for state in system.states if stem(state) in stems}
    predators = _predators(_one_of_each(gains), named=infected is not None) - set(map(stem, states))
    gains = [replace(gain, source=None) if gain.into in predators and _is_contact(gain) else gain for gain in gains]
    chosen = _new_infections(gains, states) if chosen is None else chosen
    if not chosen or (infected is None and infections is None and _only_grows(system, chosen, states, values or {})):
        raise InputError(f"it is not clear which states are infected, or what the new infections are. {NAME_THEM}")
    if outside := [gain for gain in chosen if gain.target not in states]:
        raise InputError(f"the infection '{outside[0].flow}' enters {outside[0].target}, which is not in `infected`.")
    if infected is not None:
        _check_complete(gains, chosen, states)
    ordered = tuple(state for state in system.states if state in states)
    return Infection(ordered, tuple(chosen), tuple(gains), tuple(sorted(predators)))


def _written_out(given: Sequence[str], known: Sequence[str], kind: str) -> set[str]:
    options = dict.fromkeys([*map(stem, known), *known])
    if not given:
        raise InputError(f"an empty list names no {kind}. Fill it or remove it.")
    for name in (name for name in given if name not in options):
        raise InputError(f"there is no {kind} '{name}'. {suggest(name, options)}")
    return {name for name in known if name in given or stem(name) in given}


def _only_grows(system: System, chosen: Sequence[Gain], infected: set[str], values: Mapping[str, float]) -> bool:
    """A growth curve is no infection: nobody comes from a susceptible state, and when there are few, nobody leaves."""
    if any(gain.source for gain in chosen):
        return False
    own = total(rate for state, rate in zip(system.states, system.rates, strict=True) if state in infected)
    few = generic_values(system, values) | dict.fromkeys(infected, 1e-100)
    gained, net = evaluate([total(gain.rate for gain in chosen), own], few)
    return bool(gained) and isclose(gained, net, rel_tol=1e-9)


def _is_contact(gain: Gain) -> bool:
    return gain.source is not None and any(clause - {gain.origin} for clause in gain.needs)


def _hides_its_source(gain: Gain) -> bool:
    return not gain.source and bool(gain.needs) and (gain.has_remainder or len(gain.needs[0]) > 1)


def _one_of_each(gains: Sequence[Gain]) -> list[Gain]:
    """The groups of a model repeat the same gains."""
    return list(
        {(gain.origin, gain.into, gain.needs, gain.has_remainder, gain.converts): gain for gain in gains}.values()
    )


class _Loops:
    def __init__(self, gains: Sequence[Gain], imports: Collection[tuple[str | None, str]] = ()) -> None:
        self.edges = influences(gains)
        self.feeding: dict[str, list[tuple[Clause, str | None]]] = defaultdict(list)
        for gain in gains:
            imported = {ALWAYS, frozenset([gain.origin])} if (gain.origin, gain.into) in imports else {ALWAYS}
            self.feeding[gain.into] += [(clause, gain.origin) for clause in gain.needs if clause not in imported]

    def behind(self, gain: Gain) -> set[str]:
        """The states that must be empty for this gain to stop for good, short of emptying its source."""
        near = distances(self.edges, [gain.into])
        found: set[str] = set()
        waiting = [(clause, gain.origin) for clause in gain.needs if clause - {gain.origin}]
        while waiting := [(clause, origin) for clause, origin in waiting if not clause & found]:
            clause, origin = min(waiting, key=lambda pair: in_order(pair[0]))
            name = min(clause - {origin or ""} or clause, key=lambda name: (near.get(name, inf), name))
            found.add(name)
            waiting += self.feeding[name]
        return found

    def through(self, gains: Sequence[Gain]) -> set[str]:
        loops = [(gain, self.behind(gain)) for gain in gains]
        return set().union(*(loop for gain, loop in loops if gain.into in loop and gain.origin not in loop))


def _predators(gains: Sequence[Gain], named: bool = False) -> set[str]:
    """The states that feed on another. Where the user has `named` the infected, gain and loss may well be equal."""
    loops, contacts = _Loops(gains), [gain for gain in gains if _is_contact(gain)]
    moves = [(gain.origin, gain.into) for gain in gains if gain.origin and not _is_contact(gain)]
    infections = set() if named else {gain.into for gain in contacts if not gain.converts}
    return {
        gain.into
        for gain in contacts
        if gain.into not in infections and distances(moves, [gain.into]).keys() <= loops.behind(gain) - {gain.origin}
    }


def _infected(every: Sequence[Gain], chosen: Sequence[Gain] | None) -> set[str]:
    gains = _one_of_each(every)
    if chosen is not None:
        loops = _Loops(gains, {(gain.origin, gain.into) for gain in chosen if _is_contact(gain)})
        return {gain.into for gain in chosen}.union(*map(loops.behind, _one_of_each(chosen)))
    contacts = [gain for gain in gains if _is_contact(gain)]
    entered = {gain.into for gain in contacts}
    # Beside a contact, a flow that needs its source alone may be infection from outside.
    imports = {(gain.origin, gain.into) for gain in contacts if gain.origin not in entered}
    predators = _predators(gains)
    # Where the infection's gain differs from the loss too, the predator is the one that feeds on both kinds of prey.
    prey = {name: {gain.origin in predators for gain in contacts if gain.into == name} for name in predators}
    found = (
        _Loops(gains).through([gain for gain in contacts if gain.into not in predators])
        or _Loops(gains).through([gain for gain in contacts if len(prey.get(gain.into, ())) < 2])
        or _Loops(gains).through(contacts)
        or _Loops(gains, imports).through(contacts)
        or _Loops(gains).through([gain for gain in gains if _hides_its_source(gain)])
    )
    if not found and not contacts:  # A linear model of the start of an outbreak.
        return _Loops(gains).through([gain for gain in gains if not gain.source])
    return found | _dead_ends(gains, found)


def _dead_ends(gains: Sequence[Gain], infected: set[str]) -> set[str]:
    """States that are entered by infection alone and pass it to nobody, such as people with West Nile fever."""
    susceptible = {gain.origin for gain in gains if gain.into in infected} - infected

    def caught(gain: Gain) -> bool:
        return gain.origin not in {None, *infected} and all(clause & infected for clause in gain.needs)

    def shielded(gain: Gain) -> bool:
        """Quarantine or vaccination in answer to cases: it leads nowhere but back."""
        onward = {other.into for other in gains if other.origin == gain.into and not _is_contact(other)}
        return gain.origin in susceptible and onward <= {gain.origin}

    others = {gain.into for gain in gains if not caught(gain) or shielded(gain)}
    return {gain.into for gain in gains} - others


def _new_infections(gains: Sequence[Gain], infected: set[str]) -> list[Gain]:
    """Infections of people, of vectors and at birth. Shedding into a reservoir is a stage of one infection."""
    stems, into = set(map(stem, infected)), [gain for gain in gains if gain.target in infected]

    def caught(gain: Gain) -> bool:
        if gain.source:
            return gain.source not in infected
        return _hides_its_source(gain) and gain.needs[0] != {gain.into} and _needs_others(gain, stems)

    direct = [gain for gain in into if caught(gain)]
    links = {(gain.origin, gain.into) for gain in gains if gain.origin}
    hosts = distances(links | {(b, a) for a, b in links}, {gain.into for gain in direct})
    # What a state gains from itself in other groups is travel.
    own = [gain for gain in into if not gain.source and gain.needs == (frozenset([gain.into]),)]
    travelling = {g.into for g in own if any(stem(n) == g.into and n != g.target for n in names_in(g.rate))}
    travel = {gain for gain in own if gain.into in travelling and not gain.has_remainder}
    born = [gain for gain in into if not gain.source and gain not in travel]
    moves = {(gain.origin, gain.into) for gain in into if gain.origin and gain.origin in stems}
    entered = {gain.into for gain in direct} | {target for _, target in moves}

    def is_stage(gain: Gain) -> bool:
        """A term whose source was not found, if it is the only way in and nobody goes on to where it came from."""
        onward = distances(moves, [gain.into])
        return not (gain.flow or gain.into in entered or any(clause & onward.keys() for clause in gain.needs))

    vertical = [gain for gain in born if gain.is_birth or (gain.into in hosts and not is_stage(gain))]
    if direct:
        return list(dict.fromkeys([*direct, *vertical]))
    # With no susceptible state to tell by, shedding and infection look alike.
    return [gain for gain in born if gain.has_remainder] or (born if len({g.into for g in born}) == 1 else [])


def _needs_others(gain: Gain, infected: set[str]) -> bool:
    return gain.has_remainder or bool(gain.needs[0] - infected)


def _check_complete(gains: Sequence[Gain], infections: Sequence[Gain], infected: set[str]) -> None:
    """A list that leaves out a stage of the infection would give a wrong R0."""
    stems = set(map(stem, infected))
    needed = _Loops(_one_of_each(gains), {(g.origin, g.into) for g in infections if _is_contact(g)})
    missing = set().union(*map(needed.behind, _one_of_each(infections))) - stems
    missing &= distances(needed.edges, stems).keys()
    stages = {g.origin for g in infections if g.origin and not _is_contact(g)}
    missing |= {
        g.into for g in gains if g.into in stages and any(clause & stems for clause in g.needs) and _is_contact(g)
    }
    if missing:
        raise InputError(f"the infection also passes through {listed(sorted(missing))}. Add that to `infected`.")
