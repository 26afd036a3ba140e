"""Numbers without a time: one for each group, or a matrix between groups."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.data.cells import NUMBER, text_of
from episwarm.data.layout.table import Table, column_at, read_table
from episwarm.data.numbers import read_numbers, refuse_unreadable
from episwarm.data.series.selection import check_widths, select_rows, without_totals
from episwarm.data.source import Source
from episwarm.errors import InputError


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
    values, warnings = _complete(table, source, rows, (at,))
    others = [other for other in range(len(table.columns)) if other != at]
    labels = {table.columns[other]: _texts(table, rows, other) for other in others}
    return Labelled(values[:, 0], labels, (*warnings, *skipped))


def read_matrix(source: Source) -> Matrix:
    """A matrix whose header row and first column, if it has them, are labels."""
    table = read_table(source)
    rows, width = select_rows(table, source), len(table.columns)
    chosen_by = {column_at(table, name) for name in source.where}
    first, *rest = [at for at in range(width) if at not in chosen_by] or [0]
    # Numbers in the first column are labels (ages, say) if the rest is square.
    labelled = first not in table.mostly(NUMBER) or (table.headed and len(rest) == len(rows))
    columns = tuple(rest if labelled else [first, *rest])
    if not columns:
        raise InputError(f"{table.origin} has no columns of numbers, so it is not a matrix.")
    values, warnings = _complete(table, source, rows, columns)
    return Matrix(
        values,
        _texts(table, rows, first) if labelled else (),
        tuple(table.columns[at] for at in columns) if table.headed else (),
        warnings,
    )


def _texts(table: Table, rows: Ints, column: int) -> tuple[str, ...]:
    return tuple(text_of(table.cell(row, column)) for row in rows)


def _complete(table: Table, source: Source, rows: Ints, columns: tuple[int, ...]) -> tuple[Floats, tuple[str, ...]]:
    widths = check_widths(table, rows)
    numbers = read_numbers(table, columns, source.decimal)
    values = numbers.values[rows]
    for at, across in np.argwhere(np.isnan(values))[:1]:
        row, column = rows[at], columns[across]
        if numbers.unreadable[row, across]:
            raise refuse_unreadable(table, row, column, numbers.decimal)
        raise InputError(
            f"{table.origin}, {table.place([row])}: column '{table.columns[column]}' has no value. Fill it in."
        )
    return values, (*table.warnings, *numbers.warnings, *widths)
