"""What is counted as an infection, and among whom."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from episwarm.errors import InputError, listed
from episwarm.model.graph import names_in, symbol, total
from episwarm.model.groups import stem
from episwarm.study import Study
from episwarm.study.dynamics.infection import infection_of
from episwarm.study.measures import Measure, measured

OWN_COUNT = "infections"  # An outcome of this name is the study's own count.
HOW_TO_COUNT = f'write in [outcomes]: {OWN_COUNT} = {{ total = "..." }}, with the flows added up.'


@dataclass(frozen=True)
class Population:
    """Those among whom an infection runs its course. Hosts and vectors are two, and are never added up."""

    name: str  # its infected compartments, as in "E + I"
    infections: Measure
    counted: str  # what those are, in words
    peak: Measure | None  # of the infected, where it is known who they are


def populations(study: Study, values: Mapping[str, float]) -> tuple[tuple[Population, ...], list[str]]:
    """With a warning in their place where the study does not make its infections clear.

    The study's own count takes the place of the first population's.
    """
    own = _own_count(study)
    try:
        first, *others = _found(study, values)
    except InputError:
        advice = f"Infections averted are not reported, as it is not clear what they are. To count them, {HOW_TO_COUNT}"
        return ((own,), []) if own else ((), [advice] * (len(study.system.states) > 1))
    return (replace(first, infections=own.infections, counted=own.counted) if own else first, *others), []


def _own_count(study: Study) -> Population | None:
    parts = [measure for name, measure in study.outcomes.items() if stem(name) == OWN_COUNT]
    if not parts or parts[0].kind == "peak":
        return None
    kind, text = measured(study.spec.outcomes[OWN_COUNT])
    counted = f"the {kind} {'of ' * (kind == 'total')}{text}, as [outcomes] has it"
    return Population(OWN_COUNT, Measure(kind, total(part.expr for part in parts)), counted, None)


def _found(study: Study, values: Mapping[str, float]) -> list[Population]:
    infection = infection_of(study, values)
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
    found = []
    for states in members.values():
        if gains := [gain for gain in infection.infections if gain.target in states]:
            flows = dict.fromkeys(stem(gain.flow) for gain in gains if gain.flow)
            terms = dict.fromkeys(gain.into for gain in gains if not gain.flow)
            counted = [f"the flow{'s' * (len(flows) > 1)} {listed(flows)}"] * bool(flows)
            counted += [f"the contact terms in the equation of {listed(terms)}"] * bool(terms)
            new, ill = Measure("total", total(gain.rate for gain in gains)), Measure("peak", total(map(symbol, states)))
            found.append(Population(" + ".join(dict.fromkeys(map(stem, states))), new, " and ".join(counted), ill))
    return found
