"""A system as its solvers take it: smooth rates between instants, and what happens at an instant.

An instant is a stop, the time of an event, or a point at which a margin turns negative. There one *round* of plain
assignments is repeated until nothing is `busy`. A round first brings the modes up to date, and once they hold it
fires the events that are due.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import lru_cache, reduce
from math import inf, nan

from episwarm.errors import InputError, listed
from episwarm.kernel.hybrid.emptying import is_root, under_roots, with_defined_powers
from episwarm.kernel.hybrid.stops import MAX_REPEATS, jumps_without_stops
from episwarm.kernel.hybrid.switches import NOW, SLIVER, Switches
from episwarm.model.calculus import jacobian
from episwarm.model.graph import ONE, TIME, ZERO, Expr, apply, const, names_in, rebuild, replace, symbol, total, walk
from episwarm.model.system import Event, System

NEXT_EVENT = symbol("#next event")


@dataclasses.dataclass(frozen=True, eq=False)
class Hybrid:
    """Expressions hold what those of a system do, with each curve as its present piece, and the `memory`."""

    system: System  # with kinks in the peaks written as switches
    rates: tuple[Expr, ...]  # of the states, the integrals, and any more integrals that only steer the steps
    outputs: tuple[Expr, ...]
    peaks: tuple[Expr, ...]
    margins: tuple[Expr, ...]
    memory: Mapping[str, Expr]  # what is constant between instants, with its first value
    round: Mapping[str, Expr]  # new states and memory. The margins' values are given, under `margin_name`.
    busy: Expr
    empties: frozenset[str]  # the states that can reach 0 in finite time
    rooted: frozenset[str]  # those whose powers are guarded


def margin_name(number: int) -> str:
    return f"#margin{number}"


def piece_names(curve: int) -> tuple[str, str]:
    """A curve is its level, plus its slope times the time from "#since"."""
    return f"#level{curve}", f"#slope{curve}"


def hybrid(system: System, known: Mapping[str, float]) -> Hybrid:
    system = _without_kinks(system) if system.peaks else system
    return _hybrid(system, jumps_without_stops(system, frozenset(known)))


@lru_cache(maxsize=32)
def _without_kinks(system: System) -> System:
    """A peak may lie at a kink, so a step must end there."""
    done: dict[Expr, Expr] = {}
    for expr in walk(system.peaks):
        args = [done[arg] for arg in expr.args]
        done[expr] = rebuild(expr, args)
        if expr.op in ("min", "max", "abs"):
            a, b = args[0], -args[0] if expr.op == "abs" else args[1]
            done[expr] = apply("where", apply("lt", a, b), *((a, b) if expr.op == "min" else (b, a)))
    return dataclasses.replace(system, peaks=tuple(done[peak] for peak in system.peaks))


@lru_cache(maxsize=32)
def _hybrid(system: System, jumps: frozenset[Expr]) -> Hybrid:
    pieces = {}
    for i, curve in enumerate(system.curves):
        level, slope = map(symbol, piece_names(i))
        pieces[symbol(curve.name)] = level + slope * (TIME - symbol("#since"))
    own = dict(zip(system.states, system.rates, strict=True))
    conditions = [event.when or ZERO for event in system.events]
    rooted, drained = under_roots(system)
    switches = Switches(own, [*system.integrals, *system.peaks, *conditions], jumps, pieces, drained)

    def guarded(exprs: Sequence[Expr]) -> tuple[Expr, ...]:
        return with_defined_powers(exprs, own, rooted)

    def held(exprs: Sequence[Expr]) -> tuple[Expr, ...]:
        found = switches.numbers(exprs)
        return guarded(list(map(_defined, found, replace(exprs, pieces))) if jumps else found)

    memory: dict[str, Expr] = {}
    changes: dict[str, Expr] = {}
    margins: list[Expr] = []
    unsettled = ZERO
    for mode in switches.modes:
        crossed = [apply("lt", symbol(margin_name(len(margins) + i)), 0) for i in range(len(mode.margins))]
        memory[mode.held.value], changes[mode.held.value] = const(mode.first), mode.then(*crossed)
        margins += mode.margins
        unsettled += total(crossed)
    busy = unsettled
    states: dict[Expr, Expr] = {}
    for number, (event, holds) in enumerate(zip(system.events, switches.truths(conditions), strict=True)):
        name, settled = f"#event{number}", apply("not", unsettled)
        memory[name], due, changes[name] = _trigger(system, event, symbol(name), apply("ne", holds, 0), settled)
        values = replace(replace(event.values, pieces), states)
        for state, value in zip(map(symbol, event.states), values, strict=True):
            states[state] = apply("where", due, value, states.get(state, state))
        busy += due
    if upcoming := [_next(at, event.every) for event in system.events for at in event.at]:
        memory[NEXT_EVENT.value], changes[NEXT_EVENT.value] = const(inf), reduce(_earlier, upcoming)
    changes |= {state.value: value for state, value in states.items()}
    return Hybrid(
        system,
        rates=held([*system.rates, *system.integrals, *_bending(system)]),
        outputs=held(system.outputs),
        peaks=held(system.peaks),
        margins=guarded(margins),
        memory=memory,
        round=dict(zip(changes, guarded(list(changes.values())), strict=True)),
        busy=busy,
        empties=switches.empties,
        rooted=rooted,
    )


def _defined(held: Expr, written: Expr) -> Expr:
    """A step may try a side of a switch beyond where it is defined, as in where(x > 1, sqrt(x - 1), 0)."""
    if held is written or not any(is_root(expr) or expr.op == "log" for expr in walk([held])):
        return held
    return apply("where", apply("eq", held, held), held, written)


def _bending(system: System) -> list[Expr]:
    """The peaks that may bend more than the states do. Integrating them makes the steps short enough to follow."""
    varying = {"t", *system.states, *(curve.name for curve in system.curves)}
    rows = zip(system.peaks, jacobian(system.peaks, list(varying)), strict=True)
    return [peak for peak, row in rows if not varying.isdisjoint(names_in(*row.values()))]


def _trigger(system: System, event: Event, held: Expr, holds: Expr, settled: Expr) -> tuple[Expr, Expr, Expr]:
    """The first value of an event's memory, whether the event is due, and the memory's next value.

    For a condition it is whether that held before. For times it is how many of them have passed.
    """
    if event.when:
        first = ZERO if event.at_start and not system.carries_on else ONE
        return first, settled * holds * apply("not", held), apply("where", settled, holds, held)
    if varying := [name for name in names_in(*event.at, event.every or ZERO) if name not in system.inputs]:
        raise InputError(f"The times of the event '{event.name}' must be constant, but {listed(varying)} varies.")
    first = total(_passed(at, event.every, 1 if system.carries_on else -1) for at in event.at)
    due = settled * apply("lt", held, total(_passed(at, event.every, 1) for at in event.at))
    return first, due, held + due


def _passed(at: Expr, every: Expr | None, side: int) -> Expr:
    """How many of the times lie before just after now, or before just before it.

    The allowance for rounding owes nothing to the run, so two solves that meet at a time agree on what has passed.
    """
    since = NOW - at + side * (1e-13 * (apply("abs", NOW) + apply("abs", at)) + 1e-300)
    return apply("lt", 0, since) if every is None else apply("max", apply("ceil", since / every), 0)


def _next(at: Expr, every: Expr | None) -> Expr:
    """NaN for a period that is not above 0, or is far too short."""
    passed = _passed(at, every, 1)
    if every is None:
        return apply("where", passed, inf, at)
    return apply("where", apply("lt", SLIVER * (1e13 / MAX_REPEATS), every), at + every * passed, nan)


def _earlier(a: Expr, b: Expr) -> Expr:
    return apply("min", a, b)
