"""Which candidates the implicit method should take, and which systems it can."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from episwarm.kernel.lanes import Code, Lanes, Mask, Variable
from episwarm.kernel.sparse_lu import eliminate
from episwarm.model.graph import Expr, matrix_of, walk

# Beyond these, compiling the Jacobian or factorising it costs more than the kernel saves.
_MOST_ENTRIES, _MOST_OPERATIONS = 20_000, 2_000_000
_EDGE = 2.5  # |hλ| near which stability holds back a Dormand-Prince step; the limit is 3.3
_EVIDENCE = 12  # steps


class StiffnessWatch:
    """Hairer and Wanner's test, made only in lanes that would need over `worth` more steps to reach `end`."""

    def __init__(self, code: Code, end: Lanes, worth: Lanes) -> None:
        self._code, self._end, self._worth = code, end, worth
        self._evidence = Variable(code, 0.0)

    def note(self, t: Lanes, h: Lanes, accepted: Mask, squared_h_lambda: Callable[[], Lanes]) -> Mask:
        """Gives the lanes that have shown themselves stiff."""
        slow = accepted & (self._end - t > h * self._worth)
        pending = Variable(self._code, slow.where(1.0, 0.0))
        with self._code.while_any(lambda: pending.value > 0):
            evidence = self._evidence.value
            self._evidence.set((squared_h_lambda() > _EDGE**2).where(evidence + 1, evidence * 0.75), only=slow)
            pending.set(0.0)
        return slow & (self._evidence.value >= _EVIDENCE)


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
