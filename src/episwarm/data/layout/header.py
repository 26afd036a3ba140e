"""The columns' names, from a header of one row or several."""

import re

import numpy as np

from episwarm.arrays import Bools, Ints
from episwarm.data.cells import DATE, EMPTY, MARK, NUMBER, TEXT
from episwarm.data.formats.grid import Grid
from episwarm.data.words import is_total, units_named

_MOST_ROWS = 4
_PERIOD = re.compile(r"(0?[1-9]|[1-4]\d|5[0-3]|[12]\d{3})(?![\d.,])")


def header_rows(grid: Grid, rows: Ints, main: int) -> list[int]:
    """The main row of the header, with those next to it that complete its names. `rows` are the first with cells."""
    found = [main]
    under = rows[rows > main]
    used = (grid.kinds[under[:20]] != EMPTY).sum(axis=0) * 2 > min(len(under), 20)
    while len(found) < _MOST_ROWS and found[-1] + 2 <= rows[-1] and _subdivides(grid, found, used):
        found.append(found[-1] + 1)
    while len(found) < _MOST_ROWS and found[0] > 0 and _spans(grid, found, used):
        found.insert(0, found[0] - 1)
    return found


def _unnamed(grid: Grid, found: list[int], used: Bools) -> Bools:
    """The columns that have no name as yet, or another's."""
    names = headings_of(grid, found)
    seen: dict[tuple[str, ...], int] = {}
    repeated = [not name or seen.setdefault(name, at) != at for at, name in enumerate(names)]
    return np.where(used, repeated, False)


def _subdivides(grid: Grid, found: list[int], used: Bools) -> bool:
    """Whether the next row names the columns that lie under one heading, as 'Male' and 'Female' under 'Cases'."""
    row = found[-1] + 1
    kinds = np.where(grid.codes[row] == grid.codes[row - 1], EMPTY, grid.kinds[row])  # merged with the cell above
    after = grid.kinds[row + 1 : row + 6]
    open_columns = _unnamed(grid, found, used)
    open_columns[: used.argmax() + 1] = False
    if not open_columns.any() or (kinds[open_columns] == EMPTY).any():
        return False
    if (kinds < NUMBER).all():
        return bool(((kinds == TEXT) & open_columns & (after >= NUMBER).any(axis=0)).any())
    # Numbers are headings if they could be weeks, months or years, in a row that has no label, unlike the next.
    label = int(used.argmax())
    cells = [(text, kind) for text, kind in zip(grid.texts(row), kinds, strict=True) if kind not in (EMPTY, DATE)]
    periods = all(_PERIOD.match(text) or (kind == TEXT and is_total(text)) for text, kind in cells)
    return bool(periods and kinds[label] == EMPTY != after[0, label] and grid.lengths[row] <= grid.lengths[row - 1])


def _spans(grid: Grid, found: list[int], used: Bools) -> bool:
    """Whether the row above holds headings over groups of columns, and is no title."""
    row = found[0] - 1
    filled = grid.kinds[row] != EMPTY
    label = int(used.argmax())
    beyond = filled & ~used & ~grid.kinds[found].any(axis=0)
    if not filled[label + 1 :].any() or beyond.any():
        return False
    open_columns = _unnamed(grid, found, used)
    numbers = [text for text, kind in zip(grid.texts(row), grid.kinds[row], strict=True) if kind == NUMBER]
    years = bool(numbers) and all(len(text) == 4 and text.isdecimal() for text in numbers)
    if open_columns[label + 1 :].any():
        return True
    if filled[label]:
        return bool(open_columns[label] and (years or (grid.kinds[row] < NUMBER).all()))
    # Names that are whole already gain a heading only from several, or from a year.
    return years or (len(set(grid.codes[row, filled].tolist())) > 1 and not numbers)


def headings_of(grid: Grid, rows: list[int]) -> list[tuple[str, ...]]:
    """Each column's headings from the top down. One that is followed by empty cells spans what lies under them."""
    lower: list[tuple[str, ...]] = [()] * grid.codes.shape[1]
    for level, row in reversed(list(enumerate(rows))):
        texts = ["" if text.startswith("Unnamed: ") else " ".join(text.splitlines()) for text in grid.texts(row)]
        opens = np.count_nonzero(grid.kinds[rows[:level]], axis=0)  # A heading further up ends the span.
        for at in range(1, len(texts)):
            if not texts[at] and lower[at] and lower[at - 1] and not opens[at]:
                texts[at] = texts[at - 1]
        lower = [
            (text, *rest) if text and rest[:1] != (text,) else rest for text, rest in zip(texts, lower, strict=True)
        ]
    return lower


def shift_of(grid: Grid, header: int, body: Ints) -> int:
    """How far right of its names the columns lie: 1 after R's row names, and -1 after a comment sign."""
    names = grid.texts(header)[: grid.lengths[header]]
    extra = grid.lengths[body] - len(names)
    if names[:1] in (["#"], ["%"]) and (extra == -1).all():
        return -1
    if (extra != 1).any() or not grid.kinds[body, len(names)].any() or len(np.unique(grid.codes[body, 0])) < len(body):
        return 0
    dates = (grid.kinds[body] == DATE).any(axis=0)
    timed = [at for at, name in enumerate(names) if units_named(name)]
    if any(dates[at] for at in timed):
        return 0
    if (
        grid.separator != ","
        or any(dates[at + 1] for at in timed)
        or (not timed and (grid.kinds[body, 0] != NUMBER).all())
    ):
        return 1
    # With commas, one cell more in every row may also be a decimal comma. Row names have a rising time beside them.
    return int(any(_counts_up(grid, body, at + 1) for at in timed))


def _counts_up(grid: Grid, body: Ints, column: int) -> bool:
    cells = [str(grid.cells[code]) for code in grid.codes[body[:50], column]]
    whole = (grid.kinds[body[:50], column] > MARK).all() and all(len(cell) < 10 and cell.isdecimal() for cell in cells)
    return bool(whole and len(cells) > 2 and len(steps := set(np.diff(list(map(int, cells))))) == 1 and min(steps) > 0)
