"""Which candidates the implicit method should take, and which systems it can."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from episwarm.kernel.codegen.lanes import Code, Index, Lanes, Mask, Variable
from episwarm.kernel.ode.methods import Stepping
from episwarm.kernel.ode.sparse_lu import eliminate
from episwarm.model.graph import Expr, matrix_of, walk

# Beyond these, compiling the Jacobian or factorising it costs more than the kernel saves.
_MOST_ENTRIES, _MOST_OPERATIONS = 20_000, 2_000_000
_EDGE = 2.0  # |hλ| near which stability holds back a Dormand-Prince step; the limit is 3.3
_POWERS = 5
STRETCH = 12  # steps with no stop among them, after which a lane is looked at
_NUDGE = 1e-10  # of the state's length


class StiffnessWatch:
    """Tells whether stability holds back a lane that would need over `worth` more steps to reach `end`."""

    def __init__(self, code: Code, end: Lanes, worth: Lanes) -> None:
        self._code, self._end, self._worth = code, end, worth

    def is_stiff(self, t: Lanes, h: Lanes, going: Mask, on: Stepping) -> Mask:
        """By the power method for the Jacobian's largest eigenvalue λ, on differences of the rates."""
        code, size = self._code, on.y.size
        slow = going & (self._end - t > h * self._worth)
        h_lambda = Variable(code, 0.0)
        with code.while_any(lambda: slow, most=1):
            direction, near, slope = code.array(size), code.array(size), code.array(size)
            nudge = _length(code, size, on.y.__getitem__) * _NUDGE
            for i in code.each(size):
                direction[i] = on.slope[i]
            length = Variable(code, _length(code, size, direction.__getitem__))
            for _ in code.range(_POWERS):
                stretch = nudge / length.value
                for i in code.each(size):
                    near[i] = on.y[i] + stretch * direction[i]
                on.rates(t, near, slope)
                for i in code.each(size):
                    direction[i] = slope[i] - on.slope[i]
                length.set(_length(code, size, direction.__getitem__))
            h_lambda.set(h * length.value / nudge)
        return slow & (h_lambda.value > _EDGE)


def _length(code: Code, size: int, component: Callable[[Index | int], Lanes]) -> Lanes:
    squares = Variable(code, 0.0)
    for i in code.each(size):
        value = component(i)
        squares.set(squares.value + value * value)
    return code.intrinsic("sqrt", squares.value)


@lru_cache(maxsize=32)
def is_sparse_enough(rates: tuple[Expr, ...], states: Sequence[str]) -> bool:
    """Whether the implicit method can take this system, judged by which rates read which states."""
    column = {name: 1 << j for j, name in enumerate(states)}
    reads: dict[Expr, int] = {}
    for expr in walk(rates):
        args = expr.args
        if expr.op == "item":
            args = tuple(args[0].args[j] for j in np.flatnonzero(matrix_of(args[0])[expr.value]))
        reads[expr] = column.get(expr.value, 0) if expr.op == "symbol" else 0
        for arg in args:
            reads[expr] |= reads[arg]
    if sum(reads[rate].bit_count() for rate in rates) > _MOST_ENTRIES:
        return False
    places = [(i, j) for i, rate in enumerate(rates) for j, bit in enumerate(bin(reads[rate])[:1:-1]) if bit == "1"]
    return eliminate(tuple(places), len(rates), _MOST_OPERATIONS) is not None
