"""From the tables to the differential equations: names checked, definitions ordered, flows added up."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from episwarm.errors import InputError, listed, suggest
from episwarm.model.graph import TIME, ZERO, Expr, const, depending, names_in, replace, symbol, walk
from episwarm.model.groups import Value, expand, named, spread, stem
from episwarm.model.parser import KEYWORDS, parse
from episwarm.model.system import Flow, System
from episwarm.study.document import Document
from episwarm.study.parameters import Quantities, one_each
from episwarm.study.schema.spec import Spec

MAX_STATES = 2000
MAX_OPERATIONS = 50_000


@dataclass(frozen=True, eq=False)
class Scope:
    """What each name of a study stands for."""

    values: dict[str, Value]
    groups: tuple[str, ...]

    def value(self, text: str | list[str]) -> Value:
        if isinstance(text, str):
            return expand(parse(text), self.values, self.groups)
        texts = one_each(text, len(self.groups), "the list", "groups")
        if not texts:
            raise InputError("the list is empty.")
        return tuple(self.each(one)[i] for i, one in enumerate(texts))

    def each(self, text: str | list[str]) -> tuple[Expr, ...]:
        """One expression a group (or just one, without groups)."""
        return spread(self.value(text), len(self.groups))

    def single(self, text: str) -> Expr:
        if not isinstance(value := self.value(text), Expr):
            raise InputError(
                f"one value is needed here, but this has one for each of the {len(self.groups)} groups. "
                f'Add them with sum(...), or pick one, as in (...)["{self.groups[0]}"].'
            )
        return value

    def by_name(self, name: str, text: str | list[str]) -> dict[str, Expr]:
        """One entry, or one a group if the expression differs among them."""
        if isinstance(value := self.value(text), Expr):
            return {name: value}
        return dict(zip(named(name, self.groups), spread(value, len(self.groups)), strict=True))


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
    if not spec.flows and not spec.equations:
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


def resolve(document: Document, spec: Spec, quantities: Quantities) -> Scope:
    """Every name, with definitions, flows and derived parameters expanded in the order that they need."""
    groups = spec.group_names
    states = {name: tuple(map(symbol, named(name, groups))) if groups else symbol(name) for name in spec.initial}
    texts: dict[str, tuple[str, str | list[str]]] = {
        **{name: ("parameters", text) for name, text in quantities.formulas.items()},
        **{name: ("define", text) for name, text in spec.define.items()},
        **{name: ("flows", split_flow(document, spec, name)[2]) for name in spec.flows},
    }
    scope = Scope({"t": TIME, "pi": const(math.pi), **states, **quantities.scope}, groups)
    needs = {}
    for name, (table, text) in texts.items():
        with document.at(table, name):
            used = names_in(*map(parse, [text] if isinstance(text, str) else text))
            for unknown in (other for other in used if other not in texts and other not in scope.values):
                raise InputError(f"unknown name '{unknown}'. {suggest(unknown, [*scope.values, *texts])}")
        needs[name] = [other for other in used if other in texts]
    for name in _in_order(document, needs, {name: table for name, (table, _) in texts.items()}):
        table, text = texts[name]
        with document.at(table, name):
            whole_flow = table == "flows" and groups and "[" not in "".join(split_flow(document, spec, name)[:2])
            scope.values[name] = scope.each(text) if whole_flow else scope.value(text)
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


def _ends(scope: Scope, text: str) -> list[str]:
    """The states that one side of a flow names: `S` is S in every group, `S["young"]` in one."""
    if not text:
        return []
    written = parse(text)
    state = written.args[0] if written.op == "pick" else written
    if state.op != "symbol":
        raise InputError(f"'{text}' is no state. Each side of -> is one state, or empty.")
    return [scope.single(text).value] if written.op == "pick" else named(state.value, scope.groups)


def make_flows(document: Document, spec: Spec, scope: Scope) -> tuple[Flow, ...]:
    flows = []
    for name in spec.flows:
        source, target, text = split_flow(document, spec, name)
        with document.at("flows", name):
            sources, targets = _ends(scope, source), _ends(scope, target)
            if source and target and ("[" in source) != ("[" in target):
                raise InputError("one side names a group and the other does not. Name a group on both, or on neither.")
            rates = {name: scope.single(text)} if "[" in source + target else scope.by_name(name, name)
        for i, (label, rate) in enumerate(rates.items()):
            flows.append(Flow(label, sources[i] if sources else None, targets[i] if targets else None, rate))
    return tuple(flows)


def make_system(
    document: Document, spec: Spec, scope: Scope, flows: tuple[Flow, ...], quantities: Quantities
) -> System:
    rates = {state: ZERO for name in spec.initial for state in named(name, scope.groups)}
    for flow in flows:
        if flow.source:
            rates[flow.source] -= flow.rate
        if flow.target:
            rates[flow.target] += flow.rate
    for name, text in spec.equations.items():
        with document.at("equations", name):
            rates.update(zip(named(name, scope.groups), scope.each(text), strict=True))
    if (size := len(walk(rates.values()))) > MAX_OPERATIONS:
        raise document.error((), f"the model takes {size} operations; the limit is {MAX_OPERATIONS}. Simplify it.")
    initial = _initial(document, spec, scope, quantities.constants)
    return System(tuple(rates), tuple(rates.values()), initial, tuple(quantities.inputs), tuple(quantities.curves))


def _initial(document: Document, spec: Spec, scope: Scope, constants: set[str]) -> tuple[Expr, ...]:
    """Another state in an initial value stands for its initial value, as in S = "N - I"."""
    owner = {state: name for name in spec.initial for state in named(name, scope.groups)}
    written, needs = {}, {}
    for name, text in spec.initial.items():
        with document.at("initial", name):
            written[name] = scope.each(text)
            used = names_in(*written[name])
            if varying := [other for other in used if other not in constants and other not in owner]:
                raise InputError(f"an initial value is made of constant parameters, and {listed(varying)} varies.")
        needs[name] = [owner[other] for other in used if other in owner]
    done: dict[Expr, Expr] = {}
    for name in _in_order(document, needs, dict.fromkeys(needs, "initial")):
        done.update(zip(map(symbol, named(name, scope.groups)), replace(written[name], done), strict=True))
    return tuple(done[symbol(state)] for state in owner)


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
