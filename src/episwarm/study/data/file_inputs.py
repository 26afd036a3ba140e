"""Read all that a study takes from other files. Past this point a study needs no disk."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from episwarm import data
from episwarm.arrays import Floats
from episwarm.data import Series, Source, Table
from episwarm.data.cells import NUMBER
from episwarm.data.words import fold
from episwarm.errors import InputError, listed, suggest
from episwarm.model.graph import Expr, names_in, symbol
from episwarm.model.groups import in_group
from episwarm.model.parser import parse
from episwarm.noise import NOISES
from episwarm.study.clock import usual_spacing
from episwarm.study.data.group_labels import folded, group_order, matrix_in_order
from episwarm.study.data.periods import as_counts, since_previous
from episwarm.study.data.series_formulas import joined
from episwarm.study.document import Document
from episwarm.study.schema.data import FileTable
from episwarm.study.schema.model import ParameterTable
from episwarm.study.schema.observe import ObserveTable
from episwarm.study.schema.spec import Spec

# What describes one file's layout is not handed down to a series that names another file.
_OF_ONE_FILE = {"sheet"}


@dataclass(frozen=True, eq=False)
class FileInputs:
    observed: dict[str, Series] = field(default_factory=dict)  # by observation
    followed: dict[str, Series] = field(default_factory=dict)  # by parameter
    numbers: dict[str, Floats] = field(default_factory=dict)  # by parameter: a number, a vector or a matrix
    warnings: list[str] = field(default_factory=list)
    trials: dict[str, Series] = field(default_factory=dict)  # by observation: how many were tested
    zero: float | None = None  # the day at which t = 0, where the rows that decided it have been left out


class Files:
    """A study's files, each read once however many series or regions come from it."""

    def __init__(self, document: Document) -> None:
        self._folder = document.folder
        self._tables: dict[tuple[Any, ...], Table] = {}

    def source(self, *tables: FileTable) -> Source:
        """The reading instructions of the tables, later ones winning."""
        keys: dict[str, Any] = {}
        for table in tables:
            if table.file is not None:
                keys = {key: value for key, value in keys.items() if key not in _OF_ONE_FILE}
            given = table.model_fields_set & Source.__dataclass_fields__.keys()
            keys |= {key: value for key in given if (value := getattr(table, key)) is not None}
        if "file" not in keys:
            raise InputError('there is no data file. Add file = "..." to [data], or pass --data FILE.')
        if not hasattr(keys["file"], "iloc"):
            keys["file"] = self._folder / Path(keys["file"])
        source, own = Source(**keys), tables[-1]
        # A series from another file, such as the weather, need not have vintages because the counts have.
        inherited = own.file is not None and "as_of" not in own.model_fields_set and tables[0].file is not None
        if source.as_of and inherited and not data.find_column(self.table(source), source.as_of):
            return replace(source, as_of=None)
        return source

    def table(self, source: Source) -> Table:
        key = (source.file if isinstance(source.file, Path) else id(source.file), source.sheet, source.encoding)
        if key not in self._tables:
            self._tables[key] = data.read_table(source)
        return self._tables[key]


def read_inputs(document: Document, spec: Spec, files: Files, only: Mapping[str, str]) -> FileInputs:
    """`only` narrows every table that has those columns: it picks one region of many."""
    reader, found = _Reader(spec, files, only), FileInputs()
    for name, table in spec.observe.items():
        with document.at("observe", name):
            own = reader.observed(name, table)
            if table.covers:
                own = {label: data.derived(since_previous, series) for label, series in own.items()}
            found.observed.update(own)
            if table.trials is not None:
                found.trials.update(reader.trials(name, table, own))
    for name, parameter in spec.parameters.items():
        with document.at("parameters", name):
            if parameter.data is not None:
                found.followed[name] = reader.expression(parameter.data, {}, parameter.shape == "count")
            elif parameter.column is not None:
                found.numbers[name] = reader.column(parameter, parameter.column)
            elif parameter.file is not None:
                found.numbers[name] = reader.matrix(parameter)
    found.warnings.extend(dict.fromkeys(reader.warnings))
    return found


