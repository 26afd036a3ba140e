"""A vector takes as long as its slowest lane, so candidates of like stiffness should share one."""

from collections.abc import Callable, Mapping
from functools import lru_cache

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.model.calculus import jacobian
from episwarm.model.graph import TIME, ZERO, Expr, apply, const, names_in, replace, symbol, total
from episwarm.model.program import program
from episwarm.model.system import System


@lru_cache(maxsize=32)
def _speed(system: System, start: float) -> Expr:
    """The size of the Jacobian's diagonal at the start: the rates at which compartments empty."""
    rows = jacobian(system.rates, system.states)
    speed = total(apply("abs", row.get(state, ZERO)) for state, row in zip(system.states, rows, strict=True))
    at_start: dict[Expr, Expr] = dict(zip(map(symbol, system.states), system.initial, strict=True))
    at_start |= {TIME: const(start)} | {symbol(curve.name): symbol(curve.inputs[0]) for curve in system.curves}
    return replace([speed], at_start)[0]


def stiffness_order(system: System, start: float, known: Mapping[str, float]) -> Callable[[Floats], Ints | None]:
    """From inputs to the order in which to solve them; None where they are too alike to gain by it."""
    [speed] = replace([_speed(system, start)], {symbol(name): const(value) for name, value in known.items()})
    names = names_in(speed)
    columns, run = [system.inputs.index(name) for name in names], program([speed], names)

    def order(inputs: Floats) -> Ints | None:
        with np.errstate(all="ignore"):
            [speeds] = run([inputs[:, column] for column in columns])
            return np.argsort(speeds) if np.max(speeds) > 1.5 * np.min(speeds) else None

    return order
