"""Columns of numbers. The decimal mark is decided for the whole column, from evidence."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Bools, Floats, Ints
from episwarm.data.cells import MARK, NUMBER, Cell, quoted, text_of, to_number
from episwarm.data.layout.table import Table
from episwarm.data.source import setting
from episwarm.data.words import DASHES, is_withheld
from episwarm.errors import InputError

_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}


@dataclass(frozen=True)
class Numbers:
    """Arrays are (rows, columns); `values` is NaN where a cell is missing or unreadable."""

    values: Floats
    unreadable: Bools
    decimal: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Readings:
    """The distinct cells of some columns, read with each decimal mark."""

    cells: list[Cell]
    inverse: Ints
    under: dict[str, Floats]

    def votes(self, mark: str) -> int:
        """How many cells make sense with this mark alone."""
        return int((~np.isnan(self.under[mark]) & np.isnan(self.under[_OTHER[mark]]))[self.inverse].sum())

    def doubtful(self) -> Bools:
        """The cells that are different numbers under the two marks, as 1.234 is."""
        return np.abs(self.under["."] - self.under[","]) > 0


def read_numbers(table: Table, columns: tuple[int, ...], decimal: str | None, blank: str | None = None) -> Numbers:
    """The numbers in columns that share a decimal mark."""
    return table.keep(("numbers", columns, decimal, blank), lambda: _read(table, columns, decimal, blank))


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty or a dash, which some agencies write for zero."""
    return cell == "" or cell in DASHES


def refuse_unreadable(table: Table, row: int, column: int, decimal: str) -> InputError:
    """The error for a cell that is neither a number nor a missing mark."""
    cell = table.cell(row, column)
    mend = "Correct it, or leave it empty or write NA if it is unknown."
    if not np.isnan(to_number(cell, _OTHER[decimal])):
        mend = f"The column is read with a decimal {_NAMES[decimal]}: correct the cell, or "
        mend += f"{setting('decimal', _OTHER[decimal])}."
    return InputError(
        f"{table.origin}, {table.place([row])}: {quoted(cell)} in column '{table.columns[column]}' "
        f"is not a number. {mend}"
    )


def _readings(table: Table, columns: tuple[int, ...]) -> _Readings:
    cells, inverse = table.distinct(table.codes[:, columns])
    under = {mark: np.array([to_number(cell, mark) for cell in cells], float) for mark in _NAMES}
    return _Readings(cells, inverse, under)


def _read(table: Table, columns: tuple[int, ...], decimal: str | None, blank: str | None) -> Numbers:
    readings = _readings(table, columns)
    warnings: tuple[str, ...] = ()
    if decimal is None:
        decimal, warnings = _find_mark(table, columns, readings)
    distinct = readings.under[decimal]
    withheld = np.zeros(len(distinct), bool)
    for at in np.flatnonzero(np.isnan(distinct)):
        withheld[at] = is_withheld(text_of(readings.cells[at]), among_counts=True)
        distinct[at] = 0 if blank == "zero" and is_blank(readings.cells[at]) else np.nan
    values = distinct[readings.inverse]
    unreadable = np.isnan(values) & (table.kinds[:, columns] > MARK) & ~withheld[readings.inverse]
    texts = [cell for cell in readings.cells if isinstance(cell, str)]
    marked = any("." in text or "," in text for text in texts if len(text) > 1)
    notes = (f"The decimal mark is a {_NAMES[decimal]}.",) if marked else ()
    if any(text.endswith("%") for text in texts):
        name = table.columns[columns[0]]
        warnings += (f"{table.origin}: percentages in column '{name}' are read as written, so 5% is 5, not 0.05.",)
    return Numbers(values, unreadable, decimal, notes, warnings)


def _find_mark(table: Table, columns: tuple[int, ...], readings: _Readings) -> tuple[str, tuple[str, ...]]:
    """The evidence, strongest first: the column's own cells, the other columns', the separator."""
    points, commas = readings.votes("."), readings.votes(",")
    doubtful = readings.doubtful()
    if points or commas or not doubtful.any():
        return "," if commas > points else ".", ()
    others = table.keep("decimal marks", lambda: _marks_in_use(table))
    row, at = np.argwhere(doubtful[readings.inverse])[0]
    cell = str(table.cell(row, columns[at]))
    written = "." if "." in cell else ","
    # Where whole numbers stand beside 1.234 and none reaches 1000, the mark looks like a thousands mark.
    rest = readings.under["."][~doubtful]
    rest = np.abs(rest[~np.isnan(rest)])
    grouped = bool(len(rest)) and 10 <= rest.max() < 1000
    if len(others) == 1 and not (grouped and written in others):
        return others[0], ()
    where = f"{table.origin}, {table.place([row])}: {quoted(cell)} in column '{table.columns[columns[at]]}'"
    separator = table.grid.separator
    if len(others) == 1:
        mark = others[0]
    elif separator == ",":
        mark = "."
    elif grouped and (separator, written) != (";", ","):
        mark = _OTHER[written]
    else:
        raise InputError(
            f"{where} is ambiguous: it could be {to_number(cell, '.'):g} or {to_number(cell, ','):g}. "
            f"Name the decimal mark: {setting('decimal', ',', '.')}."
        )
    if mark == written == "." and not grouped:
        return mark, ()
    return mark, (f"{where} is read as {to_number(cell, mark):g}. If it is not, {setting('decimal', _OTHER[mark])}.",)


def _marks_in_use(table: Table) -> list[str]:
    readings = _readings(table, tuple(table.mostly(NUMBER)))
    return [mark for mark in _NAMES if readings.votes(mark)]
