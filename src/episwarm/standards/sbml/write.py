"""A system as SBML Level 3 Version 2. Flows become reactions, and named expressions assignment rules."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from episwarm.model.graph import TIME, ZERO, Expr, apply, const, matrix_of, symbol, total, walk
from episwarm.model.system import Curve, Event, Flow, System
from episwarm.standards.libraries import library
from episwarm.standards.network import Names

_NODES = {
    "add": "PLUS",
    "sub": "MINUS",
    "neg": "MINUS",
    "mul": "TIMES",
    "div": "DIVIDE",
    "pow": "POWER",
    "log": "FUNCTION_LN",
    "sqrt": "FUNCTION_ROOT",
    "ceil": "FUNCTION_CEILING",
    "atan": "FUNCTION_ARCTAN",
}
_TESTS = {
    "lt": "RELATIONAL_LT",
    "le": "RELATIONAL_LEQ",
    "eq": "RELATIONAL_EQ",
    "ne": "RELATIONAL_NEQ",
    "and": "LOGICAL_AND",
    "or": "LOGICAL_OR",
    "not": "LOGICAL_NOT",
}
# A part with more nodes than this gets a rule of its own: at once if it is used twice, so that none is written twice.
_LARGE_IF_SHARED, _LARGE = 12, 200


def to_sbml(
    title: str,
    system: System,
    flows: Sequence[Flow],
    values: Mapping[str, float],
    named: Mapping[str, Expr],
    start: float,
) -> str:
    """`named` are the study's definitions. SBML's time begins at 0, which stands for `start`."""
    writer = _Writer(title, system, start)
    writer.write(flows, values, named)
    return str(writer.libsbml.writeSBMLToString(writer.document))


def _identifier(name: str) -> str:
    """SBML's ids are ASCII: `β[young]` becomes `beta_young`."""
    spelt = "".join(
        unicodedata.name(c).split()[-1].lower() if unicodedata.name(c, "").startswith("GREEK") else c
        for c in unicodedata.normalize("NFKD", name)
        if not unicodedata.combining(c)
    )
    plain = re.sub(r"\W+", "_", spelt.removesuffix("]"), flags=re.ASCII)
    return plain if plain.isidentifier() else f"_{plain}"


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))


def _curve(curve: Curve) -> Expr:
    heights = list(map(symbol, curve.inputs))
    value = heights[-1]
    for (early, low), (late, high) in reversed(list(pairwise(zip(curve.knots, heights, strict=True)))):
        piece = low if curve.shape == "step" else low + (high - low) * ((TIME - early) / (late - early))
        value = apply("where", apply("lt", TIME, late), piece, value)
    return value if curve.shape == "step" else apply("where", apply("lt", TIME, curve.knots[0]), heights[0], value)


def _row(item: Expr) -> Expr:
    [product] = item.args
    return total(float(entry) * x for entry, x in zip(matrix_of(product)[item.value], product.args, strict=True))


