"""A DataFrame or a Parquet file -> a grid whose first row is the header."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from episwarm.data.formats.grid import Grid, build_grid, check_size
from episwarm.errors import InputError


def read_parquet(origin: str, content: bytes) -> Grid:
    """The cells of a Parquet file, whose size is checked before it is unpacked."""
    try:
        import pyarrow
        from pyarrow import parquet
    except ImportError:
        raise InputError(f'{origin} is a Parquet file. To read it: pip install "episwarm[parquet]".') from None
    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(content))
        about = file.metadata
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        check_size(f"{origin}, unpacked,", size=size, rows=about.num_rows, columns=about.num_columns)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{origin} cannot be read as Parquet ({error}). Download it again.") from None
    return replace(read_frame(frame, origin), notes=("A Parquet file.",))


def read_frame(frame: object, origin: str = "the DataFrame") -> Grid:
    """The cells of a DataFrame. An index counts as a column if it has a name or holds dates or labels."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Data must be the path of a file or a pandas DataFrame, not {type(frame).__name__}.")
    check_size(origin, rows=len(frame), columns=frame.shape[1])
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    levels = [level for level in levels if _is_column(level, frame)]
    names = ["index" if level.name is None else level.name for level in levels] + list(frame.columns)
    columns: list[pd.Index | pd.Series] = [*levels, *(column for _, column in frame.items())]
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else _plain(name) for name in names]
    rows: Iterable[tuple[object, ...]] = zip(*map(_values, columns), strict=True)
    return replace(build_grid(origin, chain([(0, header)], enumerate(rows, 1))), notes=("A DataFrame.",), headed=True)


def _is_column(level: pd.Index, frame: pd.DataFrame) -> bool:
    if level.name is None:
        return not pd.api.types.is_numeric_dtype(level)
    return level.name not in frame.columns


def _values(column: "pd.Index | pd.Series") -> list[object]:
    return ["" if absent else _plain(value) for value, absent in zip(column.tolist(), column.isna(), strict=True)]


def _plain(value: object) -> object:
    if isinstance(value, pd.Period):
        return value.start_time
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, str | float | pd.Timestamp) or type(value) is int:
        return value
    return str(value)
