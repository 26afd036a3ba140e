"""libsbml's syntax trees as expressions."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

from episwarm.errors import InputError
from episwarm.model.graph import TIME, ZERO, Expr, const, symbol
from episwarm.standards.functions import call
from episwarm.standards.libraries import library
from episwarm.standards.network import Network

_CONSTANTS = {"e": math.e, "pi": math.pi, "true": 1.0, "false": 0.0, "avogadro": 6.02214179e23}
_KINDS = ("FUNCTION_", "LOGICAL_", "RELATIONAL_", "CONSTANT_", "NAME_")


@cache
def _operators() -> dict[int, str]:
    """The MathML name of each of libsbml's node types: AST_FUNCTION_SIN is "sin"."""
    libsbml, found = library("libsbml"), {}
    for constant in (name for name in dir(libsbml) if name.startswith("AST_") and "TYPECODE" not in name):
        name = constant.removeprefix("AST_")
        kind = next((kind for kind in _KINDS if name.startswith(kind)), "")
        found[getattr(libsbml, constant)] = name.removeprefix(kind).lower()
    return found


class MathReader:
    """Reads the mathematics of one model, with calls of its functions written out."""

    def __init__(self, model: Any, net: Network) -> None:
        self._functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        self._net = net
        self._calling: list[str] = []

    def read(self, tree: Any, local: Mapping[str, Expr]) -> Expr:
        """`local` holds the names that hide the model's own: a reaction's parameters, or a function's arguments."""
        if tree.isNumber():
            return const(tree.getValue())
        operator = _operators().get(tree.getType(), "unknown")
        if operator == "name":
            return local.get(tree.getName()) or symbol(self._net.names.of(tree.getName()))
        if operator == "time":
            return TIME
        if operator in _CONSTANTS:
            return const(_CONSTANTS[operator])
        args = [self.read(tree.getChild(i), local) for i in range(tree.getNumChildren())]
        match operator, args:
            case "function", _:
                return self._call(tree.getName(), args)
            case "delay", [now, lag] if lag is ZERO:
                return now
            case "delay", _:
                raise InputError("it uses delay(...), and delay equations are not supported. [stages] can stand in.")
            case "rate_of", [quantity]:
                return self._rate_of(quantity)
            case "root" | "log", [x]:
                return call("sqrt" if operator == "root" else "log10", [x])
        return call(operator, args)

    def _call(self, name: str, args: list[Expr]) -> Expr:
        function = self._functions.get(name)
        if function is None or function.getBody() is None:
            raise InputError(f"the function '{name}' is not defined.")
        if name in self._calling:
            raise InputError(f"the function '{name}' calls itself.")
        if function.getNumArguments() != len(args):
            raise InputError(f"'{name}' takes {function.getNumArguments()} argument(s), not {len(args)}.")
        # Before Level 3 Version 2, tools wrote a derivative or a random draw as a stub with an annotation.
        annotation = function.getAnnotationString()
        if "wiki/Derivative" in annotation and len(args) == 1:
            return self._rate_of(args[0])
        if "annotations/distribution" in annotation:
            raise InputError(f"the function '{name}' draws random numbers, which is not supported.")
        self._calling.append(name)
        body = self.read(function.getBody(), {function.getArgument(i).getName(): arg for i, arg in enumerate(args)})
        self._calling.pop()
        return body

    def _rate_of(self, quantity: Expr) -> Expr:
        if quantity.op != "symbol" or quantity is TIME:
            raise InputError("rateOf takes the id of a quantity, and nothing else.")
        return self._net.rate_of(quantity.value)
