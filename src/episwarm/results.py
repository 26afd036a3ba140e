"""What all results share. The terminal, notebooks, CSV files and the report all show the same findings and tables."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Interval = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Table:
    """A tidy table. `name` goes into file names; one that is not `shown` is only saved."""

    name: str
    title: str
    columns: Mapping[str, Sequence[Any] | np.ndarray[Any, Any]]
    shown: bool = True

    def rows(self) -> list[tuple[Any, ...]]:
        return list(zip(*(plain(column) for column in self.columns.values()), strict=True))


def table_of(name: str, title: str, rows: Sequence[Mapping[str, Any]], shown: bool = True) -> Table:
    """A table from its rows; a cell that a row lacks is empty."""
    keys = dict.fromkeys(key for row in rows for key in row)
    return Table(name, title, {key: [row.get(key) for row in rows] for key in keys}, shown)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """`warnings`, `interrupted`, `to_dict`, `to_frame` and `plot` are for users; the rest serves the package."""

    kind: ClassVar[str]  # the command that gives it
    warnings: tuple[str, ...]
    interrupted: bool = False  # Ctrl-C cut the work short, and this is what was done by then.

    @abstractmethod
    def fields(self) -> dict[str, Any]:
        """The JSON fields other than `warnings`; arrays and NaN are fine here."""

    @abstractmethod
    def findings(self) -> list[str]:
        """The result in a few plain sentences."""

    @abstractmethod
    def tables(self) -> list[Table]:
        """The first is what `to_frame` gives."""

    def parts(self) -> list[Result]:
        """The results within this one that are saved beside it."""
        return []

    def attachments(self) -> dict[str, str]:
        """Further text files to save, by name."""
        return {}

    def provenance(self) -> dict[str, Any]:
        """What a saved copy holds beside the result, so that it can be repeated or carried on from."""
        study = getattr(self, "study", None)
        return {"seed": getattr(self, "seed", None), "study": study.snapshot() if study else None}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return dict(plain({**self.fields(), "warnings": self.warnings}))

    def to_frame(self) -> pd.DataFrame:
        """The main table."""
        import pandas as pd

        return pd.DataFrame(dict(self.tables()[0].columns))

    def plot(self) -> Figure:
        """The main figure."""
        from episwarm.report import main_figure

        return main_figure(self)

    def _repr_html_(self) -> str:
        from episwarm.report import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {' '.join(self.findings()[:1])}>"


def plain(value: Any) -> Any:
    """The value in strict JSON's types: whatever is not finite becomes None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype.kind in "fi":
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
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
