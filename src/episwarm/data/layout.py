"""Where the table is among a file's titles, totals, footnotes and other tables."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Ints
from episwarm.data.cells import DATE, EMPTY, MARK, NUMBER, TEXT
from episwarm.data.grid import Grid, Kinds
from episwarm.data.words import TIME, fold, is_total, words_in

_SAMPLE = 300


@dataclass(frozen=True)
class Layout:
    """Positions among the grid's rows. Every row that is not blank is in exactly one part."""

    above: Ints
    header: int | None
    body: Ints
    headings: Ints  # the header again, within the body
    below: Ints


def find_layout(grid: Grid) -> Layout:
    """The layout of a grid that is not empty."""
    rows = np.flatnonzero(grid.kinds.any(axis=1))
    header, start = _find_start(grid, rows[:_SAMPLE])
    above = rows[rows < (start if header is None else header)]
    rest = rows[rows >= start]
    again = np.zeros(len(rest), bool) if header is None else (grid.codes[rest] == grid.codes[header]).all(axis=1)
    body = rest[~again]
    end = _find_end(grid, body)
    last = body[end - 1] if end else start
    below = rest[rest > last] if end else rest
    return Layout(above, header, body[:end], rest[again & (rest < last)], below)


def _find_start(grid: Grid, rows: Ints) -> tuple[int | None, int]:
    """The header, if there is one, and the first row after it."""
    kinds = grid.kinds[rows]
    filled, data = (kinds != EMPTY).sum(axis=1), (kinds >= NUMBER).sum(axis=1)
    if not data.any():
        header = int(rows[filled.argmax()])
        return header, header + 1
    first = _first_data_row(grid, rows)
    if _names_columns(grid, rows[first:]):
        return int(rows[first]), int(rows[first]) + 1
    # The header is among the rows of text just above: the fullest, then one that names a time, then the nearest.
    top = first
    while top and not data[top - 1]:
        top -= 1
    enough = min(2, np.median(filled[first:]))
    unlabelled = kinds[:, 0] == EMPTY
    if not (options := [at for at in range(top, first) if filled[at] + unlabelled[at] >= enough]):
        return None, int(rows[first])
    width = int(np.flatnonzero(kinds[first : first + 20].any(axis=0))[-1]) + 1
    best = max(options, key=lambda at: (*_header_rank(grid.texts(int(rows[at])), width), at))
    return int(rows[best]), int(rows[best]) + 1


def _header_rank(texts: list[str], width: int) -> tuple[bool, int, bool]:
    names = [text for text in texts if text]
    units = all(text[0] in "([#" for text in names)
    short_names = [words for words in map(words_in, names) if len(words) <= 3]
    fit = min(len(names), width) - any(texts[width:])
    return not units, fit, any(TIME.intersection(words) for words in short_names)


def _first_data_row(grid: Grid, rows: Ints) -> int:
    """The start of the first run of rows with numbers or dates that is a table, and not a title block."""
    kinds = grid.kinds[rows]
    filled, data = (kinds != EMPTY).sum(axis=1), (kinds >= NUMBER).any(axis=1)
    runs: list[list[int]] = []
    for at in map(int, np.flatnonzero(data)):
        before = runs[-1][-1] if runs else None
        # A title that holds a year or a date is narrower than the header of dates or numbers under it.
        widens = before is not None and filled[at] >= 2 * filled[runs[-1]].max() and len(runs[-1]) < 5
        if (
            before is None
            or (widens and _names_columns(grid, rows[at:]))
            or ((filled[before + 1 : at] > 1).any() and not _alike(kinds[before], kinds[at]))
        ):
            runs.append([at])
        else:
            runs[-1].append(at)
    longest = max(map(len, runs))
    for run, after in zip(runs, [*runs[1:], None], strict=True):
        wider_follows = after is not None and filled[after].max() > filled[run].max() <= 2
        timed = len(run) > 2 and (kinds[run, 0] >= NUMBER).all()
        if timed or (not wider_follows and (2 * len(run) > longest or (len(run) > 2 and filled[run].max() > 2))):
            return run[0]
    return runs[-1][0]


