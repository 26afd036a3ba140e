"""From the tables to the differential equations: names checked, definitions ordered, flows added up."""

import math
from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from episwarm.errors import InputError, listed, suggest
from episwarm.model.graph import TIME, ZERO, Expr, const, depending, names_in, replace, symbol, walk
from episwarm.model.groups import named, stem
from episwarm.model.parser import KEYWORDS, parse
from episwarm.model.stages import exit_rate, size_of, stage_names, staged
from episwarm.model.system import Flow, System
from episwarm.study.clock import Clock
from episwarm.study.document import Document
from episwarm.study.dynamics.parameters import Quantities
from episwarm.study.dynamics.scope import Scope
from episwarm.study.schema.spec import Spec

Stages = Mapping[str, Sequence[str]]  # the states of each compartment
MAX_STATES = 2000
MAX_OPERATIONS = 50_000


def check_names(document: Document, spec: Spec) -> None:
    seen: dict[str, str] = {}
    for table in ("initial", "parameters", "drift", "controls", "weights", "define", "flows"):
        for name in getattr(spec, table):
            if not name.isidentifier():
                fault = f"'{name}' cannot be a name. Use letters, digits and _, starting with a letter."
            elif name == "t" or name in KEYWORDS:
                fault = f"'{name}' is {'time' if name == 't' else 'an operator'} in expressions. Choose another name."
            elif name in seen:
                fault = f"the name '{name}' is used twice: it is also in [{seen[name]}]. Rename one."
            else:
                seen[name] = table
                continue
            raise document.error((table, name), fault)
    groups = spec.group_names
    if twice := [name for i, name in enumerate(groups) if name in groups[:i]]:
        raise document.error(("groups", "names"), f"the name '{twice[0]}' is used twice. Rename one.")
    if not (spec.flows or spec.equations or spec.events):
        raise document.error((), "there is no model. Add [flows] or [equations].")
    for name in spec.flows:
        ends = [stem(end).strip() for end in split_flow(document, spec, name)[:2] if end]
        _check_states(document, spec, ("flows", name), ends)
        if both := [state for state in ends if state in spec.equations]:
            fault = f"'{both[0]}' has an equation too. A state has flows or an equation, not both."
            raise document.error(("flows", name), fault)
    for name in spec.equations:
        _check_states(document, spec, ("equations", name), [name])
    if (size := len(spec.initial) * max(len(groups), 1)) > MAX_STATES:
        raise document.error(("initial",), f"the model has {size} states; the limit is {MAX_STATES}. Merge groups.")


def make_stages(document: Document, spec: Spec) -> dict[str, tuple[str, ...]]:
    """The states of each compartment: itself, or its stages."""
    scope = Scope({}, spec.group_names)
    counts: dict[str, int] = {}
    for name, count in spec.stages.items():
        with document.at("stages", name):
            if name not in spec.flows:
                exits = [flow for flow in spec.flows if stem(split_flow(document, spec, flow)[0]) == name]
                hint = f"Name the flow out of it: {listed(exits)}." if exits else suggest(name, spec.flows)
                raise InputError(f"stages belong to a flow, and '{name}' is none. {hint}")
            if not (sources := scope.states_in(split_flow(document, spec, name)[0])):
                raise InputError("this flow comes from outside, so nobody waits for it.")
            for source in sources if count > 1 else ():
                if counts.setdefault(source, count) != count:
                    raise InputError(
                        f"flows out of {source} share its stages, so they need the same number, not {counts[source]} "
                        f"and {count}. For waiting times of different shapes, split {source} in two."
                    )
    stages = {one: stage_names(one, counts.get(one, 1)) for name in spec.initial for one in named(name, scope.groups)}
    if (size := sum(map(len, stages.values()))) > MAX_STATES:
        raise document.error(("stages",), f"the model has {size} states; the limit is {MAX_STATES}. Use fewer stages.")
    return stages


