"""All that enters each state, and where it comes from. Flows say so; for equations, gains are matched with losses."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from episwarm.model.graph import ZERO, Expr, names_in, symbol
from episwarm.model.graph import replace as substitute
from episwarm.model.groups import stem
from episwarm.model.program import evaluate
from episwarm.model.system import Flow, System
from episwarm.model.terms import Clause, clauses, in_order, split


@dataclass(frozen=True, eq=False)
class Gain:
    """A flow, or a term of an equation. Its `needs` name states without their group: all groups are read alike."""

    flow: str | None
    source: str | None
    target: str
    rate: Expr
    needs: tuple[Clause, ...] = ()
    has_remainder: bool = False
    converts: bool = False  # A contact whose source loses more or less than is gained, as prey do to a predator.
    is_birth: bool = False  # It is in proportion to a state, and takes nobody from there.

    @property
    def origin(self) -> str | None:
        return self.source and stem(self.source)

    @property
    def into(self) -> str:
        return stem(self.target)


def distances(edges: Iterable[tuple[str, str]], starts: Iterable[str]) -> dict[str, int]:
    """The number of edges from the starts to all that they reach."""
    after = defaultdict(list)
    for a, b in edges:
        after[a].append(b)
    found = dict.fromkeys(starts, 0)
    for name in (queue := list(found)):
        for other in after[name]:
            if other not in found:
                found[other] = found[name] + 1
                queue.append(other)
    return found


def group_of(state: str) -> str:
    """`[young]` for `E[young]`, and for each of its stages."""
    return re.sub(r"\[stage \d+\]$", "", state[len(stem(state)) :])


def influences(gains: Iterable[Gain]) -> set[tuple[str, str]]:
    return {(name, gain.into) for gain in gains for clause in gain.needs for name in clause}


def generic_values(system: System, values: Mapping[str, float]) -> dict[str, float]:
    """The given values, with arbitrary ones for the states and for whatever else has none."""
    names = ["t", *system.inputs, *(curve.name for curve in system.curves), *system.states]
    return dict(zip(names, np.random.default_rng(0).uniform(0.01, 0.02, len(names)).tolist(), strict=True)) | {**values}


def find_gains(system: System, flows: Sequence[Flow], values: Mapping[str, float]) -> list[Gain]:
    values, labels = generic_values(system, values), {state: stem(state) for state in system.states}
    in_flows = {end for flow in flows for end in (flow.source, flow.target)}
    gains = [Gain(flow.name, flow.source, flow.target, flow.rate) for flow in flows if flow.source and flow.target]
    # What has only one end: births, deaths and equations.
    sides: list[tuple[str | None, str, int, Expr]] = [
        (flow.name, flow.target or flow.source or "", 1 if flow.target else -1, flow.rate)
        for flow in flows
        if not (flow.source and flow.target)
    ]
    sides += [(None, s, 1, rate) for s, rate in zip(system.states, system.rates, strict=True) if s not in in_flows]
    losses: list[Gain] = []
    for (flow, state, sign, _), terms in zip(sides, split([side[3] for side in sides], labels, values), strict=True):
        for term in terms:
            found = Gain(flow, None, state, term.size, has_remainder=term.has_remainder)
            (gains if sign == term.sign else losses).append(found)
    # S (1 - S - b I) is one gain, with losses inside it that another state may gain.
    crowded = [gain for gain in gains if gain.has_remainder]
    parts = zip(crowded, split([gain.rate for gain in crowded], labels, values, keep_remainders=False), strict=True)
    inner = [Gain(gain.flow, None, gain.target, t.size) for gain, terms in parts for t in terms if t.sign < 0]
    needs = clauses([one.rate for one in (*gains, *losses, *inner)], labels)
    gains, losses, inner = (
        [replace(one, needs=tuple(sorted(needs[one.rate], key=in_order))) for one in kind]
        for kind in (gains, losses, inner)
    )
    empty = {state for state, first in zip(system.states, system.initial, strict=True) if first is ZERO}
    arbitrary = generic_values(system, {})
    given = {name: values[name] or arbitrary[name] for name in arbitrary}
    gains = _with_contacts(gains, losses + inner, set(names_in(*system.rates)), arbitrary)
    gains = _with_conversions(gains, losses + inner, given, flows)
    return _with_transfers(_with_births(gains, losses, arbitrary), losses, values, empty)


def _from(gain: Gain, origin: str) -> Gain:
    """From the state of that name in the gain's own group."""
    home = origin + group_of(gain.target)
    stages = (name for name in names_in(gain.rate) if name.startswith(f"{home}[stage "))
    return replace(gain, source=next(stages, home))


