"""The `[events]` table: jumps in the states, at set times or when a condition turns true."""

import re
from collections.abc import Mapping

import numpy as np

from episwarm.errors import InputError, listed, suggest
from episwarm.model.calculus import varying_continuously
from episwarm.model.graph import ZERO, Expr, const, names_in, walk
from episwarm.model.groups import Value, in_group, named, spread, stem
from episwarm.model.program import evaluate
from episwarm.model.stages import shared_out
from episwarm.model.system import Event, System
from episwarm.study.clock import Clock
from episwarm.study.document import Document
from episwarm.study.dynamics.equations import Stages
from episwarm.study.dynamics.parameters import Quantities
from episwarm.study.dynamics.scope import Scope
from episwarm.study.schema.model import EventTable
from episwarm.study.schema.spec import Spec


def make_events(
    document: Document, spec: Spec, scope: Scope, quantities: Quantities, system: System, stages: Stages
) -> tuple[Event, ...]:
    events: list[Event] = []
    for name, table in spec.events.items():
        sets: dict[str, Expr] = {}
        for key, text in table.set.items():
            with document.at("events", name, "set"):
                sets |= _new_values(spec, scope, key, text, sets)
        with document.at("events", name):
            _check_keys(table)
            for event in _in_each_group(name, table, scope, sets, stages):
                _check_trigger(event, quantities, system)
                events.append(event)
    return tuple(events)


def _new_values(
    spec: Spec, scope: Scope, key: str, text: str | list[str], so_far: Mapping[str, Expr]
) -> dict[str, Expr]:
    if (state := stem(key).strip()) not in spec.initial:
        hint = suggest(state, spec.initial)
        if state in spec.parameters:
            hint = f"To let events change {state}, move it from [parameters] to [initial], and give it no flow."
        raise InputError(f"an event sets states, and '{state}' is none. {hint}")
    names = scope.states_in(key)
    if twice := [name for name in names if name in so_far]:
        raise InputError(f"{twice[0]} is set twice. Keep one.")
    if "[" in key and isinstance(text, str):
        return {names[0]: scope.single(text)}
    if len(values := scope.each(text)) != len(names):
        raise InputError(f"{key} has one value, so it takes no list.")
    return dict(zip(names, values, strict=True))


def _check_keys(table: EventTable) -> None:
    if (table.when is None) == (table.at is None and table.every is None):
        raise InputError("give either when (a condition), or the times: at, every, or both.")
    if table.when is None and table.at_start is not None:
        raise InputError("at_start belongs with when. To fire at the start, give that time in at.")
    if table.at == []:
        raise InputError("the list of times is empty.")


def _in_each_group(name: str, table: EventTable, scope: Scope, sets: Mapping[str, Expr], stages: Stages) -> list[Event]:
    """One event; or, where its condition or its times differ among the groups, one that acts in each."""
    assert scope.clock is not None
    every, when = (None if text is None else scope.value(text) for text in (table.every, table.when))
    at: list[Value] = []
    for text in [table.at] if isinstance(table.at, str) else table.at or []:
        at.append(const(scope.clock.time(text)) if re.match(r"[0-9-]{10}T", text) else scope.value(text))
    apart = any(not isinstance(part, Expr | None) for part in (*at, every, when))
    events = []
    for i, group in enumerate(scope.groups if apart else [""]):
        times = tuple(spread(time, len(scope.groups))[i] for time in at)
        period, condition = (None if part is None else spread(part, len(scope.groups))[i] for part in (every, when))
        own = [state for state in sets if not apart or state in named(stem(state), [group])]
        events.append(
            Event(
                in_group(name, group) if apart else name,
                states=tuple(stage for state in own for stage in stages[state]),
                values=tuple(value for state in own for value in shared_out(sets[state], stages[state])),
                at=times or ((scope.clock.start + period,) if period else ()),
                every=period,
                when=condition,
                at_start=bool(table.at_start),
            )
        )
    return events


def _check_trigger(event: Event, quantities: Quantities, system: System) -> None:
    if varying := [name for name in names_in(*event.at, event.every or ZERO) if name not in quantities.constants]:
        raise InputError(
            f"at and every are made of constant parameters, and {listed(varying)} varies. Use when for a condition."
        )
    if event.every and (every := quantities.known_value(event.every)) is not None and not 0 < every < np.inf:
        raise InputError(f"every must be above 0, not {every:g}.")
    if event.when is None:
        return
    if drifts := [name for name in names_in(event.when) if name in quantities.drifts]:
        raise InputError(f"a condition cannot depend on the drift {listed(drifts)}. Write it in the states.")
    continuous = varying_continuously([event.when], system.continuous_names)
    if event.when in continuous:
        raise InputError('when is a condition, as in "I > 2000". For a time, use at.')
    if any(expr.op in ("eq", "ne") and not continuous.isdisjoint(expr.args) for expr in walk([event.when])):
        raise InputError("== and != cannot catch a value as it passes. Use >= or <=, or at for a time.")


def event_warnings(spec: Spec, system: System, values: Mapping[str, float], clock: Clock) -> list[str]:
    """For the events that will not fire where their author may expect, as far as the known values tell."""
    if not system.events:
        return []
    scope = dict.fromkeys(system.inputs, np.nan) | dict(values)
    scope |= {curve.name: float(curve.at(np.array(clock.start), scope)) for curve in system.curves}
    scope |= dict(zip(system.states, evaluate(system.initial, scope).tolist(), strict=True)) | {"t": clock.start}
    warnings = []
    for event in system.events:
        if early := [time for time in evaluate(event.at, scope) if time < clock.start and not event.every]:
            times = listed(map(clock.show, early), 3)
            warnings.append(f"The event '{event.name}' does not fire at {times}, before the start.")
        if not event.when or spec.events[stem(event.name)].at_start is not None or spec.time.equilibrium:
            continue
        holds, *new = evaluate([event.when, *event.values], scope)
        known = not np.isnan([scope[name] for name in names_in(event.when)]).any()
        if known and holds and new != [scope[state] for state in event.states]:
            warnings.append(
                f"The condition of the event '{event.name}' holds from the start, so it fires only once that has "
                "turned false and then true. Add at_start = true to fire it at once, or false if this is meant."
            )
    return warnings
