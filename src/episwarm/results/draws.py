"""Draws that carry their names."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from episwarm.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd


class Draws(np.ndarray[Any, np.dtype[np.float64]]):
    """A read-only array with a row for each draw and a column for each of `names`: `draws["beta"]` is `draws[:, 0]`.

    A copy or a choice of rows keeps the names. All else that is made from it is an array like any other.
    """

    names: tuple[str, ...] = ()

    def __new__(cls, values: Floats, names: Iterable[str]) -> Draws:
        draws = np.asarray(values, dtype=np.float64).view(cls)
        draws.names = tuple(names)
        draws.flags.writeable = False
        return draws

    def __getitem__(self, key: Any) -> Any:
        values = self.view(np.ndarray)
        if isinstance(key, str):
            if key not in self.names:
                raise KeyError(f"'{key}' is not among the names of these draws: {', '.join(self.names) or 'none'}")
            return values[:, self.names.index(key)]
        chosen = values[key]
        whole_rows = isinstance(key, slice) or (isinstance(key, list | np.ndarray) and np.ndim(key) == 1)
        if self.names and whole_rows:
            chosen = chosen.view(Draws)
            chosen.names = self.names
        return chosen

    def copy(self, order: Any = "C") -> Draws:
        copied: Draws = super().copy(order)
        copied.names = self.names
        return copied

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __reduce_ex__(self, protocol: Any) -> Any:
        values = self.view(np.ndarray)
        return (Draws, (values, self.names)) if self.names else values.__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return f"Draws of {', '.join(self.names)}:\n" * bool(self.names) + repr(self.view(np.ndarray))

    def to_frame(self) -> pd.DataFrame:
        """A copy, with the names as its columns."""
        import pandas as pd

        return pd.DataFrame(np.array(self), columns=list(self.names) or None).rename_axis("draw")