def _with_contacts(gains: list[Gain], losses: list[Gain], used: set[str], values: Mapping[str, float]) -> list[Gain]:
    """A gain such as β S I comes from the one of its states that has a loss of the same form."""
    sizes, lost = _sizes([*gains, *losses], values), defaultdict[tuple[str, Clause], set[str]](set)
    for loss in losses:
        for clause in loss.needs:
            lost[loss.into, clause].add(f"{sizes[loss]:.10g}")
    edges = influences(gains)
    reach = {name: distances(edges, [name]) for name in {gain.into for gain in gains}}

    def matched(gain: Gain) -> Gain:
        # A state on which nothing depends only keeps count.
        if gain.source or gain.target not in used or not gain.needs or len(gain.needs[0]) < 2:
            return gain
        options = sorted(n for n in gain.needs[0] - {gain.into} if (n, gain.needs[0]) in lost)
        options = [n for n in options if f"{sizes[gain]:.10g}" in lost[n, gain.needs[0]]] or options
        # A virus is used up along with the cell that it enters, but it stems from the infected.
        return _from(gain, max(options, key=lambda n: reach[gain.into].get(n, np.inf))) if options else gain

    return [matched(gain) for gain in gains]


def _sizes(gains: Sequence[Gain], values: Mapping[str, float]) -> dict[Gain, float]:
    return dict(zip(gains, evaluate([gain.rate for gain in gains], values).tolist(), strict=True))


def _with_conversions(
    gains: list[Gain], losses: list[Gain], values: Mapping[str, float], flows: Sequence[Flow]
) -> list[Gain]:
    """Infection moves individuals, so all that its source loses is gained. Feeding does not."""
    whole = {flow.name for flow in flows if flow.source and flow.target}
    contacts = [gain for gain in gains if gain.source and gain.needs and len(gain.needs[0]) > 1]
    sizes = _sizes([*(gain for gain in contacts if gain.flow not in whole), *losses], values)
    gained, lost = defaultdict[tuple[str, Clause], float](float), defaultdict[tuple[str, Clause], list[float]](list)
    for one, size in sizes.items():
        if one.origin:
            gained[one.origin, one.needs[0]] += size
        elif one.needs:
            lost[one.into, one.needs[0]].append(size)
    # The source may have other losses of that form, as from crowding.
    even = {form for form in gained if any(math.isclose(gained[form], x) for x in (sum(lost[form]), *lost[form]))}
    uneven = {gain for gain in contacts if gain in sizes and (gain.origin, gain.needs[0]) not in even}
    return [replace(gain, converts=True) if gain in uneven else gain for gain in gains]


