"""A file's main table: named columns over rows."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import permutations
from typing import Any, TypeVar

import numpy as np

from episwarm.arrays import Ints
from episwarm.data.cells import EMPTY, MARK, NUMBER, Cell, quoted
from episwarm.data.formats.files import read_grid
from episwarm.data.formats.grid import Codes, Grid, Kinds
from episwarm.data.layout.extent import Layout, find_layout
from episwarm.data.layout.header import headings_of, shift_of
from episwarm.data.source import Source
from episwarm.data.words import fold
from episwarm.errors import InputError, listed, suggest

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Rows are counted from the first under the header. What is worked out for a whole column is kept."""

    columns: tuple[str, ...]
    headings: tuple[tuple[str, ...], ...]  # of each column, one for each row of the header that has one
    headed: bool
    grid: Grid
    codes: Codes
    kinds: Kinds
    lines: Ints
    surplus: Ints  # how many more cells than the header each row has
    titles: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _kept: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def origin(self) -> str:
        """The file's name, for messages."""
        return self.grid.origin

    def cell(self, row: int, column: int) -> Cell:
        """The content of one cell."""
        return self.grid.cells[int(self.codes[row, column])]

    def distinct(self, codes: Codes) -> tuple[list[Cell], Ints]:
        """The distinct cells among the codes, and each code's position among them."""
        unique, inverse = np.unique(codes, return_inverse=True)
        return [self.grid.cells[code] for code in unique.tolist()], inverse.reshape(codes.shape)

    def place(self, rows: Ints | list[int]) -> str:
        """Where the rows are in the file, for messages."""
        return self.grid.place(self.lines[rows])

    def keep(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The result of `compute`, which runs once for each key."""
        if key not in self._kept:
            self._kept[key] = compute()
        result: T = self._kept[key]
        return result

    def mostly(self, kind: int) -> list[int]:
        """The columns in which more than half of the cells that are not missing are of one kind."""

        def find() -> list[int]:
            present = (self.kinds > MARK).sum(axis=0)
            return [int(column) for column in np.flatnonzero(2 * (self.kinds == kind).sum(axis=0) > present)]

        return self.keep(("mostly", kind), find)


def read_table(source: Source) -> Table:
    """Read a file once and find its table. Of the source, only `file`, `sheet` and `encoding` are used."""
    grid = read_grid(source)
    if not grid.kinds.any():
        raise InputError(f"{grid.origin} is empty.")
    layout = find_layout(grid)
    if not len(layout.body):
        raise InputError(f"{grid.origin} has a header but no rows of data.")
    shift = shift_of(grid, layout.header[0], layout.body) if len(layout.header) == 1 else 0
    headings = headings_of(grid, layout.header)
    headings = [(), *headings[:-1]] if shift > 0 else [*headings[1:], ()] if shift else headings
    used = np.flatnonzero(np.array(list(map(bool, headings))) | (grid.kinds[layout.body] != EMPTY).any(axis=0))
    lengths = grid.lengths[layout.body]
    width = grid.lengths[layout.header].max() + shift if layout.header else np.bincount(lengths).argmax()
    return Table(
        columns=tuple(" ".join(headings[at]) or f"column {at + 1}" for at in used),
        headings=tuple(headings[at] for at in used),
        headed=bool(layout.header),
        grid=grid,
        codes=np.asfortranarray(grid.codes[np.ix_(layout.body, used)]),
        kinds=np.asfortranarray(grid.kinds[np.ix_(layout.body, used)]),
        lines=grid.lines[layout.body],
        surplus=_surplus_cells(grid, layout.body, int(width)),
        titles=" ".join(text for row in layout.above for text in grid.texts(row) if text),
        notes=grid.notes + _describe(grid, layout) + ("Each row begins with its name, as R writes it.",) * (shift > 0),
        warnings=grid.warnings + _left_out(grid, layout),
    )


def _surplus_cells(grid: Grid, body: Ints, width: int) -> Ints:
    """Rows that end in a separator, or stop short, do not count in a file where they are the rule."""
    lengths = grid.lengths[body]
    usual = int(np.bincount(lengths).argmax())
    more = np.maximum((grid.kinds[body, width:] != EMPTY).sum(axis=1), lengths - max(width, usual))
    surplus: Ints = more - np.maximum(min(width, usual) - lengths, 0)
    return surplus


def _describe(grid: Grid, layout: Layout) -> tuple[str, ...]:
    if not layout.header:
        return ("There is no header, so the columns are called 'column 1', 'column 2' and so on.",)
    if grid.headed:
        return ()
    titles = f", under titles on {grid.place(grid.lines[layout.above])}" if len(layout.above) else ""
    return (f"The header is {grid.place(grid.lines[layout.header])}{titles}; {len(layout.body):,} rows follow.",)


def _left_out(grid: Grid, layout: Layout) -> tuple[str, ...]:
    with_data = layout.above[(grid.kinds[layout.above] >= NUMBER).any(axis=1)]
    parts = ((with_data, "above the table"), (layout.repeated, "the header again"), (layout.below, "below the table"))
    return tuple(
        f"{grid.origin}: skipped {grid.place(grid.lines[rows])}, {why} ({_first_cell(grid, rows[0])})."
        for rows, why in parts
        if len(rows)
    )


def _first_cell(grid: Grid, row: int) -> str:
    return quoted(next(filter(None, grid.texts(row))))


def _matches(table: Table, name: str) -> list[int]:
    """The columns spelled just so; failing that, but for case and spaces; failing that, those with such a heading."""
    for spell, whole in ((str.strip, True), (fold, True), (squeeze, True), (squeeze, False)):
        names = table.keep((spell, whole), partial(_spelled, table, spell, whole))
        if found := names.get(spell(name)):
            return found
    return []


def squeeze(name: str) -> str:
    """A name without its letter case, spaces and underscores."""
    return fold(name).replace(" ", "").replace("_", "")


def _spelled(table: Table, spell: Callable[[str], str], whole: bool) -> dict[str, list[int]]:
    positions: dict[str, list[int]] = {}
    for at, (column, headings) in enumerate(zip(table.columns, table.headings, strict=True)):
        pairs = (" ".join(pair) for pair in permutations(headings, 2))
        for name in {spell(column)} if whole else set(map(spell, (*headings, *pairs))):
            positions.setdefault(name, []).append(at)
    return positions


def find_column(table: Table, name: str) -> str | None:
    """The file's spelling of a column's name, forgiving letter case, spaces and underscores."""
    return next((table.columns[at] for at in _matches(table, name)), None)


def column_at(table: Table, name: str, suitable: Sequence[int] = ()) -> int:
    """The position of a column that must exist, once. If it does not, the `suitable` ones are offered, or any."""
    if not (found := _matches(table, name)):
        guessed = "".join(f" {warning}" for warning in table.grid.warnings)
        hint = suggest(name, [table.columns[at] for at in suitable] or table.columns)
        raise InputError(f"{table.origin} has no column '{name}'. {hint}{guessed}")
    if any((table.codes[:, at] != table.codes[:, found[0]]).any() for at in found[1:]):
        if len(names := dict.fromkeys(f"'{table.columns[at]}'" for at in found)) > 1:
            raise InputError(f"{table.origin}: '{name}' heads several columns: {listed(names)}. Name one of them.")
        raise InputError(f"{table.origin} has {len(found)} different columns called '{name}'. Rename all but one.")
    return found[0]
