"""Rates as a function of the states, with their derivatives by the complex step.

f(x + ih) = f(x) + ih f'(x) to rounding for a tiny h (Squire and Trapp, "Using complex variables to estimate
derivatives of real functions"). One pass over arrays then gives a whole Jacobian, with no entry written out. NumPy
orders complex numbers by real part and then imaginary part, so at a kink the slope is the one from above.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.model.graph import Expr, names_in
from episwarm.model.program import ARRAYS, program

STEP = 1e-40
_COMPLEX = {
    **ARRAYS,
    "abs": lambda a: np.where(a < 0, -a, a),
    "floor": lambda a: np.floor(np.real(a)),
    "ceil": lambda a: np.ceil(np.real(a)),
}
_COLUMNS = 512

# For each symbol a number, or an array with one for each member.
Values = Mapping[str, Any]


def some_members(values: Values, members: Any) -> dict[str, Any]:
    return {name: value[members] if np.ndim(value) else value for name, value in values.items()}


def member_count(values: Values) -> int:
    return max(map(np.size, values.values()), default=1)


class VectorField:
    """The `roots` as a function of `names`; `values` has every other symbol. Members lie along the last axis."""

    def __init__(self, roots: Sequence[Expr], names: Sequence[str], values: Values) -> None:
        self.names, self.size = tuple(names), len(roots)
        self._others = sorted(set(names_in(*roots)) - set(names))
        self._run = program(roots, [*names, *self._others], _COMPLEX)
        self._values = {name: values[name] for name in self._others if name in values}

    def of(self, members: Any) -> "VectorField":
        chosen = copy(self)
        chosen._values = some_members(self._values, members)
        return chosen

    def __call__(self, x: Any, changed: Values | None = None, shape: tuple[int, ...] | None = None) -> Any:
        """One row a root. Each row of `x` may be an array; `shape` is that of a root, if the values widen it."""
        values = {**self._values, **changed} if changed else self._values
        with np.errstate(all="ignore"):
            rows = self._run([*x, *(np.asarray(values[name], dtype=np.float64)[()] for name in self._others)])
        table = np.empty((self.size, *(shape or np.shape(x)[1:])), dtype=np.result_type(x, np.float64))
        for i, row in enumerate(rows):
            table[i] = row
        return table

    def jacobian(self, x: Floats, changed: Values | None = None, step: float = STEP) -> Floats:
        """(roots, names) for a point, and (roots, names, members) for `x` as (names, members)."""
        nudges = (np.eye(len(x)) * step * 1j).reshape(len(x), len(x), *[1] * (x.ndim - 1))
        blocks = [self(x[:, None] + nudges[:, i : i + _COLUMNS], changed) for i in range(0, len(x), _COLUMNS)]
        return np.hstack(blocks).imag / step if blocks else np.empty((self.size, *x.shape))