def resolve(document: Document, spec: Spec, quantities: Quantities, clock: Clock, stages: Stages) -> Scope:
    """Every name, with definitions, flows and derived parameters expanded in the order that they need."""
    groups = spec.group_names
    sizes = {name: tuple(size_of(stages[one]) for one in named(name, groups)) for name in spec.initial}
    states = {name: each if groups else each[0] for name, each in sizes.items()}
    texts: dict[str, tuple[str, str | list[str]]] = {
        **{name: ("parameters", text) for name, text in quantities.formulas.items()},
        **{name: ("define", text) for name, text in spec.define.items()},
        **{name: ("flows", split_flow(document, spec, name)[2]) for name in spec.flows},
    }
    scope = Scope({"t": TIME, "pi": const(math.pi), **states, **quantities.scope}, groups, clock)
    needs = {}
    for name, (table, text) in texts.items():
        with document.at(table, name):
            used = names_in(*map(parse, [text] if isinstance(text, str) else text))
            for unknown in (other for other in used if other not in texts and other not in scope.values):
                if not scope.is_calendar(unknown):
                    known = [*scope.values, *(other for other in texts if other != name)]
                    raise InputError(f"unknown name '{unknown}'. {suggest(unknown, known)}")
        needs[name] = [other for other in used if other in texts]
    for name in _in_order(document, needs, {name: table for name, (table, _) in texts.items()}):
        table, text = texts[name]
        with document.at(table, name):
            whole_flow = table == "flows" and groups and "[" not in "".join(split_flow(document, spec, name)[:2])
            scope.values[name] = scope.each(text) if whole_flow else scope.value(text)
            if table == "flows" and spec.stages.get(name, 1) > 1:  # The name stands for those who leave.
                sources = scope.states_in(split_flow(document, spec, name)[0])
                rates = scope.each(text) if whole_flow else [scope.single(str(text))]
                exits = tuple(exit_rate(rate, stages[source]) for rate, source in zip(rates, sources, strict=True))
                scope.values[name] = exits if whole_flow else exits[0]
    return scope


def _in_order(document: Document, needs: Mapping[str, list[str]], tables: Mapping[str, str]) -> list[str]:
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
    path = " -> ".join(cycle[:12])
    raise document.error((tables[cycle[0]], cycle[0]), f"there is a cycle: {path}. Define one of them otherwise.")


def split_flow(document: Document, spec: Spec, name: str) -> tuple[str, str, str]:
    """The source, the target and the rate, as written."""
    ends, colon, rate = spec.flows[name].partition(":")
    source, arrow, target = (part.strip() for part in ends.replace("→", "->").partition("->"))
    if not (colon and arrow and (source or target)) or source == target:
        raise document.error(("flows", name), 'write a flow as "FROM -> TO : rate"; one side may be empty.')
    return source, target, rate.strip()


def _check_states(document: Document, spec: Spec, keys: tuple[str, str], states: list[str]) -> None:
    for state in (state for state in states if state not in spec.initial):
        hint = f" {suggest(state, spec.initial)}" if spec.initial else ""
        raise document.error(keys, f"the state '{state}' has no initial value: add it to [initial].{hint}")


def make_flows(document: Document, spec: Spec, scope: Scope, stages: Stages) -> tuple[Flow, ...]:
    flows: list[Flow] = []
    timed: set[str] = set()
    for name in spec.flows:
        source, target, text = split_flow(document, spec, name)
        with document.at("flows", name):
            sources, targets = scope.states_in(source), scope.states_in(target)
            if source and target and ("[" in source) != ("[" in target):
                raise InputError("one side names a group and the other does not. Name a group on both, or on neither.")
            if "[" in source + target:
                rates = {name: scope.single(text)}
            else:
                rates = dict(zip(named(name, scope.groups), scope.each(text), strict=True))
        for i, (label, rate) in enumerate(rates.items()):
            flows.append(Flow(label, sources[i] if sources else None, targets[i] if targets else None, rate))
        timed.update(rates if spec.stages.get(name, 1) > 1 else ())
    return staged(flows, stages, timed)


