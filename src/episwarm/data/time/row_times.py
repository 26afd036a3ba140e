"""The time of each row, from one column or from several."""

import re
from dataclasses import replace

import numpy as np

from episwarm.arrays import Bools, Ints
from episwarm.data import words
from episwarm.data.cells import DATE, EMPTY, NUMBER, TEXT, Cell, as_digits, kind_of, text_of, to_number
from episwarm.data.formats.grid import Codes
from episwarm.data.layout.table import Table
from episwarm.data.numbers import read_numbers
from episwarm.data.source import Source
from episwarm.data.time.date_cell import BUDDHIST_YEARS, common_era, unmarked
from episwarm.data.time.date_column import Times, find_language, read_dates
from episwarm.data.time.numeric_dates import spell_out
from episwarm.data.time.year_and_period import counted_on, holds_years, numbered, read_pairs, year_of
from episwarm.errors import InputError

_DAY_MONTH = re.compile(r"[0-3]?\d\.(0[1-9]|1[0-2])\.?")


def name_of(table: Table, columns: tuple[int, ...]) -> str:
    """The time columns, for messages."""
    return f"column{'s' if len(columns) > 1 else ''} " + " and ".join(f"'{table.columns[at]}'" for at in columns)


def read_column(table: Table, source: Source, column: int) -> Times:
    """Times from dates, from numbers that stand for dates, or from plain numbers."""
    name = name_of(table, (column,))
    above = _rows_with_the_time(table, source, column)
    first, inverse = in_file_order(table.codes[above, column][:, None])
    cells = [table.cell(row, column) for row in above[first]]
    heading, doubts = " ".join(table.headings[column]), _filled_down(table, name, above)
    spelled, times = None, None
    if (table.kinds[:, column] == NUMBER).any() or column not in table.mostly(DATE):
        units = words.units_in(heading)
        if column in table.mostly(NUMBER) and "date" in units and _lack_years(cells):
            raise InputError(f"{table.origin}: the dates in {name} seem to have no year. Write them as 2021-03-15.")
        if not source.irregular or units - {"time"}:
            spelled = spell_out(cells, units)
        if not spelled and column not in table.mostly(DATE):
            times = _plain_numbers(table, source, column, above[first], units)
    if spelled and spelled[1]:
        doubts.append(f"{table.origin}: the numbers in {name} are read as {spelled[1]}.")
    cells = spelled[0] if spelled else cells
    times = times or read_dates(table, source, name, cells, lambda at: table.place([first[at]]), heading)
    return replace(times.take(inverse), warnings=(*times.warnings, *doubts))


def read_parts(table: Table, source: Source, columns: tuple[int, ...]) -> Times:
    """Times from columns of year and week, month or quarter; or of year, month and day. The year may come last."""
    if holds_years(table, columns[-1]) and not holds_years(table, columns[0]):
        columns = columns[::-1]
    name = name_of(table, columns)
    # A year or a month stands once for the rows under it, where the last part is always there.
    above = [_nearest_filled(table, at, table.kinds[:, columns[-1]] != EMPTY) for at in columns[:-1]]
    above.append(_rows_with_the_time(table, source, columns[-1]))
    above = [rows[above[-1]] for rows in above]
    codes = np.column_stack([table.codes[rows, at] for rows, at in zip(above, columns, strict=True)])
    first, inverse = in_file_order(codes)
    pairs = [[as_digits(table.grid.cells[code]) for code in row] for row in codes[first].tolist()]
    headings = [table.columns[at] for at in columns]
    times = read_pairs(table, source, name, pairs, headings, lambda at: table.place([first[at]]))
    return replace(times.take(inverse), warnings=(*times.warnings, *_filled_down(table, name, np.min(above, axis=0))))


def in_file_order(codes: Codes) -> tuple[Ints, Ints]:
    """The first of each distinct row of codes, in file order, and each row's position among those."""
    key = np.zeros(len(codes), np.int64)
    for column in codes.T:
        _, first, key = np.unique(key << 32 | column, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[key]


def _plain_numbers(table: Table, source: Source, column: int, rows: Ints, units: set[str]) -> Times | None:
    """Times such as 3, 'Day 3', 'March' or '2023*', of some rows. None if the column has none."""
    name = name_of(table, (column,))
    numbers = read_numbers(table, (column,), source.decimal) if column in table.mostly(NUMBER) else None
    values = numbers.values[rows, 0] if numbers else np.array([to_number(table.cell(row, column), ".") for row in rows])
    texts = {at: text_of(table.cell(rows[at], column)) for at in np.flatnonzero(table.kinds[rows, column] == TEXT)}
    language = find_language(table, name, list(texts.values()))
    found = {at: (year, None) if (year := year_of(text)) else numbered(text, language) for at, text in texts.items()}
    written = {part[1] for part in found.values() if part and part[1]}
    if len(written) > 1 or not (numbers or any(found.values())):
        return None
    for at, part in found.items():
        # Among plain numbers, only a footnote mark is forgiven.
        if part and (not numbers or unmarked(texts[at]).isdecimal() or year_of(texts[at])):
            values[at] = part[0]
    times = Times(values, False, warnings=numbers.warnings if numbers else ())
    if "year" in units and BUDDHIST_YEARS[0] <= np.nanmax(values, initial=0) <= BUDDHIST_YEARS[-1]:
        values = np.array([year if np.isnan(year) else year - int(year) + common_era(int(year)) for year in values])
        return replace(times, values=values, notes=("Buddhist years are turned into those of the common era.",))
    return counted_on(table, name, times, written or units)


def _lack_years(cells: list[Cell]) -> bool:
    """Whether the cells are like 28.03, which would pass for a number."""
    return all(_DAY_MONTH.fullmatch(text_of(cell)) for cell in cells if kind_of(cell) == NUMBER)


def _nearest_filled(table: Table, column: int, wanted: Bools) -> Ints:
    """Each row or, if it is `wanted` and its cell is empty, the nearest above whose cell is not."""
    rows = np.arange(len(table.lines))
    filled = table.kinds[:, column] != EMPTY
    # One empty cell among many filled ones is an unknown time.
    if not filled[0] or 3 * (wanted & ~filled).sum() < wanted.sum():
        return rows
    return np.where(wanted, np.maximum.accumulate(rows * filled), rows)


def _rows_with_the_time(table: Table, source: Source, column: int) -> Ints:
    """The row that holds each row's time: a time may stand once for a block of ages or regions, as if merged."""
    rows = np.arange(len(table.lines))
    if source.count or (table.kinds[:, column] != EMPTY).all():
        return rows
    for label in table.mostly(TEXT):
        above = _nearest_filled(table, column, table.kinds[:, label] != EMPTY)
        codes = table.codes[:, label]
        recurring = 1 < len(np.unique(codes)) <= 2 * np.bincount(above).max()
        if label != column and recurring and len(np.unique(above << 32 | codes)) == len(rows):
            return above
    return rows


def _filled_down(table: Table, name: str, above: Ints) -> list[str]:
    moved = np.flatnonzero(above != np.arange(len(above)))
    if not len(moved):
        return []
    return [f"{table.origin}: the empty cells of {name} ({table.place(moved)}) take the time above them."]
