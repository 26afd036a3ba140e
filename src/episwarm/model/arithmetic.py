"""What each operation means on numbers. A truth value is 1 or 0, and any number but 0 counts as true."""

import operator
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

Operations = Mapping[str, Callable[..., Any]]

# The operations that every kind of value (arrays, lanes, SymPy's and CasADi's symbols) spells alike.
OPERATORS: Operations = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": operator.pow,
}
COMPARISONS = ("lt", "le", "eq", "ne")
ROUNDINGS = ("floor", "ceil")
JUMPS = (*COMPARISONS, *ROUNDINGS)

NUMPY: Operations = {
    **OPERATORS,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "atan": np.arctan,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "min": np.minimum,
    "max": np.maximum,
    "lt": lambda a, b: (a < b) * 1.0,
    "le": lambda a, b: (a <= b) * 1.0,
    "eq": lambda a, b: (a == b) * 1.0,
    "ne": lambda a, b: (a != b) * 1.0,
    "and": lambda a, b: ((a != 0) & (b != 0)) * 1.0,
    "or": lambda a, b: ((a != 0) | (b != 0)) * 1.0,
    "not": lambda a: (a == 0) * 1.0,
    "where": lambda condition, a, b: np.asarray(np.where(condition != 0, a, b))[()],
}
