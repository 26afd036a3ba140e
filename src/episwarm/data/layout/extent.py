"""Where the table is among a file's titles, totals, footnotes and other tables."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from episwarm.arrays import Ints
from episwarm.data.cells import DATE, EMPTY, MARK, NUMBER, TEXT, kind_of
from episwarm.data.formats.grid import Grid, Kinds
from episwarm.data.layout.header import header_rows
from episwarm.data.words import TIME, fold, is_total, words_in

_SAMPLE = 300
# Years, codes such as 202401 and 20240106, and a spreadsheet's day numbers.
_PERIOD_NUMBER = re.compile(r"(1[5-9]|2[0145])\d\d(\d\d){0,2}|[34]\d{4}")


@dataclass(frozen=True)
class Layout:
    """Positions among the grid's rows. Every row that is not blank is in exactly one part."""

    above: Ints
    header: list[int]
    body: Ints
    repeated: Ints  # the header again, within the body
    below: Ints


def find_layout(grid: Grid) -> Layout:
    """The layout of a grid that is not empty."""
    rows = np.flatnonzero(grid.kinds.any(axis=1))
    if grid.headed:
        return Layout(rows[:0], [0], rows[rows > 0], rows[:0], rows[:0])
    main, start = _find_start(grid, rows[:_SAMPLE])
    header = [] if main is None else header_rows(grid, rows[:_SAMPLE], main)
    above = rows[rows < min(header, default=start)]
    rest = rows[rows >= (header[-1] + 1 if header else start)]
    again = np.zeros(len(rest), bool)
    for row in header:
        again |= (grid.codes[rest] == grid.codes[row]).all(axis=1)
    body = rest[~again]
    end = _find_end(grid, body)
    last = body[end - 1] if end else start
    below = rest[rest > last] if end else rest
    return Layout(above, header, body[:end], rest[again & (rest < last)], below)


def _find_start(grid: Grid, rows: Ints) -> tuple[int | None, int]:
    """The header, if there is one, and the first row after it."""
    kinds = grid.kinds[rows]
    filled, data = (kinds != EMPTY).sum(axis=1), (kinds >= NUMBER).sum(axis=1)
    first = _first_data_row(grid, rows) if data.any() else int(filled.argmax())
    first = next((at for at in range(first, -1, -1) if _is_time_axis(grid, rows, at, first)), first)
    if not data.any() or _is_time_axis(grid, rows, first, first) or _names_columns(grid, rows, first):
        return int(rows[first]), int(rows[first]) + 1
    # The header is among the rows of text just above: the fullest, then one that names a time, then the nearest.
    top = first
    while top and not data[top - 1]:
        top -= 1
    # Over two columns, R writes one name.
    one_name = (
        top < first and grid.separator in (" ", "\t") and kinds[first, 0] == DATE and grid.lengths[rows[first - 1]] == 1
    )
    enough = min(1 if one_name else 2, np.median(filled[first:]))
    names = (kinds == TEXT).sum(axis=1)
    options = [at for at in range(top, first) if names[at] and filled[at] + (not kinds[at, 0]) >= enough]
    if grid.separator == " ":  # The words of a title are cells too.
        options = [at for at in options if filled[at] <= filled[first:].max() + (grid.texts(rows[at])[0] in "#%")]
    if not options:
        return None, int(rows[first])
    width = int(np.flatnonzero(kinds[first : first + 20].any(axis=0))[-1]) + 1
    best = max(options, key=lambda at: (*_header_rank(grid.texts(int(rows[at])), width), at))
    return int(rows[best]), int(rows[best]) + 1


