"""CSV, TSV and their kin -> a grid."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

from episwarm.data.cells import NUMBER, TEXT, kind_of, to_cell
from episwarm.data.formats.grid import Grid, build_grid, check_size
from episwarm.errors import InputError

if TYPE_CHECKING:
    from _csv import Reader

# A tie goes to the earlier, because commas also stand inside numbers.
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_NONE = "\x1f"
_LINE = re.compile(r"[^\r\n]*(?:\r\r?\n|\r|\n)|[^\r\n]+")
_DECLARED = re.compile(r'"?sep=([^"\r\n\w])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08]")


def read_delimited(origin: str, text: str, encoding: str) -> Grid:
    """The cells of a text file."""
    if len(_CONTROL.findall(text, 0, 2000)) > 5:
        raise InputError(f"{origin} is not a text file or a workbook. Unpack it, or save it as CSV, xlsx, xls or ods.")
    if re.match(r"\s*(<[?!a-zA-Z][^<>]*>\s*<|%PDF)", text[:2000]):
        raise InputError(f"{origin} holds HTML, XML or PDF, not a table. Download or save it as CSV or xlsx.")
    check_size(origin, rows=max(text.count("\n"), text.count("\r")))
    declared = _DECLARED.match(text)
    text = text[declared.end() :] if declared else text
    separator = declared[1] if declared else _find_separator(text)
    check_size(origin, cells=text.count(separator))
    grid = build_grid(origin, _records(origin, text, separator))
    name = {**_SEPARATORS, " ": "spaces"}.get(separator, repr(separator))
    note = f"Text in {encoding}, " + ("in one column." if separator == _NONE else f"separated by {name}.")
    return replace(grid, separator=separator, notes=(note,))


def _lines(text: str) -> Iterator[str]:
    return map(re.Match.group, _LINE.finditer(text))


def _split(lines: Iterable[str], separator: str) -> "Reader":
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _records(origin: str, text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = _split(_lines(text), separator)
    line, width = 1, 2
    try:
        for row in reader:
            if reader.line_num == line:
                width = len(row) or width
            elif _swallows_rows(row, separator, width):
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f'{origin}, line {line}: a quotation mark (") is not closed, or a cell is far too long. Mend that line.'
        ) from None


def _swallows_rows(row: list[str], separator: str, width: int) -> bool:
    """Whether a quoted cell of several lines holds rows of the table, as it does after a stray quotation mark."""
    inner = (line.split(separator) for cell in row for line in cell.splitlines()[1:])
    return any(len(cells) >= width and _count_data(cells) for cells in inner)


def _count_data(cells: list[str]) -> int:
    return sum(kind_of(to_cell(cell)) >= NUMBER for cell in cells)


def _find_separator(text: str) -> str:
    """The separator that frees the most numbers and dates in the first lines."""
    lines = [line[:2000].rstrip("\r\n") for line in islice(filter(str.strip, _lines(text)), 100)]
    whole = [kind_of(to_cell(line.strip('"'))) for line in lines]
    # '1 234' is one number, but a column of nothing else is more likely a time and a count.
    whole = [TEXT if kind == NUMBER and " " in line.strip() else kind for kind, line in zip(whole, lines, strict=True)]
    if whole[:1] == [TEXT] and TEXT not in whole[1:] and not any(mark in lines[0] for mark in _SEPARATORS):
        return _NONE
    scores = {separator: _score(lines, separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    if 2 * scores[best][1] >= len(lines) or 2 * scores[best][0] >= len(lines):
        return best
    if 2 * whole.count(TEXT) > len(lines) and _score(lines, " ")[0] > max(scores[best][0], len(lines) / 2):
        return " "
    return best


def _score(lines: list[str], separator: str) -> tuple[int, int]:
    rows = [row for line in lines for row in _split([line], separator) if len(row) > 1]
    return sum(map(_count_data, rows)), len(rows)