def _alike(one: Kinds, other: Kinds) -> bool:
    both = (one > MARK) & (other > MARK)
    return bool(both.any() and (one[both] == other[both]).all())


def _names_columns(grid: Grid, rows: Ints) -> bool:
    """Whether the first of these rows is a header although it has dates or numbers, as 'region,1/22/20,1/23/20' has."""
    if len(rows) < 2:
        return False
    top, under = grid.kinds[rows[0]], grid.kinds[rows[1:6]]
    numbers_under = (under == NUMBER).any(axis=0) & ~(under == DATE).any(axis=0)
    if ((top == DATE) & numbers_under).any():
        return True
    if (top == DATE).any():
        return False
    names = [text for text, kind in zip(grid.texts(rows[0]), top, strict=True) if kind == TEXT]
    before = grid.kinds[max(rows[0] - 3, 0) : rows[0]]
    if ((before != EMPTY).sum(axis=1) >= (top != EMPTY).sum()).any():
        return False
    text_over_data = ((top == TEXT) & (under >= NUMBER).any(axis=0)).any()
    # Otherwise only rising whole numbers, such as years or ages, tell a header from a row of data.
    numbers = [text for text, kind in zip(grid.texts(rows[0]), top, strict=True) if kind == NUMBER]
    labels = [int(text) for text in numbers if text.isdecimal() and len(text) < 5]
    rising = len(labels) == len(numbers) > 1 and labels == sorted(set(labels))
    return bool(text_over_data or (rising and (names or top[0] == EMPTY)))


def _find_end(grid: Grid, body: Ints) -> int:
    """How many of the rows after the header belong to its table."""
    sample = grid.kinds[body[:20]]
    dates, numbers = (sample == DATE).sum(axis=0), (sample == NUMBER).sum(axis=0)
    if not dates.any() and not numbers.any():
        return len(body)
    # The anchor is the column that every row of the table fills: as a rule, its time.
    kind, counts = (DATE, dates) if 2 * dates.max() >= numbers.max() else (NUMBER, numbers)
    anchor = int(np.argmax(2 * counts > counts.max()))
    kinds = grid.kinds[body]
    fits = kinds[:, anchor] == kind
    filled = (kinds != EMPTY).sum(axis=1)
    breaks = np.flatnonzero((kinds[:-1, anchor] == TEXT) & (filled[:-1] > 1) & (np.cumsum(fits)[:-1] > 0))
    end = next((int(at) for at in breaks if _starts_table(grid, body[at - 1 : at + 2], anchor, kind)), len(body))
    # Footnotes are the last rows that have no data and fill less than the table's rows do.
    real = (kinds[:end] >= NUMBER).any(axis=1) | (filled[:end] >= max(2, np.median(filled[:end])))
    real &= (kinds[:end] >= NUMBER).any(axis=1) | (kinds[:end, anchor] != TEXT)
    if kind == DATE:
        apart = np.cumsum(np.diff(body[:end], prepend=body[0]) > 1)
        real &= apart <= apart[np.flatnonzero(fits[:end])[-1]]
    return int(np.flatnonzero(real)[-1]) + 1


def _starts_table(grid: Grid, rows: Ints, anchor: int, kind: int) -> bool:
    """Whether the middle of three rows is the header of another table."""
    before, heading, under = grid.kinds[rows]
    name = grid.texts(rows[1])[anchor]
    if is_total(name) or any(map(str.isdigit, name)) or not (under >= NUMBER).any():
        return False
    set_apart = rows[1] - rows[0] > 1 or before[anchor] != kind
    if (heading >= NUMBER).any():
        return bool(set_apart and TIME.intersection(words_in(name)) and len(words_in(name)) <= 3)
    covers = ((heading != EMPTY) == (under != EMPTY)).all()
    return bool(fold(name) in TIME or (covers and (set_apart or under[anchor] != kind)))