class _Reader:
    def __init__(self, spec: Spec, files: Files, only: Mapping[str, str]) -> None:
        self.spec, self.files, self.only, self.groups = spec, files, only, spec.group_names
        self.warnings: list[str] = []

    def open(self, tables: list[FileTable], also: Mapping[str, str]) -> tuple[Table, Source]:
        source = self.files.source(*tables)
        table = self.files.table(source)
        narrowed = {column: value for column, value in self.only.items() if data.find_column(table, column)}
        return table, replace(source, where={**source.where, **narrowed, **also})

    def trials(self, name: str, table: ObserveTable, positives: Mapping[str, Series]) -> dict[str, Series]:
        """Read as the positives are; or one number for every row."""
        if isinstance(table.trials, str) and (count := self._parsed(table.trials)).op == "const":
            return {
                label: replace(series, values=np.full(len(series.time), count.value), vintages=None)
                for label, series in positives.items()
            }
        if isinstance(table.data, list) != isinstance(table.trials, list):
            raise InputError("data and trials must both be lists, with a series for each group, or neither.")
        return self.observed(name, table.model_copy(update={"data": table.trials}))

    def observed(self, name: str, table: ObserveTable) -> dict[str, Series]:
        counted = table.incidence is not None or NOISES[table.noise].out_of is not None
        if not isinstance(table.data, list) and table.by is None:
            return {name: self.expression(table.data or name, {}, counted)}
        if not self.groups:
            raise InputError("a list of data, and `by`, need [groups].")
        texts = table.data if isinstance(table.data, list) else [table.data or name] * len(self.groups)
        if len(texts) != len(self.groups):
            raise InputError(f"data lists {len(texts)} series, but there are {len(self.groups)} groups.")
        if not set(folded(texts)).isdisjoint(folded(self.groups)) and table.by is None:
            texts = [texts[i] for i in group_order(texts, self.groups, "data", self.warnings)]
        return {
            in_group(name, group): self.expression(text, {table.by: group} if table.by else {}, counted)
            for group, text in zip(self.groups, texts, strict=True)
        }

    def series(self, name: str, where: Mapping[str, str]) -> Series:
        own = self.spec.data.series.get(name)
        if own is None and self.spec.data.file is None and self.spec.data.series:
            raise InputError(f"there is no series '{name}'. {suggest(name, self.spec.data.series)}")
        table, source = self.open([self.spec.data, own] if own else [self.spec.data], where)
        series = data.read_series(table, source, own.column or name if own else name)
        self.warnings += series.warnings
        for by, group in where.items():
            if group == self.groups[0]:  # once for all the groups
                self._warn_of_no_group(table, source, by)
        unit, counts = self.spec.time.unit, re.search("day|(bi)?week|month|year", series.time_column.casefold())
        if unit and counts and counts[0] != unit and not series.dated:
            self.warnings.append(
                f"The times in '{series.time_column}' are plain numbers, so they are taken as {unit}s, the study's "
                f"unit. If they count {counts[0]}s, every rate is by the {counts[0]}: correct the unit, or use dates."
            )
        return series

    def _warn_of_no_group(self, table: Table, source: Source, by: str) -> None:
        every_group = replace(source, where={key: value for key, value in source.where.items() if key != by})
        groups = folded(self.groups)
        if others := [repr(label) for label in data.distinct(table, every_group, by) if fold(label) not in groups]:
            self.warnings.append(f"{table.origin}: the rows with {listed(others)} in '{by}' are in no group: left out.")

    def expression(self, text: str, where: Mapping[str, str], counted: bool = False) -> Series:
        """A series, a column (whose name may be any text), or an expression in them. If `counted`, rows are periods."""
        written = self._parsed(text)
        names = names_in(written)
        if not names:
            raise InputError(f"'{text}' names no column or series.")
        parts = [self.series(name, where) for name in names]
        if counted or any(part.since is not None for part in parts):
            self._warn_of_first_days(parts)
            parts = [as_counts(part) for part in parts]
        series = parts[0]
        if written.op != "symbol":
            joined(text, written, names, parts, counted, self.warnings)  # only the latest values are warned of
            series = data.derived(lambda *then: joined(text, written, names, list(then), counted, []), *parts)
        if not np.isfinite(series.values).any():
            raise InputError(f"'{text}' has no values in the chosen rows of {series.origin}. Check where, from and to.")
        return series

    def _warn_of_first_days(self, parts: list[Series]) -> None:
        for part in (part for part in parts if part.dated and not part.period):
            if re.search(r"start|begin|commenc|\bw/?c\b", part.time_column.casefold()) and usual_spacing(part.time) > 1:
                self.warnings.append(
                    f"Each count is taken to end on its date, but the heading '{part.time_column}' suggests that it "
                    'begins then. If so, add begins = "week" (or "month") to [data].'
                )

    def _parsed(self, text: str) -> Expr:
        if text.isidentifier() or text in self.spec.data.series:
            return symbol(text)
        columns = self.open([self.spec.data], {})[0] if self.spec.data.file is not None else None
        if columns is not None and data.find_column(columns, text):
            return symbol(text)
        try:
            return parse(text)
        except InputError as error:
            numeric = [columns.columns[at] for at in columns.mostly(NUMBER)] if columns else []
            known = [*self.spec.data.series, *numeric]
            raise InputError(f"'{text}' is no column or series. {suggest(text, known)} As a formula: {error}") from None

    def column(self, parameter: ParameterTable, column: str) -> Floats:
        """One value a group or, without groups, the one value that all the chosen rows have."""
        table, source = self.open([self.spec.data, parameter] if parameter.file is None else [parameter], {})
        read = data.read_labelled(table, source, column)
        self.warnings += read.warnings
        if not self.groups:
            if len(values := np.unique(read.values)) != 1:
                raise InputError(
                    f"'{column}' has {len(values)} different values, and without [groups] one is needed. "
                    "Choose its row with where = { column = value }."
                )
            return np.array(values[0])
        for labels in read.labels.values():
            if set(self.groups) <= set(labels):
                chosen = [{v for v, name in zip(read.values, labels, strict=True) if name == g} for g in self.groups]
                if any(len(values) > 1 for values in chosen):
                    raise InputError(f"'{column}' has several values for one group. Choose the rows with where.")
                if extra := sorted(set(labels) - set(self.groups)):
                    self.warnings.append(f"The rows of '{column}' for {listed(extra)} belong to no group: left out.")
                return np.array([values.pop() for values in chosen])
        if len(read.values) != len(self.groups):
            raise InputError(f"'{column}' has {len(read.values)} values, but there are {len(self.groups)} groups.")
        labels = max(read.labels.values(), key=lambda found: len(set(found) & set(self.groups)), default=())
        return read.values[group_order(labels, self.groups, f"'{column}'", self.warnings)]

    def matrix(self, parameter: ParameterTable) -> Floats:
        source = self.files.source(parameter)
        read, size = data.read_matrix(source), len(self.groups)
        self.warnings += read.warnings
        if read.values.shape != (size, size):
            rows, columns = read.values.shape
            raise InputError(
                f'the matrix is {rows} by {columns}, but there are {size} groups. For one column, add column = "...".'
            )
        title = source.file.name if isinstance(source.file, Path) else "the matrix"
        return matrix_in_order(read, self.groups, title, self.warnings)
