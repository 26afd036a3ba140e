"""Rates as a function of the states, with their derivatives by the complex step.

f(x + ih) = f(x) + ih f'(x) to rounding for a tiny h (Squire and Trapp, "Using complex variables to estimate
derivatives of real functions"). One pass over arrays then gives a whole Jacobian, with no entry written out. NumPy
orders complex numbers by real part and then imaginary part, so at a kink the slope is the one from above.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.model.graph import Expr, names_in
from episwarm.model.program import ARRAYS, program

STEP = 1e-40
_COMPLEX = {**ARRAYS, "abs": lambda a: np.where(a < 0, -a, a)}
_COLUMNS = 512


class VectorField:
    """The `roots` as a function of `names`; `values` has every other symbol."""

    def __init__(self, roots: Sequence[Expr], names: Sequence[str], values: Mapping[str, Any]) -> None:
        self.names, self.size = tuple(names), len(roots)
        others = sorted(set(names_in(*roots)) - set(names))
        self._run = program(roots, [*names, *others], _COMPLEX)
        self._others, self._values = others, values

    def __call__(self, x: Any, changed: Mapping[str, Any] | None = None, shape: tuple[int, ...] | None = None) -> Any:
        """One row a root. Each row of `x` may be an array; `shape` is that of a root, if the values widen it."""
        values = {**self._values, **changed} if changed else self._values
        with np.errstate(all="ignore"):
            rows = self._run([*x, *(np.asarray(values[name], dtype=np.float64)[()] for name in self._others)])
        table = np.empty((self.size, *(shape or np.shape(x)[1:])), dtype=np.result_type(x, np.float64))
        for i, row in enumerate(rows):
            table[i] = row
        return table

    def jacobian(self, x: Floats, changed: Mapping[str, Any] | None = None, step: float = STEP) -> Floats:
        nudges = np.eye(len(x)) * step * 1j
        blocks = [self(x[:, None] + nudges[:, i : i + _COLUMNS], changed) for i in range(0, len(x), _COLUMNS)]
        return np.hstack(blocks).imag / step if blocks else np.empty((self.size, 0))