def _is_time_axis(grid: Grid, rows: Ints, at: int, first: int) -> bool:
    """Whether a row holds the columns' years or dates. Rows without numbers may lie between it and `first`."""
    kinds = grid.kinds[rows]
    axis = kinds[at] >= NUMBER
    if axis.sum() < 2 or (kinds[at + 1 : first, axis] > MARK).any() or not (kinds[at + 1 :, axis] == NUMBER).any():
        return False
    if (kinds[at, axis] == DATE).all():
        return not (kinds[at + 1 : at + 6, axis] == DATE).any()
    texts = [text for text, on in zip(grid.texts(int(rows[at])), axis, strict=True) if on]
    # The last may have a footnote's digit.
    texts = texts[:-1] if len(texts) > 2 and len(texts[-1]) > len(texts[0]) == 4 else texts
    counted = at < first and len(texts) > 2 and texts == [str(number + 1) for number in range(len(texts))]
    alike = all(map(_PERIOD_NUMBER.fullmatch, texts)) and len(set(map(len, texts))) == 1
    if not (alike or counted):
        return False
    steps = np.diff([float(text) for text in texts])
    # A row that begins with a number is data, unless it has a label elsewhere and three years in a row.
    if kinds[at, 0] >= NUMBER and not (alike and (kinds[at] == TEXT).any() and (np.abs(steps) == 1).sum() > 1):
        return False
    # Under a row that names each of its columns, it is data.
    named = any((kinds[up, axis] == TEXT).all() and len(set(grid.codes[rows[up], axis])) > 1 for up in range(at))
    in_order, usual_step = (steps > 0).all() or (steps < 0).all(), np.sort(np.abs(steps))[(len(steps) - 1) // 2]
    return bool(not named and in_order and usual_step <= 31)


def _header_rank(texts: list[str], width: int) -> tuple[bool, int, bool]:
    names = [text for text in texts if kind_of(text) != MARK and any(map(str.isalnum, text))]
    units = all(text[0] in "([#" for text in names)
    fit = min(len(names), width) - any(texts[width:])
    return not units, fit, any(map(_names_time, names))


def _names_time(text: str) -> bool:
    words = words_in(text)
    return len(words) <= 3 and not TIME.isdisjoint(words)


def _first_data_row(grid: Grid, rows: Ints) -> int:
    """The start of the first run of rows with numbers or dates that is a table, and not a block of titles."""
    kinds = grid.kinds[rows]
    filled = (kinds != EMPTY).sum(axis=1)
    runs: list[list[int]] = []
    for at in map(int, np.flatnonzero((kinds >= NUMBER).any(axis=1))):
        if not runs or _opens_run(grid, rows, filled, runs[-1], at):
            runs.append([])
        runs[-1].append(at)
    longest = max(map(len, runs))
    for run, after in pairwise(runs):
        timed = len(run) > 2 and (kinds[run, 0] >= NUMBER).all()
        pairs = filled[run].max() <= 2  # such as 'Population,60000'
        if timed or (len(run) > 2 and not pairs):
            return run[0]
        if 2 * len(run) > longest and not (pairs and (filled[after].max() > 2 or kinds[after[0], 0] >= NUMBER)):
            return run[0]
    return runs[-1][0]


def _opens_run(grid: Grid, rows: Ints, filled: Ints, run: list[int], at: int) -> bool:
    if len(run) < 20 and filled[at] > filled[run].max() and _names_columns(grid, rows, at):
        return True
    between = grid.kinds[rows[run[-1] + 1 : at]]
    worded = (filled[run[-1] + 1 : at] > 1) & ((between == TEXT).sum(axis=1) > (between == MARK).sum(axis=1))
    if not worded.any() or (len(run) == 1 and _dates_over_numbers(grid, rows[run[0] :])):
        return False
    # Text lies between: a header, unless the run has one already and goes on as before.
    before, now = grid.kinds[rows[run[-1]]], grid.kinds[rows[at]]
    both = (before > MARK) & (now > MARK)
    return not (both.any() and (before[both] == now[both]).all() and (filled[: run[0]] > 1).any())


def _dates_over_numbers(grid: Grid, rows: Ints) -> bool:
    dates, under = grid.kinds[rows[0]] == DATE, grid.kinds[rows[1:6]]
    if len(rows) == 1:
        return bool(dates.sum() > 3)
    over_numbers = dates & (under == NUMBER).any(axis=0) & ~(under == DATE).any(axis=0)
    return bool(over_numbers.sum() > 1)


def _names_columns(grid: Grid, rows: Ints, at: int) -> bool:
    """Whether a row is a header although it has dates or numbers, as 'region,1/22/20,1/23/20' has."""
    if _dates_over_numbers(grid, rows[at:]):
        return True
    top, under = grid.kinds[rows[at]], grid.kinds[rows[at + 1 : at + 6]]
    before = grid.kinds[rows[:at]]
    before = (before[(before < NUMBER).all(axis=1)] != EMPTY).sum(axis=1).max(initial=0)
    if not len(under) or (top == DATE).any() or (before > 1 and 2 * before > (top != EMPTY).sum()):
        return False
    if ((top == TEXT) & (under >= NUMBER).any(axis=0)).any():
        return True
    # Otherwise only whole numbers tell a header: rising ones, such as years, or those down the side of a matrix.
    numbers = [text for text, kind in zip(grid.texts(int(rows[at])), top, strict=True) if kind == NUMBER]
    labels = [int(text) for text in numbers if text.isdecimal() and len(text) < 5]
    down = [grid.texts(int(row))[0] for row in rows[at + 1 : at + 1 + len(numbers)]]
    named = labels == sorted(set(labels)) or sorted(numbers) == sorted(down)
    return len(labels) == len(numbers) > 1 and named and bool(top[0] != NUMBER)


def _find_end(grid: Grid, body: Ints) -> int:
    """How many of the rows after the header belong to its table."""
    kinds = grid.kinds[body]
    filled, data = (kinds != EMPTY).sum(axis=1), (kinds >= NUMBER).any(axis=1)
    if not np.any(data):
        return len(body)
    anchor, kind = _find_anchor(kinds[np.argmax(data) :][:20])
    fits, worded = kinds[:, anchor] == kind, kinds[:, anchor] == TEXT
    breaks = np.flatnonzero((worded & (filled > 1) & (np.cumsum(fits) > 0))[:-1])
    end = next((int(at) for at in breaks if _starts_table(grid, body[at - 1 : at + 2], anchor, kind)), len(body))
    # Footnotes are the last rows without data, if they are narrow, set apart, or have words in place of a time.
    block = np.cumsum(np.diff(body, prepend=body[0]) > 1)
    attached = block <= block[np.flatnonzero(fits[:end])[-1]]
    timed = kind == DATE or anchor == 0
    real = data | (attached & (filled >= max(2, np.median(filled[:end]))) & ~(worded & timed))
    return int(np.flatnonzero((real & (attached | (kind != DATE)))[:end])[-1]) + 1


def _find_anchor(kinds: Kinds) -> tuple[int, int]:
    """The column that the first rows of data fill, as a rule with their time, and the kind of cell that it holds."""
    sample = kinds[np.logical_and.accumulate((kinds >= NUMBER).any(axis=1))]
    dates, numbers = (sample == DATE).sum(axis=0), (sample == NUMBER).sum(axis=0)
    kind, counts = (DATE, dates) if 2 * dates.max() >= numbers.max() else (NUMBER, numbers)
    return int(np.argmax(2 * counts > counts.max())), kind


def _starts_table(grid: Grid, rows: Ints, anchor: int, kind: int) -> bool:
    """Whether the middle of three rows is the header of another table."""
    before, heading, under = grid.kinds[rows]
    name = grid.texts(rows[1])[anchor]
    if is_total(name) or any(map(str.isdigit, name)) or not (under >= NUMBER).any():
        return False
    set_apart = rows[1] - rows[0] > 1 or before[anchor] != kind
    if (heading >= NUMBER).any():
        return bool(set_apart and _names_time(name))
    covers = ((heading != EMPTY) == (under != EMPTY)).all()
    return bool(fold(name) in TIME or (covers and (set_apart or under[anchor] != kind)))
