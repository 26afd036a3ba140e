"""A file's cells before any meaning is given to them, and the limits on their number."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from episwarm.arrays import Ints
from episwarm.data.cells import Cell, kind_of, text_of, to_cell
from episwarm.data.source import setting
from episwarm.data.words import fold
from episwarm.errors import InputError, listed, suggest

MOST_BYTES = 500_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 20_000
MOST_CELLS = 50_000_000

Codes = NDArray[np.int32]
Kinds = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Grid:
    """Each distinct cell is stored, and later parsed, once; `codes` points into `cells`, whose first is empty."""

    origin: str
    cells: list[Cell]
    codes: Codes  # (rows, columns)
    kinds: Kinds  # (rows, columns)
    lines: Ints  # where each row starts in the file, from 1
    lengths: Ints  # how many cells each row was written with
    separator: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    headed: bool = False  # whether the format itself makes the first row the header

    def texts(self, row: int) -> list[str]:
        """One row's cells as text."""
        return [text_of(self.cells[code]) for code in self.codes[row]]

    def place(self, lines: Iterable[int] | Ints) -> str:
        """'line 7' or 'lines 7, 10-12 and 3 more'; 'row' where the file is not text."""
        ordered = np.unique(np.fromiter(lines, np.int64))
        runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1)[:5] + 1)
        shown = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:5])
        more = f" and {len(runs[5])} more" if len(runs) > 5 else ""
        return f"{'row' if self.separator is None else 'line'}{'s' if len(ordered) > 1 else ''} {shown}{more}"


def check_size(origin: str, *, size: int = 0, rows: int = 0, columns: int = 0, cells: int = 0) -> None:
    """Refuse what is past a limit, before the work is done."""
    for found, most, unit in (
        (size, MOST_BYTES, "bytes"),
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (max(cells, rows * columns), MOST_CELLS, "cells"),
    ):
        if found > most:
            raise InputError(
                f"{origin} is too large: {found:,} {unit}, where the limit is {most:,}. "
                "Save the rows and columns that you need as a smaller file."
            )


def choose_part(
    origin: str, kind: str, sizes: Mapping[str, int], wanted: str | int | None
) -> tuple[str, tuple[str, ...]]:
    """Of the files in an archive or the lists in JSON, the one that `sheet` names; else the largest, with a warning."""
    if wanted is None:
        name = max(sizes, key=sizes.__getitem__)
        others = [other for other in sizes if other != name]
        doubt = f"{origin}: {kind} '{name}' was read, not {listed(others)}. To choose, "
        return name, tuple(f"{doubt}{setting('sheet', other)}." for other in others[:1])
    for position, name in enumerate(sizes, 1):
        if fold(str(wanted)) in (fold(name), fold(name.rpartition("/")[2]), str(position)):
            return name, ()
    raise InputError(f"{origin} has no {kind} {wanted!r}. {suggest(str(wanted), sizes)}")


def build_grid(origin: str, records: Iterable[tuple[int, Sequence[object]]]) -> Grid:
    """The grid of (line number, values) records, which may differ in length."""
    seen: defaultdict[object, int] = defaultdict(count(1).__next__, {"": 0})
    flat, starts, sizes = array("i"), array("q"), array("q")
    for line, values in records:
        flat.extend(map(seen.__getitem__, values))
        starts.append(line)
        sizes.append(len(values))
    lengths = np.array(sizes, np.int64)
    width = int(lengths.max(initial=1))
    check_size(origin, rows=len(lengths), columns=width)
    trimmed: defaultdict[Cell, int] = defaultdict(count().__next__)
    recoded = np.fromiter((trimmed[to_cell(value)] for value in seen), np.int32, len(seen))
    seen.clear()
    codes = np.zeros((len(lengths), width), np.int32)
    codes[np.arange(width) < lengths[:, None]] = recoded[np.frombuffer(flat, np.int32)]
    kinds = np.fromiter(map(kind_of, trimmed), np.int8, len(trimmed))
    return Grid(origin, list(trimmed), codes, kinds[codes], np.array(starts, np.int64), lengths)
