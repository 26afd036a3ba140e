"""One sheet of an xlsx, xls or ods workbook -> a grid."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from episwarm.data.cells import NUMBER, TEXT
from episwarm.data.formats.grid import Grid, build_grid, check_size
from episwarm.data.source import setting
from episwarm.data.words import fold, units_named
from episwarm.errors import InputError, listed, suggest

_SERIES = 3
_HEADER_ROWS = 30
_XLSX_CELL = re.compile(rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^<>]*)?>")
_ODS_REPEAT = re.compile(rb"""-repeated=["'](\d{1,18})""")


def read_workbook(origin: str, content: bytes, sheet: str | int | None) -> Grid:
    """The cells of the given sheet, or else of the first that holds a table."""
    try:
        if content.startswith(b"PK"):
            _check_archive(origin, content)
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            return _read_first(origin, book) if sheet is None else _read_sheet(origin, book, _find(origin, book, sheet))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust code is not an Exception.
        raise InputError(
            f"{origin} cannot be read as a workbook ({error}). Download it again, remove any password, "
            "or save it again as xlsx or CSV."
        ) from None


def _find(origin: str, book: CalamineWorkbook, sheet: str | int) -> str:
    names = book.sheet_names
    for name in names:
        if isinstance(sheet, str) and fold(name) == fold(sheet):
            return name
    if str(sheet) in (positions := {str(position): name for position, name in enumerate(names, 1)}):
        return positions[str(sheet)]
    raise InputError(f"{origin} has no sheet {sheet!r} (positions count from 1). {suggest(str(sheet), names)}")


def _read_first(origin: str, book: CalamineWorkbook) -> Grid:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sorted(sheets, key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)]
    best, name, grid = -1, "", None
    for candidate in names:
        read = _read_sheet(origin, book, candidate)
        if (rank := _rank(read)) > best:
            best, name, grid = rank, candidate, read
        if best == _SERIES:
            break
    if grid is None:
        raise InputError(f"{origin} has no sheet of cells.")
    if others := [other for other in names if other != name and book.get_sheet_by_name(other).height]:
        doubt = f"{origin}: sheet '{name}' was read, not {listed(others)}. To choose, {setting('sheet', others[0])}."
        return replace(grid, warnings=(doubt,))
    return grid


def _rank(grid: Grid) -> int:
    """How much a sheet looks like data. A cover sheet may hold a date or a number, but not rows of several."""
    data = (grid.kinds >= NUMBER).sum(axis=1)
    return _SERIES if (data > 1).sum() > 1 else int(grid.kinds.any()) + int((data > 0).sum() > 1)


def _read_sheet(origin: str, book: CalamineWorkbook, name: str) -> Grid:
    sheet = book.get_sheet_by_name(name)
    check_size(origin, rows=sheet.total_height, columns=sheet.total_width)
    grid = build_grid(origin, _records(sheet) if sheet.height else ())
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        left -= sheet.start[1] if sheet.start else 0
        if top < min(bottom, len(grid.codes)) and 0 <= left < grid.codes.shape[1] and _labels_rows(grid, top, left):
            grid.codes[top : bottom + 1, left] = grid.codes[top, left]
            grid.kinds[top : bottom + 1, left] = grid.kinds[top, left]
    return replace(grid, notes=(f"Sheet '{name}' of a workbook.",))


def _labels_rows(grid: Grid, row: int, column: int) -> bool:
    """A label or a time merged down several rows belongs to each. A count does not: it would be counted again."""
    if grid.kinds[row, column] != NUMBER:
        return bool((grid.kinds[row] >= NUMBER).any())
    above = np.flatnonzero(grid.kinds[: min(row, _HEADER_ROWS), column] == TEXT)
    return any(units_named(str(grid.cells[code])) for code in grid.codes[above, column])


def _records(sheet: CalamineSheet) -> Iterator[tuple[int, list[object]]]:
    for number, row in enumerate(sheet.iter_rows(), 1):
        if row.count("") == len(row):
            row = []
        # As dictionary keys, True and 1.0 are the same.
        yield number, [str(value) if isinstance(value, bool) else value for value in row]


def _check_archive(origin: str, content: bytes) -> None:
    """Calamine allocates the whole rectangle of a sheet, so a small file with a far-off cell could exhaust memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(f"{origin}, unpacked,", size=sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            if member.filename.endswith("workbook.bin"):
                raise InputError(f"{origin} is a binary workbook (xlsb). Save it as xlsx or CSV.")
            if member.filename.endswith(".xml"):
                extent = _ods_extent if member.filename == "content.xml" else _xlsx_extent
                rows, columns = extent(archive.read(member))
                check_size(origin, rows=rows, columns=columns)


def _xlsx_extent(xml: bytes) -> tuple[int, int]:
    rows, letters = 0, set()
    for cell in _XLSX_CELL.finditer(xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    numbers = (sum(26**place * (letter - 64) for place, letter in enumerate(name.upper()[::-1])) for name in letters)
    return rows, max(numbers, default=0)


def _ods_extent(xml: bytes) -> tuple[int, int]:
    rows = columns = row = column = 0
    for tag in _ODS_TAG.finditer(xml):
        attributes = tag[2] or b""
        repeat = int(found[1]) if (found := _ODS_REPEAT.search(attributes)) else 1
        if tag[1] == b"table":
            row = 0
        elif tag[1] == b"table-row":
            row, column = row + repeat, 0
        else:
            column += repeat
            if b"value" in attributes:
                rows, columns = max(rows, row), max(columns, column)
    return rows, columns