class _Writer:
    def __init__(self, title: str, system: System, start: float) -> None:
        self.libsbml = library("libsbml")
        self.document = self.libsbml.SBMLDocument(3, 2)
        self.model = self.document.createModel()
        self.model.setName(_printable(title))
        self.system, self.start, self.names = system, start, Names()
        self.ids: dict[Expr, str] = {}  # of the symbols, and of the expressions that have a rule
        self.rules: dict[str, Expr] = {}

    def declare(self, element: Any, name: str) -> str:
        element.setId(self.names.new(_identifier(name)))
        element.setName(_printable(name))
        return str(element.getId())

    def parameter(self, name: str, value: float | None = None, constant: bool = False) -> str:
        parameter = self.model.createParameter()
        parameter.setConstant(constant)
        if value is not None:
            parameter.setValue(float(value))
        return self.declare(parameter, name)

    def write(self, flows: Sequence[Flow], values: Mapping[str, float], named: Mapping[str, Expr]) -> None:
        system, model = self.system, self.model
        compartment = model.createCompartment()
        for state in system.states:
            species = model.createSpecies()
            self.ids[symbol(state)] = self.declare(species, state)
        for name in system.inputs:
            self.ids[symbol(name)] = self.parameter(name, values[name], constant=True)
        for curve in system.curves:
            self.ids[symbol(curve.name)] = self.parameter(curve.name)
            self.rules[self.ids[symbol(curve.name)]] = _curve(curve)
        for name, expr in named.items():
            self.rules[identifier := self.parameter(name)] = expr
            if expr.args and expr.op not in _TESTS:
                self.ids.setdefault(expr, identifier)
        self.name_large_parts([*system.dynamics, *self.rules.values()])
        self.declare(compartment, "population")
        compartment.setSize(1)
        compartment.setSpatialDimensions(3)
        compartment.setConstant(True)
        self.write_states(compartment.getId(), flows)
        for event in system.events:
            self.write_event(event)
        for identifier, expr in self.rules.items():
            rule = model.createAssignmentRule()
            rule.setVariable(identifier)
            rule.setMath(self.spelt_out(expr) if self.ids.get(expr) == identifier else self.number(expr))

    def name_large_parts(self, roots: Sequence[Expr]) -> None:
        parts = walk(roots)
        uses, sizes = Counter(arg for expr in parts for arg in expr.args), dict[Expr, int]()
        for expr in parts:
            size = 1 + sum(sizes[arg] for arg in expr.args)
            large = size > (_LARGE_IF_SHARED if uses[expr] > 1 else _LARGE) and expr.op != "matvec"
            if large and expr not in self.ids:
                self.ids[expr] = self.parameter("part")
                self.rules[self.ids[expr]] = expr
            sizes[expr] = 1 if expr in self.ids else size

    def write_states(self, compartment: str, flows: Sequence[Flow]) -> None:
        system, model = self.system, self.model
        in_flows = {end for flow in flows for end in (flow.source, flow.target)}
        for species, state, rate, first in zip(
            model.getListOfSpecies(), system.states, system.rates, system.initial, strict=True
        ):
            species.setCompartment(compartment)
            species.setHasOnlySubstanceUnits(True)
            species.setBoundaryCondition(False)
            species.setConstant(False)
            if first.op == "const":
                species.setInitialAmount(first.value)
            else:
                assignment = model.createInitialAssignment()
                assignment.setSymbol(species.getId())
                assignment.setMath(self.number(first))
            if state not in in_flows and rate is not ZERO:
                rule = model.createRateRule()
                rule.setVariable(species.getId())
                rule.setMath(self.number(rate))
        for flow in flows:
            reaction = model.createReaction()
            self.declare(reaction, flow.name)
            reaction.setReversible(False)
            for end, create in ((flow.source, reaction.createReactant), (flow.target, reaction.createProduct)):
                if end:
                    reference = create()
                    reference.setSpecies(self.ids[symbol(end)])
                    reference.setStoichiometry(1)
                    reference.setConstant(True)
            for expr in walk([flow.rate]):
                if expr.op == "symbol" and expr.value in system.states and expr.value not in (flow.source, flow.target):
                    reaction.createModifier().setSpecies(self.ids[expr])
            reaction.createKineticLaw().setMath(self.number(flow.rate))

    def write_event(self, event: Event) -> None:
        sets = {self.ids[symbol(state)]: value for state, value in zip(event.states, event.values, strict=True)}
        if event.when is not None:
            self.add_event(event.name, event.when, sets, event.at_start)
        for time in event.at:
            if event.every is None:
                due = apply("and", apply("le", time, TIME), apply("le", self.start, time))
                self.add_event(event.name, due, sets, True)
                continue
            # A count of the repeats so far, those before the start included, gives the time of the next.
            count = symbol(f"#{len(self.ids)}")
            self.ids[count] = self.parameter(f"{event.name}_repeats")
            assignment = self.model.createInitialAssignment()
            assignment.setSymbol(self.ids[count])
            assignment.setMath(self.number(apply("max", 0, apply("ceil", (self.start - time) / event.every))))
            due = apply("le", time + count * event.every, TIME)
            self.add_event(event.name, due, sets | {self.ids[count]: count + 1}, True)

    def add_event(self, name: str, when: Expr, sets: Mapping[str, Expr], at_start: bool) -> None:
        event = self.model.createEvent()
        self.declare(event, name)
        event.setUseValuesFromTriggerTime(False)
        trigger = event.createTrigger()
        trigger.setInitialValue(not at_start)
        trigger.setPersistent(True)
        trigger.setMath(self.truth(when))
        if len(self.system.events) > 1 or len(self.system.events[0].at) > 1:  # They fire in written order.
            event.createPriority().setMath(self.number(const(-self.model.getNumEvents())))
        for identifier, value in sets.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(identifier)
            assignment.setMath(self.number(value))

    def node(self, kind: str, *children: Any) -> Any:
        tree = self.libsbml.ASTNode(getattr(self.libsbml, f"AST_{kind}"))
        for child in children:
            tree.addChild(child)
        return tree

    def truth(self, expr: Expr) -> Any:
        """MathML keeps truth values and numbers apart, and a study does not."""
        if expr.op not in _TESTS:
            return self.node(_TESTS["ne"], self.number(expr), self.number(ZERO))
        return self.node(
            _TESTS[expr.op], *map(self.truth if expr.op in ("and", "or", "not") else self.number, expr.args)
        )

    def number(self, expr: Expr) -> Any:
        if expr not in self.ids:
            return self.spelt_out(expr)
        tree = self.node("NAME")
        tree.setName(self.ids[expr])
        return tree

    def spelt_out(self, expr: Expr) -> Any:
        if expr.op == "const":
            tree = self.node("REAL")
            tree.setValue(expr.value)
            return tree
        if expr is TIME:
            tree = self.node("NAME_TIME")
            tree.setName("time")
            return self.node("PLUS", tree, self.number(const(self.start))) if self.start else tree
        if expr.op == "item":
            return self.number(_row(expr))
        if expr.op in _TESTS:
            return self.node("FUNCTION_PIECEWISE", self.number(const(1)), self.truth(expr), self.number(ZERO))
        if expr.op == "where":
            # A chain of alternatives is one flat piecewise, however long.
            pieces: list[Any] = []
            while not pieces or (expr.op == "where" and expr not in self.ids):
                pieces += [self.number(expr.args[1]), self.truth(expr.args[0])]
                expr = expr.args[2]
            return self.node("FUNCTION_PIECEWISE", *pieces, self.number(expr))
        args = (const(2), *expr.args) if expr.op == "sqrt" else expr.args
        return self.node(_NODES.get(expr.op, f"FUNCTION_{expr.op.upper()}"), *map(self.number, args))
