"""From a network to a study: which quantities are states, and what moves them."""

import math
from collections.abc import Mapping
from functools import reduce

from episwarm.errors import InputError
from episwarm.model.graph import ONE, TIME, ZERO, Expr, const, names_in, symbol
from episwarm.standards.draft import Draft
from episwarm.standards.events import in_sequence
from episwarm.standards.network import Names, Network, put, written_out
from episwarm.standards.schedules import with_schedules
from episwarm.standards.text import number


def lower(net: Network, start: float = 0.0, begun: Expr | None = None, running: Expr = ONE) -> Draft:
    """The study of a network whose time begins at `start`.

    With a pre-equilibration, `begun` is false during it, and `running` is 0 in the experiments that sit it out.
    """
    return _Lowering(in_sequence(with_schedules(net, start, begun)), start, running).draft


class _Lowering:
    """A state is the quantity as the model's formulas mean it, with one exception.

    A concentration in a compartment that changes size is kept as an amount, which only reactions change.
    """

    def __init__(self, net: Network, start: float, running: Expr) -> None:
        self.net, self.running, self.draft = net, running, Draft(net.names)
        self.formulas = written_out(net.formulas())
        self.states = net.changing()
        moving = {"t", *self.states, *net.rates_asked.values()}
        self.resized = {volume for volume in net.volumes.values() if moving & set(names_in(self.full(symbol(volume))))}
        self.amounts = {
            name: net.names.new(f"{name}_amount")
            for name, volume in net.volumes.items()
            if volume in self.resized and name not in net.assigned and name not in net.rates
        }
        self.states |= self.amounts.keys()
        self.slopes = {name: self.rate_of(quantity) for quantity, name in net.rates_asked.items()}
        self.draft.define |= self.slopes
        self.add_quantities(start)
        self.add_dynamics()
        self.add_events()

    def full(self, expr: Expr) -> Expr:
        return put(expr, self.formulas)

    def add_quantities(self, start: float) -> None:
        net, draft = self.net, self.draft
        given = {name: value for name, value in net.start.items() if name in self.states}
        if missing := [name for name, value in given.items() if value is None]:
            raise InputError(f"'{missing[0]}' has no initial value. Give it one in the model.")
        first = {name: value for name, value in given.items() if value} | net.formulas() | self.slopes
        now = {TIME: const(start)}
        at_start = written_out({name: put(value, now) for name, value in first.items()}) | now
        # In [initial] another state stands for its initial value, which keeps S = "N - I" as it was written.
        plain = {symbol(name) for name in self.states - self.amounts.keys()}
        among_states = {name: value for name, value in at_start.items() if name not in plain}
        for name, value in net.start.items():
            if name in net.assigned:
                draft.define[name] = net.assigned[name]
            elif value is None:
                draft.valueless.append(name)
            elif name in self.amounts:
                volume = symbol(net.volumes[name])
                draft.initial[self.amounts[name]] = put(_times(value, volume), among_states)
                draft.define[name] = symbol(self.amounts[name]) / volume
            elif name in self.states:
                draft.initial[name] = put(value, among_states)
            elif value.op == "const" and math.isfinite(value.value):
                draft.parameters[name] = number(value.value)
            else:
                draft.define[name] = put(value, at_start)
        shown = [name for name in net.start if name in net.species or name in net.assigned]
        draft.show = [name for name in shown if name not in draft.initial and name not in draft.valueless]

    def share(self, reaction: str, species: str) -> Expr:
        """How fast a reaction changes a species' state, for each unit of its stoichiometry."""
        rate = self.net.reactions[reaction].rate
        if species not in self.net.volumes or species in self.amounts:
            return rate
        return _over(rate, symbol(self.net.volumes[species]))

    def slope(self, name: str) -> Expr:
        """The rate of change of the state that holds a quantity."""
        if name in self.net.rates:
            return self.net.rates[name]
        total = ZERO
        for reaction, one in self.net.reactions.items():
            if count := one.changes.get(name):
                falls = count.op == "const" and count.value < 0
                total = total - -count * symbol(reaction) if falls else total + count * symbol(reaction)
        is_amount = name not in self.net.volumes or name in self.amounts
        return total if is_amount else total / symbol(self.net.volumes[name])

    def as_flow(self, reaction: str) -> tuple[str, str, Expr] | None:
        """None unless it moves as much out of one state as into one other, or touches one state alone."""
        changes = self.net.reactions[reaction].changes
        if not changes or any(count.op != "const" for count in changes.values()):
            return None
        rates = {abs(count.value) * self.share(reaction, name) for name, count in changes.items()}
        sources, targets = (
            [self.amounts.get(name, name) for name, count in changes.items() if count.value * sign > 0]
            for sign in (-1, 1)
        )
        if len(rates) > 1 or len(sources) > 1 or len(targets) > 1:
            return None
        return "".join(sources), "".join(targets), rates.pop()

    def add_dynamics(self) -> None:
        net, draft = self.net, self.draft
        flows = {name: self.as_flow(name) for name, reaction in net.reactions.items() if reaction.changes}
        as_flows = all(flows.values())
        referred = set(names_in(*self.all_formulas(), *self.slopes.values()))
        for name, reaction in net.reactions.items():
            if not as_flows or name in referred:
                draft.define[name] = reaction.rate
            if as_flows and (flow := flows.get(name)):
                label = net.names.new(f"{name}_flow") if name in referred else name
                draft.flows[label] = (*flow[:2], self.running * flow[2])
        in_flows = {end for source, target, _ in draft.flows.values() for end in (source, target)}
        for name in net.start:
            if name in self.states and (state := self.amounts.get(name, name)) not in in_flows:
                draft.equations[state] = self.running * self.slope(name)
        if not draft.initial:  # A study needs a state.
            clock = net.names.new("elapsed")
            draft.initial[clock], draft.equations[clock] = ZERO, self.running

    def add_events(self) -> None:
        labels = Names()
        for change in self.net.changes:
            sets = self.set_states(change.sets, keep_concentrations=True)
            self.draft.events[labels.new(change.name)] = {"at": number(change.time), "set": sets}
        for event in self.net.events:
            table = {"when": event.trigger, "set": self.set_states(event.sets, keep_concentrations=False)}
            self.draft.events[labels.new(event.name)] = table | ({} if event.true_before_start else {"at_start": True})

    def set_states(self, sets: Mapping[str, Expr], keep_concentrations: bool) -> dict[str, Expr]:
        """New values of quantities as new values of states. A change of volume keeps amounts, or concentrations."""
        found = {name: value for name, value in sets.items() if name not in self.amounts}
        changed = {symbol(name): value for name, value in sets.items()}
        for name, compartment in self.net.volumes.items():
            if compartment not in self.resized or name in self.net.assigned:
                continue
            old = symbol(compartment)
            new = put(self.full(old), changed)
            jumps, value = new is not self.full(old), sets.get(name, symbol(name))
            if name not in self.amounts:
                found |= {name: value * old / new} if jumps and not keep_concentrations else {}
            elif keep_concentrations and (jumps or name in sets):
                found[self.amounts[name]] = value * new
            elif name in sets:
                found[self.amounts[name]] = value * old
        return found

    def all_formulas(self) -> list[Expr]:
        net = self.net
        found = [*net.formulas().values(), *net.rates.values(), *(value for value in net.start.values() if value)]
        found += [value for one in net.setters() for value in one.sets.values()]
        return found + [event.trigger for event in net.events] + net.observed

    def rate_of(self, name: str) -> Expr:
        if name in self.net.formulas():
            raise InputError(f"rateOf({name}) is not supported: an assignment rule or a reaction gives '{name}'.")
        if name not in self.amounts:
            return self.slope(name)
        volume = self.net.volumes[name]
        return (self.slope(name) - symbol(name) * self.rate_of(volume)) / symbol(volume)


def _factors(expr: Expr) -> list[Expr]:
    found = []
    while expr.op == "mul":
        expr, last = expr.args
        found += _factors(last)[::-1]
    return [expr, *found[::-1]]


def _over(rate: Expr, volume: Expr) -> Expr:
    """The rate over the volume. Most rate laws have it as a factor, which then cancels."""
    if rate.op == "div":
        return _over(rate.args[0], volume) / rate.args[1]
    factors = _factors(rate)
    if volume not in factors:
        return rate / volume
    factors.remove(volume)
    return reduce(Expr.__mul__, factors, ONE)


def _times(concentration: Expr, volume: Expr) -> Expr:
    is_quotient = concentration.op == "div" and concentration.args[1] is volume
    return concentration.args[0] if is_quotient else concentration * volume
