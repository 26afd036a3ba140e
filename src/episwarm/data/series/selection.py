"""Choosing rows by `where`."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np

from episwarm.arrays import Bools, Ints
from episwarm.data.cells import DATE, EMPTY, NUMBER, TEXT, kind_of, quoted, text_of, to_cell, to_number
from episwarm.data.layout.table import Table, column_at
from episwarm.data.source import Source, Value
from episwarm.data.time.calendar import to_days
from episwarm.data.time.date_column import read_dates
from episwarm.data.time.timeline import read_timeline
from episwarm.data.words import fold
from episwarm.errors import InputError, listed, suggest


@dataclass(frozen=True)
class Groups:
    """A column's rows by their value, whatever its letter case."""

    names: list[str]
    numbers: dict[str, int]  # of the groups, by folded name
    of_row: Ints
    rows: list[Ints]


def groups_of(table: Table, column: int) -> Groups:
    """Built once, so that reading each of many regions costs only its own rows."""

    def build() -> Groups:
        cells, inverse = table.distinct(table.codes[:, column])
        numbers: dict[str, int] = {}
        of_row = np.array([numbers.setdefault(fold(text_of(cell)), len(numbers)) for cell in cells])[inverse]
        rows = np.split(np.argsort(of_row, kind="stable"), np.cumsum(np.bincount(of_row))[:-1])
        return Groups([text_of(table.cell(group[0], column)) for group in rows], numbers, of_row, rows)

    return table.keep(("groups", column), build)


def select_rows(table: Table, source: Source) -> Ints:
    """The rows that `where` keeps, in file order; at least one."""
    if not source.where:
        return np.arange(len(table.lines))
    conditions = []
    for name, wanted in source.where.items():
        column = column_at(table, name)
        values = wanted if isinstance(wanted, Sequence) and not isinstance(wanted, str) else [wanted]
        if not values:
            raise InputError(f"{table.origin}: 'where' gives no value for column '{name}'.")
        found = {group for value in values for group in _matching(table, source, column, value)}
        conditions.append((groups_of(table, column), sorted(found)))
    groups, fewest = min(conditions, key=lambda pair: sum(len(pair[0].rows[group]) for group in pair[1]))
    rows = np.sort(np.concatenate([groups.rows[group] for group in fewest]))
    for groups, chosen in conditions:
        rows = rows[np.isin(groups.of_row[rows], chosen)]
    if not len(rows):
        asked = listed(f"{name} = {value!r}" for name, value in source.where.items())
        raise InputError(f"{table.origin}: no row has all of {asked}. Change 'where' (--where).")
    return rows


def _matching(table: Table, source: Source, column: int, value: Value) -> list[int]:
    """The groups spelled as the value is, or else those that are the same number or date."""
    groups, text = groups_of(table, column), text_of(to_cell(value))
    if (group := groups.numbers.get(fold(text))) is not None:
        return [group]
    same: list[int] = []
    if kind_of(text) == NUMBER:
        number = to_number(text, ".")
        same = [at for at, name in enumerate(groups.names) if to_number(name, source.decimal or ".") == number]
    elif (isinstance(value, date) or kind_of(text) == DATE) and column in table.mostly(DATE):
        name = f"column '{table.columns[column]}'"
        days = read_dates(table, source, name, groups.names, lambda at: table.place(groups.rows[at][:1])).values
        same = np.flatnonzero(np.floor(days) == to_days(text)).tolist()
    if same:
        return same
    hint = " ".join([suggest(text, groups.names[:5000]), *table.grid.warnings])
    raise InputError(f"{table.origin}: no row has {quoted(text)} in column '{table.columns[column]}'. {hint}")


def distinct(table: Table, source: Source, column: str) -> list[str]:
    """The values of a column in file order, after `where`. Rows without a time, such as totals, give none."""
    groups, rows = groups_of(table, column_at(table, column)), select_rows(table, source)
    # A table may have no time at all; if it needs one, reading its series says so.
    with suppress(InputError):
        timeline = read_timeline(table, source)
        if not timeline.across and (timed := ~np.isnan(timeline.times.values[rows])).any():
            rows = rows[timed]
    return [groups.names[group] for group in dict.fromkeys(groups.of_row[rows].tolist())]


def unlabelled_below(table: Table, source: Source, rows: Ints) -> list[str]:
    """A warning where each chosen row heads a block whose other rows leave the label out."""
    under = np.minimum(rows + 1, len(table.lines) - 1)
    return [
        f"{table.origin}: column '{table.columns[at]}' is empty on {table.place(under)}, so 'where' passes over it. "
        "If such rows belong to the name above them, fill it in."
        for at in (column_at(table, name) for name in source.where)
        if (table.kinds[rows, at] != EMPTY).all() and (table.kinds[under, at] == EMPTY).all()
    ]


def check_widths(table: Table, rows: Ints) -> list[str]:
    """Refuse rows whose cells have slipped to the right, as after an unquoted 1,234; warn of any other odd row."""
    odd, slipped = table.keep("odd rows", lambda: _odd_rows(table))
    if not len(odd):
        return []
    if table.grid.separator == " " and len(short := rows[table.surplus[rows] < 0]):
        raise InputError(
            f"{table.origin}, {table.place(short)}: fewer cells than the header has, and spaces do not show which is "
            "missing. Write NA in each empty cell."
        )
    if slipped[rows].any():
        raise InputError(
            f"{table.origin}, {table.place(rows[slipped[rows]])}: more cells than the header has. Put quotation marks "
            "around any cell that holds the separator, or give every column a name."
        )
    # Rows that `where` does not select count too, since it may have missed them for this very reason.
    return [f"{table.origin}, {table.place(odd)}: more or fewer cells than the header has. Check that none is lost."]


def _odd_rows(table: Table) -> tuple[Ints, Bools]:
    """The rows of another length, and which rows are long and have data or text where no other row has."""
    long = table.surplus > 0
    slipped = np.zeros(len(long), bool)
    if long.any():
        usual, kinds = table.kinds[~long], table.kinds[long]
        data, text = (usual >= NUMBER).any(axis=0), (usual == TEXT).any(axis=0)
        slipped[long] = (((kinds >= NUMBER) & ~data) | ((kinds == TEXT) & data & ~text)).any(axis=1)
    return np.flatnonzero(table.surplus), slipped
