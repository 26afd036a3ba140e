"""A parameter that is only ever changed at set times becomes an expression in time, and needs no event.

It then stays a parameter for R0, costs the solver no state, and reads as `where(t > 4, 0.42, 0.57)`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from episwarm.model.graph import TIME, Expr, apply, const, names_in, symbol
from episwarm.standards.network import Change, Event, Network, put, written_out


@dataclass(frozen=True)
class _Step:
    time: float
    strictly_after: bool
    condition: Expr
    sets: Mapping[str, Expr]


def with_schedules(net: Network, start: float, begun: Expr | None) -> Network:
    """`begun` is false during a pre-equilibration, in which time stands still at `start`."""
    setters = net.setters()
    steps = [_step(setter, start, begun) for setter in setters]
    varying = {*net.changing(), *net.species, *net.rates_asked.values()}
    formulas = written_out(net.formulas())
    excluded = {*net.evolving(), *net.species, *net.rates_asked, *net.rates_asked.values()}
    excluded.update(names_in(*(put(symbol(volume), formulas) for volume in net.volumes.values())))
    for setter, step in zip(setters, steps, strict=True):
        if isinstance(setter, Event):
            excluded.update(names_in(put(setter.trigger, formulas)))
        for name, value in setter.sets.items():
            # What one value reads of another that changes depends on the order of the events.
            others = varying.intersection(names_in(put(value, formulas))) - {name}
            if step is None or others or any(symbol(other) in formulas for other in names_in(value)):
                excluded.update({name, *others})
    timed = sorted((step for step in steps if step), key=lambda step: (step.time, step.strictly_after))
    net = replace(net, start=dict(net.start), assigned=dict(net.assigned))
    scheduled = []
    for name in [name for name in net.start if name in varying and name not in excluded]:
        own = [step for step in timed if name in step.sets]
        if len({(step.time, step.strictly_after) for step in own}) == len(own):
            first = net.names.new(f"{name}_at_first")
            net.start[first] = net.start[name]
            value = symbol(first)
            for step in own:
                new = put(step.sets[name], {symbol(name): value, TIME: const(step.time)})
                value = apply("where", step.condition, new, value)
            net.assigned[name] = value
            scheduled.append(name)

    def rest(sets: Mapping[str, Expr]) -> dict[str, Expr]:
        return {name: value for name, value in sets.items() if name not in scheduled}

    net.changes = [replace(change, sets=sets) for change in net.changes if (sets := rest(change.sets))]
    net.events = [replace(event, sets=sets) for event in net.events if (sets := rest(event.sets))]
    return net


def _step(setter: Change | Event, start: float, begun: Expr | None) -> _Step | None:
    """None unless it acts once, at a time that is a plain number."""
    if isinstance(setter, Change):
        condition = apply("le", setter.time, TIME) if setter.time > start else begun
        return _Step(setter.time, False, condition, setter.sets) if condition else None
    if setter.time is None or setter.time <= start:
        return None
    return _Step(setter.time, setter.trigger.op == "lt", setter.trigger, setter.sets)