def _with_births(gains: list[Gain], losses: list[Gain], values: Mapping[str, float]) -> list[Gain]:
    """q b I looks like a move out of I if I loses b I. It is a birth if a third state's births are less by that much,
    or if b is the rate at which the susceptible die.
    """
    linear = [gain for gain in gains if not gain.source and gain.needs and len(gain.needs[0]) == 1]
    sizes, born = _sizes([*linear, *losses], values), set()
    for loss in (loss for loss in losses if loss.needs and len(loss.needs[0]) == 1 and loss.into not in loss.needs[0]):
        like = (g for g in linear if g.needs == loss.needs and g not in born and math.isclose(sizes[g], sizes[loss]))
        born.update(sorted(like, key=lambda gain: gain.into not in gain.needs[0])[:1])
    lost: dict[str, set[str]] = defaultdict(set)
    for loss in losses:
        if loss.needs[:1] == (frozenset([loss.into]),):
            lost[loss.into].update(name for name in names_in(loss.rate) if stem(name) != loss.into)
    susceptible = {gain.origin for gain in gains if gain.source and gain.needs and len(gain.needs[0]) > 1}
    # What the susceptible lose at a rate that also brings them somewhere is ageing or vaccination.
    onward = [gain for gain in gains if gain.needs and gain.needs[0] <= susceptible and gain.into not in gain.needs[0]]
    contacted = {gain.into for gain in gains if gain.origin in susceptible and gain.needs and len(gain.needs[0]) > 1}
    deaths = {name for state in susceptible - contacted for name in lost[state or ""]}
    deaths -= {name for gain in onward if len(names := names_in(gain.rate)) == 2 for name in names}
    for gain in linear:
        shared = lost[min(gain.needs[0])].intersection(names_in(gain.rate))
        if shared and shared <= deaths & lost[gain.into]:
            born.add(gain)
        # Eggs: the parent's other young go where those of the susceptible do, and these grow up to be like the parent.
        nests = {one.into for one in onward if not shared.isdisjoint(names_in(one.rate))} - {gain.into}
        kin = (one for one in linear if one.into in nests and one.needs == gain.needs)
        grown = (one for one in gains if one.into in gain.needs[0] and one.needs == (frozenset([gain.into]),))
        if any(not shared.isdisjoint(names_in(one.rate)) for one in kin) and any(grown):
            born.add(gain)
    return [replace(gain, is_birth=True) if gain in born else gain for gain in gains]


def _with_transfers(gains: list[Gain], losses: list[Gain], values: Mapping[str, float], empty: set[str]) -> list[Gain]:
    """A gain such as γ I comes from I if I loses that much. Births, shedding and counting take nobody from it."""
    linear = [gain for gain in gains if not gain.source and gain.needs and len(gain.needs[0]) == 1]
    sizes = _sizes([*linear, *losses], values)
    lost: dict[str | None, list[Gain]] = defaultdict(list)
    for loss in (loss for loss in losses if loss.needs[:1] == (frozenset([loss.into]),)):
        lost[loss.target].append(loss)
    spare = {state: sum(sizes[loss] for loss in own) * (1 + 1e-9) for state, own in lost.items()}
    symbols = {state: set(names_in(*(loss.rate for loss in own))) - {state} for state, own in lost.items()}
    own_growth = {(gain.target, gain.rate) for gain in linear if gain.into in gain.needs[0]}
    options = []
    for gain in (gain for gain in linear if not (gain.into in gain.needs[0] or gain.has_remainder or gain.is_birth)):
        source = _from(gain, min(gain.needs[0])).source or ""
        # Births in proportion to the whole population have a like term in the state that they enter.
        [like] = substitute([gain.rate], {symbol(source): symbol(gain.target)})
        if source not in spare or (gain.target, like) in own_growth:
            continue
        others = set(names_in(gain.rate)) - {source}
        amounts = [spare[source], *(sizes[loss] for loss in lost[source])]
        equal = sizes[gain] > 0 and any(math.isclose(sizes[gain], amount, rel_tol=1e-8) for amount in amounts)
        alike = not others.isdisjoint(symbols[source])
        # Flows say where people go, so two of them are one move only if they have the very same rate.
        if any(loss.rate is gain.rate for loss in lost[source]) if gain.flow else equal or alike or not others:
            # Of two states with the same gain, the one that starts `empty` is taken for the count.
            options.append(((not alike, not equal, gain.target not in spare, gain.target in empty), gain, source))
    found = {}
    for _, gain, source in sorted(options, key=lambda option: option[0]):
        if sizes[gain] <= spare[source]:
            spare[source] -= sizes[gain]
            found[gain] = replace(gain, source=source)
    return [found.get(gain, gain) for gain in gains]
