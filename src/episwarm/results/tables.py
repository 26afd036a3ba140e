"""Tidy tables, and their values as JSON, as text and as a DataFrame."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")


@dataclass(frozen=True, eq=False)
class Table:
    """A tidy table. `name` goes into file names; one that is not `shown` is only saved."""

    name: str
    title: str
    columns: Mapping[str, Sequence[Any] | np.ndarray[Any, Any]]
    shown: bool = True

    def rows(self) -> list[tuple[Any, ...]]:
        return list(zip(*(plain(column) for column in self.columns.values()), strict=True))

    def to_frame(self) -> pd.DataFrame:
        """A copy, in which a column of ISO dates holds real ones."""
        import pandas as pd

        dated = {title: dates for title, column in self.columns.items() if (dates := real_dates(column)) is not None}
        return pd.DataFrame({**self.columns, **dated}, copy=True)


def table_of(name: str, title: str, rows: Sequence[Mapping[str, Any]], shown: bool = True) -> Table:
    """A table from its rows; a cell that a row lacks is empty."""
    keys = dict.fromkeys(key for row in rows for key in row)
    return Table(name, title, {key: [row.get(key) for row in rows] for key in keys}, shown)


def real_dates(column: Sequence[Any] | np.ndarray[Any, Any]) -> np.ndarray[Any, np.dtype[np.datetime64]] | None:
    """The column as datetime64, if it holds nothing but dates, ISO dates and gaps."""
    if not all(v is None or isinstance(v, datetime.date | str) for v in column):
        return None
    known = [str(value) for value in column if value]
    if not known or not all(map(_ISO_DATE.fullmatch, known)):
        return None
    try:
        return np.array([value or None for value in column], dtype="datetime64[s]")
    except ValueError:  # a label that only looks like a date
        return None


def plain(value: Any) -> Any:
    """The value in strict JSON's types: whatever is not finite becomes None, and a date its ISO text."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind in "fi":
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return None if isinstance(value, float) and not math.isfinite(value) else value


def cell(value: Any, digits: int = 6) -> str:
    """A value as people read it."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if 10**digits <= abs(value) < 1e13 else f"{value:.{digits}g}"
    return str(value)
