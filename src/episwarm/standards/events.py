"""SBML's events as a study's, which fire in written order, each on the values that the one before left."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import permutations

from episwarm.errors import InputError
from episwarm.model.graph import TIME, ZERO, Expr, apply, names_in, symbol, walk
from episwarm.standards.network import Event, Network, put, written_out

# A trigger is looked at again this long after it fired, so that rounding in its time cannot make it false.
_JUST_AFTER = TIME + 1e-12 * (1 + apply("abs", TIME))


def in_sequence(net: Network) -> Network:
    """The same network, with events that need no flag of SBML's but `true_before_start`.

    Where an event must not see what an earlier one did at the same instant, its values are noted first.
    """
    formulas = written_out(net.formulas())

    def reads(*exprs: Expr) -> set[str]:
        found = set(names_in(*(put(expr, formulas) for expr in exprs)))
        if not found.isdisjoint(net.rates_asked.values()):
            return set(net.start)
        return found | {net.volumes[name] for name in found if name in net.volumes}

    events = _by_priority(net.events, [reads(event.trigger) for event in net.events])
    net = replace(net, start=dict(net.start))
    notes, acts = [], []
    for number, event in enumerate(events):
        event = replace(event, trigger=_reachable(event, formulas))
        disturbed = {name for other in events[:number] if _may_coincide(event, other) for name in other.sets}
        sets, noted = dict(event.sets), {}
        for name, value in event.sets.items():
            if event.values_from_trigger_time and disturbed & reads(value):
                note = net.names.new(f"{event.name}_sets_{name}")
                net.start[note], noted[note], sets[name] = ZERO, value, symbol(note)
        if noted:
            notes.append(replace(event, name=f"{event.name}_notes", sets=noted))
        if not event.persistent and disturbed & reads(event.trigger):
            still_due = put(put(event.trigger, formulas), {TIME: _JUST_AFTER})
            sets = {name: apply("where", still_due, value, symbol(name)) for name, value in sets.items()}
        acts.append(replace(event, sets=sets))
    net.events = notes + acts
    return net


def _by_priority(events: Sequence[Event], triggers_read: Sequence[set[str]]) -> list[Event]:
    """Distinct numbers settle the order once and for all, unless one event can set off another while a third waits."""
    ranked = [event for event in events if event.priority is not None]
    if len(events) < 2 or not ranked:
        return list(events)
    ranks = [event.priority.value for event in ranked if event.priority and event.priority.op == "const"]
    pairs = permutations(zip(events, triggers_read, strict=True), 2)
    chained = len(events) > 2 and any(read & one.sets.keys() for (one, _), (_, read) in pairs)
    if len(set(ranks)) < len(ranked) or chained:
        raise InputError(
            f"the event {ranked[0].name} has a priority. Priorities are supported only if they are distinct numbers, "
            "and, among three events or more, none changes what another's trigger reads."
        )
    return sorted(events, key=lambda event: -event.priority.value if event.priority else float("inf"))


def _reachable(event: Event, formulas: Mapping[Expr, Expr]) -> Expr:
    """The trigger, with `t == 5` as `t >= 5`: no step of a solver would land on the one instant."""
    trigger = event.trigger
    if trigger.op == "eq" and TIME in trigger.args and trigger.args[0] is not trigger.args[1]:
        [other] = (arg for arg in trigger.args if arg is not TIME)
        if other.op == "const" and other.value >= 0:
            return apply("le", other, TIME)
    for part in walk([put(trigger, formulas)]):
        if part.op == "eq" and TIME in part.args:
            raise InputError(f"the event {event.name} tests time for equality. Write its trigger with >= instead.")
    return trigger


def _may_coincide(one: Event, other: Event) -> bool:
    return one.time is None or other.time is None or max(one.time, 0) == max(other.time, 0)
