import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest
import xlwt

from episwarm.data import to_iso
from episwarm.data.formats import grid
from episwarm.errors import InputError

ROWS = [["date", "cases"], [date(2021, 2, 1), 1.234], [date(2021, 2, 2), 7.706]]


def save(path, merged=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if merged:
        sheet.merge_cells(merged)
    book.save(path)
    return path


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_formats(read, tmp_path, kind):
    path = tmp_path / f"cases.{kind}"
    if kind == "xls":
        book = xlwt.Workbook()
        sheet = book.add_sheet("Data")
        for at, (time, value) in enumerate(ROWS, 2):
            sheet.write(at, 1, time, xlwt.easyxf(num_format_str="DD/MM/YY"))
            sheet.write(at, 2, value)
        book.save(str(path))
    else:
        pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_excel(path, index=False, startrow=2, startcol=1)
    series = read(path, decimal=",")
    assert (series.values.tolist(), series.rows.tolist()) == ([1.234, 7.706], [4, 5])
    assert to_iso(series.time[0]) == "2021-02-01"


def test_sheets(read, tmp_path):
    other = [["day", "cases"], [1, 9], [2, 9], [3, 9]]
    path = save(tmp_path / "book.xlsx", Empty=[], About=[["Made", date(2021, 3, 1)]], Data=ROWS, Other=other)
    series = read(path)
    assert series.values.tolist() == [1.234, 7.706]
    assert "sheet 'Data' was read, not About, Other" in series.warnings[0]
    for sheet in ("other", 4, "4"):
        assert read(path, sheet=sheet).values.tolist() == [9, 9, 9]
    with pytest.raises(InputError, match="no sheet 0"):
        read(path, sheet=0)
    with pytest.raises(InputError, match="empty"):
        read(path, sheet="Empty")


def test_merged_labels(read, tmp_path):
    rows = [[], [None, "place", "day", "cases"], [None, "A", 1, 5], [None, None, 2, 7], [None, "B", 1, 9]]
    assert read(save(tmp_path / "book.xlsx", "B3:B4", Data=rows), where={"place": "A"}).values.tolist() == [5, 7]


def test_a_far_off_cell_is_refused(read, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(InputError, match="too large"):
        read(tmp_path / "far.xlsx")


def test_endless_repeats_are_refused(read, tmp_path):
    cell = '<table:table-cell table:number-columns-repeated="1000" office:value="1"/>'
    with zipfile.ZipFile(tmp_path / "far.ods", "w") as archive:
        archive.writestr("content.xml", f'<table:table-row table:number-rows-repeated="1000000">{cell}')
    with pytest.raises(InputError, match="too large"):
        read(tmp_path / "far.ods")


def test_the_unpacked_size_counts(read, tmp_path, monkeypatch):
    path = save(tmp_path / "book.xlsx", Data=ROWS)
    monkeypatch.setattr(grid, "MOST_BYTES", path.stat().st_size + 1)
    with pytest.raises(InputError, match="unpacked"):
        read(path)


def test_a_broken_workbook(read, tmp_path):
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read(save(tmp_path / "book.xlsx", Data=ROWS).read_bytes()[:-100])
