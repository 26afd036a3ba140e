"""One series from one file, read as a study would read it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.data import read_series
from episwarm.data.time.calendar import to_iso
from episwarm.results import Result, Table, cell
from episwarm.study.data.file_inputs import Files
from episwarm.study.document import Document
from episwarm.study.schema.spec import validate


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reading(Result):
    """What was read, and how."""

    kind = "data"
    name: str
    time: tuple[float, ...] | tuple[str, ...]  # numbers, or ISO dates
    values: Floats  # NaN where missing
    notes: tuple[str, ...]

    def fields(self) -> dict[str, Any]:
        return {"name": self.name, "time": self.time, "values": self.values, "notes": self.notes}

    def findings(self) -> list[str]:
        known = self.values[np.isfinite(self.values)]
        read = f"{self.name}: {len(self.values):,} rows from {cell(self.time[0])} to {cell(self.time[-1])}"
        sizes = f"; from {cell(known.min())} to {cell(known.max())}, {cell(known.sum())} in all" if len(known) else ""
        return [f"{read}, {len(self.values) - len(known)} missing{sizes}.", *self.notes]

    def tables(self) -> list[Table]:
        return [Table("series", "The series", {"time": self.time, "value": self.values})]


def read_data(file: Any, column: str | None = None, **keys: Any) -> Reading:
    """Read a path or a DataFrame. `keys` are those of `[data]`, with `first` and `last` for `from` and `to`.

    >>> from pathlib import Path
    >>> _ = Path("cases.csv").write_text("MMWR week,cases\\n202501,12\\n202502,19")
    >>> found = episwarm.read_data("cases.csv")
    >>> found.time, found.values.tolist()
    (('2024-12-29', '2025-01-05'), [12.0, 19.0])
    """
    renamed = {{"first": "from", "last": "to"}.get(key, key): value for key, value in keys.items() if value is not None}
    document = Document({"data": {"file": file, **renamed}}, origin="The options")
    files = Files(document)
    source = files.source(validate(document).data)
    series = read_series(files.table(source), source, column)
    times = series.time.tolist()
    time = tuple(map(to_iso, times)) if series.dated else tuple(times)
    return Reading(name=series.name, time=time, values=series.values, notes=series.notes, warnings=series.warnings)
