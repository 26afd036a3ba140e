"""A DataFrame -> a grid whose first row is the header."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import pandas as pd

from episwarm.data.formats.grid import Grid, build_grid, check_size
from episwarm.errors import InputError

ORIGIN = "the DataFrame"


def read_frame(frame: object) -> Grid:
    """The cells of a DataFrame. An index counts as a column if it has a name or holds dates or labels."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Data must be the path of a file or a pandas DataFrame, not {type(frame).__name__}.")
    check_size(ORIGIN, rows=len(frame), columns=frame.shape[1])
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    levels = [level for level in levels if _is_column(level, frame)]
    names = ["index" if level.name is None else level.name for level in levels] + list(frame.columns)
    columns = [*levels, *(pd.Index(column, tupleize_cols=False) for _, column in frame.items())]
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else _plain(name) for name in names]
    rows: Iterable[tuple[object, ...]] = zip(*map(_values, columns), strict=True)
    return replace(build_grid(ORIGIN, chain([(0, header)], enumerate(rows, 1))), notes=("A DataFrame.",))


def _is_column(level: pd.Index, frame: pd.DataFrame) -> bool:
    if level.name is None:
        return not pd.api.types.is_numeric_dtype(level)
    return level.name not in frame.columns


def _values(column: pd.Index) -> list[object]:
    return ["" if absent else _plain(value) for value, absent in zip(column.tolist(), column.isna(), strict=True)]


def _plain(value: object) -> object:
    if isinstance(value, pd.Period):
        return value.start_time
    if isinstance(value, str | float | pd.Timestamp) or type(value) is int:
        return value
    return str(value)
