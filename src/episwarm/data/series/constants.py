"""Numbers without a time: one for each group, or a matrix between groups."""

import re
from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.data.cells import MARK, NUMBER, text_of
from episwarm.data.layout.table import Table, column_at, read_table
from episwarm.data.numbers import read_numbers, refuse_unreadable
from episwarm.data.series.selection import check_widths, select_rows
from episwarm.data.series.totals import without_totals
from episwarm.data.source import Source
from episwarm.data.words import fold, is_total
from episwarm.errors import InputError, listed


@dataclass(frozen=True)
class Labelled:
    """One number a row, with the text of the row's other cells by column."""

    values: Floats
    labels: dict[str, tuple[str, ...]]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Matrix:
    """Labels are empty where the file has none."""

    values: Floats
    row_labels: tuple[str, ...]
    column_labels: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def read_labelled(table: Table, source: Source, column: str) -> Labelled:
    """A column's numbers after `where`, without rows of totals."""
    at = column_at(table, column)
    rows, skipped = without_totals(table, source, select_rows(table, source))
    if source.as_of is not None and (filled := table.kinds[rows, at] > MARK).any():  # The others are withdrawals.
        rows = rows[filled]
    values, warnings = _complete(table, source, rows, (at,))
    others = [other for other in range(len(table.columns)) if other != at]
    labels = {table.columns[other]: _texts(table, rows, other) for other in others}
    return Labelled(values[:, 0], labels, (*warnings, *skipped))


def read_matrix(source: Source) -> Matrix:
    """A matrix whose header row and first column, if it has them, are labels. Totals and notes are left out."""
    table = read_table(source)
    rows, skipped = without_totals(table, source, select_rows(table, source))
    chosen_by = {column_at(table, name) for name in source.where}
    offered = [at for at in range(len(table.columns)) if at not in chosen_by] or [0]
    numeric = [at for at in offered if at in table.mostly(NUMBER) and not is_total(table.columns[at])]
    side = _side_labels(table, rows, offered, numeric)
    columns = [at for at in numeric if at != side]
    down = () if side is None else _texts(table, rows, side)
    # A column that is named as a row belongs to the matrix, even if it holds no number.
    across = {_bare(table.columns[at]): at for at in offered if at != side} if table.headed else {}
    shared = np.array([_bare(label) in across for label in down], bool)
    if side is not None and 1 < shared.sum() == len(columns) < len(rows):
        skipped.append(f"{table.origin}: skipped {table.place(rows[~shared])}: no column has such a label.")
        rows, down = rows[shared], _texts(table, rows[shared], side)
    if down and len(set(map(_bare, down)) & across.keys()) == len(down):
        columns = [across[_bare(label)] for label in down]
    elif len(columns) == len(rows) + 1 and _add_up(table, source, rows, columns):
        columns.pop()
    if not columns:
        raise InputError(f"{table.origin} has no columns of numbers, so it is not a matrix.")
    if left := [table.columns[at] for at in offered if at not in (side, *columns)]:
        skipped.append(f"{table.origin}: skipped the columns that are no part of the matrix: {listed(left)}.")
    values, warnings = _complete(table, source, rows, tuple(columns))
    names = tuple(table.columns[at] for at in columns) if table.headed else ()
    if list(map(_bare, names)) == list(map(_bare, down)):
        names = down
    # Totals under any name: a last row that is the sum of the others, with or without such a column.
    if len(rows) > 2 and _last_is_sum(values) and (len(rows) == len(columns) + 1 or _last_is_sum(values.T)):
        skipped.append(f"{table.origin}: skipped the totals on {table.place(rows[-1:])}.")
        size = len(rows) - 1
        values, down, names = values[:size, :size], down[:size], names[:size]
    return Matrix(values, down, names, (*warnings, *skipped))


def _bare(label: str) -> str:
    """'0-4', '0_4' and R's 'X0.4' are one label."""
    return " ".join(re.findall(r"<|[^\W_]+", re.sub(r"^x(?=\d)", "", fold(label))))


def _side_labels(table: Table, rows: Ints, offered: list[int], numeric: list[int]) -> int | None:
    """The column that repeats the header; else the first, if it holds text or the rest is square."""
    header = set(map(_bare, table.columns))
    for at in offered if table.headed else ():
        if 2 * len(header.intersection(map(_bare, _texts(table, rows, at)))) > len(rows):
            return at
    first = offered[0]
    numbered = table.headed and (len(numeric) - 1 == len(rows) or not table.headings[first])
    return first if first not in numeric or numbered else None


def _add_up(table: Table, source: Source, rows: Ints, columns: list[int]) -> bool:
    return _last_is_sum(read_numbers(table, tuple(columns), source.decimal, source.blank).values[rows].T)


def _last_is_sum(values: Floats) -> bool:
    """To within the rounding of published figures."""
    return len(values) > 2 and bool(values[-1].any()) and np.allclose(values[:-1].sum(axis=0), values[-1], rtol=0.01)


def _texts(table: Table, rows: Ints, column: int) -> tuple[str, ...]:
    return tuple(text_of(table.cell(row, column)) for row in rows)


def _complete(table: Table, source: Source, rows: Ints, columns: tuple[int, ...]) -> tuple[Floats, tuple[str, ...]]:
    widths = check_widths(table, rows)
    numbers = read_numbers(table, columns, source.decimal, source.blank)
    values = numbers.values[rows]
    for at, across in np.argwhere(np.isnan(values))[:1]:
        row, column = rows[at], columns[across]
        if numbers.unreadable[row, across]:
            raise refuse_unreadable(table, row, column, numbers.decimal)
        raise InputError(
            f"{table.origin}, {table.place([row])}: column '{table.columns[column]}' has no value. Fill it in."
        )
    return values, (*table.warnings, *numbers.warnings, *widths)
