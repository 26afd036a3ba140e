"""A model whose flows move whole people, as the draws and updates of one step."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from episwarm.model.graph import TIME, ZERO, Expr, apply, replace, symbol, total
from episwarm.model.system import Event, Flow, System

# What a step knows of itself. In rates, `t` is its middle.
BEGINS, ENDS, LENGTH = symbol("#begins"), symbol("#ends"), symbol("#length")
_NEAR = 1e-6  # of a step: an event at its end is not put off by rounding

Assignments = tuple[tuple[str, Expr], ...]


@dataclass(frozen=True)
class Draw:
    """Binomial, of `people` who each leave with chance 1 - exp(-amount); or, with no people, Poisson of that mean."""

    name: str
    amount: Expr
    people: Expr | None = None


@dataclass(frozen=True)
class Jumps:
    """One step, in the order of these fields. Of `system`, only the start, the curves and what it reports are used."""

    system: System
    before: Assignments  # whether each event's condition holds already
    rounds: tuple[tuple[Draw, ...], ...]
    moves: Assignments  # the new states, and the integrals under the names of `running`
    events: tuple[Assignments, ...]


def realised(flow: str) -> Expr:
    """The number that a flow has moved in this step, as a rate."""
    return _moved(flow) / LENGTH


def running(integral: int) -> str:
    return f"#integral {integral}"


def _moved(flow: str) -> Expr:
    return symbol(f"#moved by {flow}")


def jumps(system: System, flows: Sequence[Flow], slopes: Mapping[str, Expr]) -> Jumps:
    """`flows` move whole people. The states in `slopes` take Euler's step; they and integrals may be `realised`."""
    rounds, counts = _draws(flows)
    moves = {state: symbol(state) + LENGTH * slope for state, slope in slopes.items()}
    for flow in flows:
        for state, sign in ((flow.source, -1), (flow.target, 1)):
            if state:
                moves[state] = moves.get(state, symbol(state)) + sign * _moved(flow.name)
    moves |= {running(i): symbol(running(i)) + LENGTH * rate for i, rate in enumerate(system.integrals)}
    whole = {state for flow in flows for state in (flow.source, flow.target)}
    watched = [event for event in system.events if event.when]
    # A second look at the conditions catches one that a later event has turned true.
    events = tuple(_fired(event, whole) for event in (*system.events, *watched * (len(system.events) > 1)))
    before = tuple((_held(event), replace([event.when or ZERO], {TIME: BEGINS})[0]) for event in watched)
    return Jumps(system, before, rounds, tuple(zip(moves, replace(list(moves.values()), counts), strict=True)), events)


def _draws(flows: Sequence[Flow]) -> tuple[tuple[tuple[Draw, ...], ...], dict[Expr, Expr]]:
    """The rounds, and each flow's count in terms of them. A multinomial is one binomial after another."""
    out_of: dict[str, list[Flow]] = defaultdict(list)
    rounds: dict[int, list[Draw]] = defaultdict(list)
    counts = {}
    for flow in flows:
        if flow.source:
            out_of[flow.source].append(flow)
        else:
            rounds[-1].append(Draw(_moved(flow.name).value, LENGTH * flow.rate))
    for state, ways in out_of.items():
        rest = total(flow.rate for flow in ways)
        rounds[0].append(Draw(f"#leaving {state}", LENGTH * rest / symbol(state), symbol(state)))
        left = symbol(f"#leaving {state}")
        for i, flow in enumerate(ways[:-1], 1):
            others = total(other.rate for other in ways[i:])
            rounds[i].append(Draw(_moved(flow.name).value, apply("log", 1 + flow.rate / others), left))
            left -= _moved(flow.name)
        counts[_moved(ways[-1].name)] = left
    return tuple(tuple(rounds[i]) for i in sorted(rounds)), counts


def _held(event: Event) -> str:
    return f"#{event.name} held"


def _fired(event: Event, whole: set[str | None]) -> Assignments:
    """An event fires at the end of the step in which it falls due."""
    due, noted = ZERO, []
    if event.when:
        due, noted = apply("and", event.when, apply("not", symbol(_held(event)))), [(_held(event), event.when)]
    for at in event.at:
        waited = [edge + _NEAR * LENGTH - at for edge in (BEGINS, ENDS)]
        then, now = (apply("floor", time / event.every) if event.every else apply("le", 0, time) for time in waited)
        due = apply("or", due, apply("and", apply("le", 0, waited[1]), apply("lt", then, now)))
    values = [
        (state, apply("where", due, apply("floor", value + 0.5) if state in whole else value, symbol(state)))
        for state, value in zip(event.states, event.values, strict=True)
    ]
    return (*values, *noted)
