"""What all results share. The terminal, notebooks, CSV files and the report all show the same findings and tables."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from episwarm.errors import InputError, listed
from episwarm.results.draws import Draws
from episwarm.results.frozen import Frozen, frozen
from episwarm.results.tables import Table, cell, plain, real_dates, table_of

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Answers", "Draws", "Interval", "Result", "Table", "cell", "plain", "table_of"]

Interval = tuple[float, float]
# What the person who decides asks: is it growing, when is the peak, what if, what is the plan, what does it avert, and
# how sure are we.
Question = Literal["growth", "peak", "scenarios", "plan", "averted", "certainty"]
Answers = dict[Question, str]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Frozen, ABC):
    """`warnings`, `interrupted`, `dates`, `plot` and the `to_` methods are for users; the rest serves the package."""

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

    def answers(self) -> Answers:
        """For the report's first screen: a plain sentence or two, with dates and units, for each question."""
        return {}

    def caveats(self) -> list[str]:
        """Those of the warnings that could change an answer, the gravest first. They stand beside the answers."""
        return list(self.warnings)

    def parts(self) -> list[Result]:
        """The results within this one that are saved beside it."""
        return []

    def attachments(self) -> dict[str, str]:
        """Further text files to save, by name."""
        return {}

    def named_files(self) -> dict[str, str]:
        """Text files whose names someone else dictates, and the result has checked. Later results leave them be."""
        return {}

    def provenance(self) -> dict[str, Any]:
        """What a saved copy holds beside the result, so that it can be repeated or carried on from."""
        study = getattr(self, "study", None)
        return {"seed": getattr(self, "seed", None), "study": study.snapshot() if study else None}

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return dict(plain({**self.fields(), "warnings": self.warnings}))

    def to_frame(self, table: str | None = None) -> pd.DataFrame:
        """A copy of the main table, or of the one that is saved as `KIND-table.csv`. Dates in it are real dates."""
        tables = {one.name: one for one in self.tables() if table is None or one.columns}
        if not tables:
            raise InputError("This result has no table.")
        if table is not None and table not in tables:
            raise InputError(f"This result has no table '{table}'. It has {listed(tables, len(tables))}.")
        return tables[table or next(iter(tables))].to_frame()

    def to_arviz(self) -> Any:
        """The draws, by name, with the data that they were fitted to, in ArviZ's form. It needs `episwarm[arviz]`."""
        from episwarm.report import to_arviz

        return to_arviz(self)

    @property
    def dates(self) -> Any:
        """`time` as NumPy dates, in the same arrangement. None if the result has no `time`, or its study no dates."""
        study, time = getattr(self, "study", None), getattr(self, "time", None)
        if time is None or (study and study.clock.origin is None):
            return None
        if isinstance(time, Mapping):
            return frozen({name: real_dates(study.clock.dates(times)) for name, times in time.items() if study})
        return frozen(real_dates(study.clock.dates(time) if study else time))

    def plot(self, figure: str | None = None, *, ax: Any = None, panel: str | None = None) -> Any:
        """Draw the main figure, or the one that is saved as `KIND-figure.png`, and return the Matplotlib figure.

        Given `ax`, one Axes or several, it draws there and returns `ax`. Each Axes takes a panel, from the first on, or
        from the one whose title is `panel`.
        """
        from episwarm.report import plot

        return plot(self, figure, ax, panel)

    def _repr_html_(self) -> str:
        from episwarm.report import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {' '.join(self.findings()[:1])}>"
