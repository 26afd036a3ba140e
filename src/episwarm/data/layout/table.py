"""A file's main table: named columns over rows."""

import os
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from episwarm.arrays import Ints
from episwarm.data.cells import EMPTY, MARK, NUMBER, Cell, quoted
from episwarm.data.formats.delimited import read_delimited
from episwarm.data.formats.grid import Codes, Grid, Kinds, check_size
from episwarm.data.layout.extent import Layout, find_layout
from episwarm.data.source import Source
from episwarm.data.words import fold
from episwarm.errors import InputError, suggest

T = TypeVar("T")
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Rows are counted from the first under the header. What is worked out for a whole column is kept."""

    columns: tuple[str, ...]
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


def read_grid(source: Source) -> Grid:
    """All the cells of a file or DataFrame. The file's content decides how it is read, not its name."""
    if not isinstance(source.file, str | os.PathLike):
        from episwarm.data.formats.frame import read_frame

        return read_frame(source.file)
    path = Path(source.file)
    content = _read_bytes(path)
    if content.startswith(_WORKBOOK_STARTS):
        from episwarm.data.formats.workbook import read_workbook

        return read_workbook(path.name, content, source.sheet)
    return read_delimited(path.name, content, source.encoding)


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_file():
            check_size(path.name, size=path.stat().st_size)
            return path.read_bytes()
        if path.exists():
            raise InputError(f"{path} is not a file. Give the path of a CSV file or a workbook.")
        near = sorted(other.name for other in path.parent.iterdir()) if path.parent.is_dir() else []
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', error)}.") from None
    hint = suggest(path.name, near)
    raise InputError(f"There is no file {path}. {hint if hint.endswith('?') else 'Check the path.'}")


def read_table(source: Source) -> Table:
    """Read a file once and find its table. Of the source, only `file`, `sheet` and `encoding` are used."""
    grid = read_grid(source)
    if not grid.kinds.any():
        raise InputError(f"{grid.origin} is empty.")
    if isinstance(source.file, str | os.PathLike):
        layout = find_layout(grid)
    else:
        none = np.zeros(0, np.int64)
        layout = Layout(none, 0, np.flatnonzero(grid.kinds[1:].any(axis=1)) + 1, none, none)
    if not len(layout.body):
        raise InputError(f"{grid.origin} has a header but no rows of data.")
    names = [""] * grid.codes.shape[1] if layout.header is None else grid.texts(layout.header)
    used = np.flatnonzero(np.array(list(map(bool, names))) | (grid.kinds[layout.body] != EMPTY).any(axis=0))
    lengths = grid.lengths[layout.body]
    width = np.bincount(lengths).argmax() if layout.header is None else grid.lengths[layout.header]
    return Table(
        columns=tuple(" ".join(names[at].splitlines()) or f"column {at + 1}" for at in used),
        headed=layout.header is not None,
        grid=grid,
        codes=np.asfortranarray(grid.codes[np.ix_(layout.body, used)]),
        kinds=np.asfortranarray(grid.kinds[np.ix_(layout.body, used)]),
        lines=grid.lines[layout.body],
        surplus=_surplus(grid, layout.body, int(width)),
        titles=" ".join(text for row in layout.above for text in grid.texts(row) if text),
        notes=grid.notes + _describe(grid, layout),
        warnings=grid.warnings + _left_out(grid, layout),
    )


def _surplus(grid: Grid, body: Ints, width: int) -> Ints:
    """Rows that end in a separator, or stop short, do not count in a file where they are the rule."""
    lengths = grid.lengths[body]
    usual = int(np.bincount(lengths).argmax())
    more = np.maximum((grid.kinds[body, width:] != EMPTY).sum(axis=1), lengths - max(width, usual))
    surplus: Ints = more - np.maximum(min(width, usual) - lengths, 0)
    return surplus


def _describe(grid: Grid, layout: Layout) -> tuple[str, ...]:
    if layout.header is None:
        return ("There is no header, so the columns are called 'column 1', 'column 2' and so on.",)
    if not grid.lines[layout.header]:
        return ()
    titles = f", under titles on {grid.place(grid.lines[layout.above])}" if len(layout.above) else ""
    return (f"The header is {grid.place([grid.lines[layout.header]])}{titles}; {len(layout.body):,} rows follow.",)


def _left_out(grid: Grid, layout: Layout) -> tuple[str, ...]:
    with_data = layout.above[(grid.kinds[layout.above] >= NUMBER).any(axis=1)]
    parts = ((with_data, "above the table"), (layout.headings, "the header again"), (layout.below, "below the table"))
    return tuple(
        f"{grid.origin}: skipped {grid.place(grid.lines[rows])}, {why} ({_opening(grid, rows[0])})."
        for rows, why in parts
        if len(rows)
    )


def _opening(grid: Grid, row: int) -> str:
    return quoted(next(filter(None, grid.texts(row))))


def _matches(table: Table, name: str) -> list[int]:
    """The columns spelled just so; failing that, but for case and stray spaces; failing that, but for all spaces."""
    for spell in (str.strip, fold, _squeeze):
        names = table.keep(spell, partial(_spelled, table, spell))
        if found := names.get(spell(name)):
            return found
    return []


def _squeeze(name: str) -> str:
    return fold(name).replace(" ", "").replace("_", "")


def _spelled(table: Table, spell: Callable[[str], str]) -> dict[str, list[int]]:
    positions: dict[str, list[int]] = {}
    for at, column in enumerate(table.columns):
        positions.setdefault(spell(column), []).append(at)
    return positions


def find_column(table: Table, name: str) -> str | None:
    """The file's spelling of a column's name, forgiving letter case, spaces and underscores."""
    return next((table.columns[at] for at in _matches(table, name)), None)


def column_at(table: Table, name: str) -> int:
    """The position of a column that must exist, once."""
    if not (found := _matches(table, name)):
        guessed = "".join(f" {warning}" for warning in table.grid.warnings)
        raise InputError(f"{table.origin} has no column '{name}'. {suggest(name, table.columns)}{guessed}")
    if any((table.codes[:, at] != table.codes[:, found[0]]).any() for at in found[1:]):
        raise InputError(f"{table.origin} has {len(found)} different columns called '{name}'. Rename all but one.")
    return found[0]