def make_system(
    document: Document, spec: Spec, scope: Scope, flows: tuple[Flow, ...], quantities: Quantities, stages: Stages
) -> System:
    """The compartments come first, then any other state that a flow reaches: the reports under way."""
    rates = {state: ZERO for own in stages.values() for state in own}
    for flow in flows:
        if flow.source:
            rates[flow.source] = rates.get(flow.source, ZERO) - flow.rate
        if flow.target:
            rates[flow.target] = rates.get(flow.target, ZERO) + flow.rate
    for name, text in spec.equations.items():
        with document.at("equations", name):
            rates.update(zip(named(name, scope.groups), scope.each(text), strict=True))
    if len(rates) > MAX_STATES:
        raise document.error(("observe",), f"its delays make {len(rates)} states; the limit is {MAX_STATES}.")
    if (size := len(walk(rates.values()))) > MAX_OPERATIONS:
        raise document.error((), f"the model takes {size} operations; the limit is {MAX_OPERATIONS}. Simplify it.")
    first = _initial(document, spec, scope, {*quantities.constants, *quantities.drifts}, stages)
    initial = tuple(first.get(symbol(state), ZERO) for state in rates)
    return System(tuple(rates), tuple(rates.values()), initial, tuple(quantities.inputs), tuple(quantities.curves))


def _initial(document: Document, spec: Spec, scope: Scope, allowed: set[str], stages: Stages) -> dict[Expr, Expr]:
    """Another state in an initial value stands for its initial value, as in S = "N - I"."""
    owner = {state: name for name in spec.initial for one in named(name, scope.groups) for state in stages[one]}
    written, needs = {}, {}
    for name, text in spec.initial.items():
        with document.at("initial", name):
            written[name] = scope.each(text)
            used = names_in(*written[name])
            if varying := [other for other in used if other not in allowed and other not in owner]:
                raise InputError(f"an initial value is made of constant parameters, and {listed(varying)} varies.")
        needs[name] = [owner[other] for other in used if other in owner]
    done: dict[Expr, Expr] = dict.fromkeys(map(symbol, owner), ZERO)
    for name in _in_order(document, needs, dict.fromkeys(needs, "initial")):
        firsts = [symbol(stages[one][0]) for one in named(name, scope.groups)]
        done.update(zip(firsts, replace(written[name], done), strict=True))
    return done


def frozen_rates(system: System, quantities: Quantities, start: float) -> tuple[tuple[str, Expr], ...]:
    """Each state's rate as things stand at the start, with every control and drift at rest."""
    changes = {TIME: const(start)} | {symbol(name): ZERO for name in quantities.drifts}
    changes |= {symbol(control.name): const(control.rest) for control in quantities.controls}
    for curve in system.curves:
        i, j, weight, _ = curve.pieces(np.array(start))
        first, second = symbol(curve.inputs[int(i)]), symbol(curve.inputs[int(j)])
        changes[symbol(curve.name)] = first + (second - first) * float(weight)
    return tuple(zip(system.states, replace(system.rates, changes), strict=True))


def derived_quantities(spec: Spec, scope: Scope, quantities: Quantities) -> dict[str, Expr]:
    """The definitions that depend on parameters alone."""
    constants = quantities.constants
    parts: dict[str, dict[str, Expr]] = {}
    for name in (*spec.define, *quantities.formulas):
        if isinstance(value := scope.values[name], Expr):
            parts[name] = {name: value}
        elif isinstance(value, tuple):
            parts[name] = dict(zip(named(name, scope.groups), value, strict=True))
    varying = depending((expr for part in parts.values() for expr in part.values()), lambda name: name not in constants)
    return {name: expr for part in parts.values() if varying.isdisjoint(part.values()) for name, expr in part.items()}
