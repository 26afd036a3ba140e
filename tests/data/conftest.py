import openpyxl
import pytest

from episwarm.data import Source, read_series, read_table, to_iso


@pytest.fixture
def write(tmp_path):
    def write(content, name="cases.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """The series in some text, bytes, a path or a DataFrame."""

    def read(content, column="cases", **keys):
        source = Source(write(content) if isinstance(content, str | bytes) else content, **keys)
        return read_series(read_table(source), source, column)

    return read


@pytest.fixture
def shown(read):
    """The series in text whose lines are parted by '|', as 'time=value' pairs; and its warnings."""

    def shown(content, column="cases", **keys):
        series = read(content.replace("|", "\n") if isinstance(content, str) else content, column, **keys)
        times = [to_iso(time) if series.dated else f"{time:g}" for time in series.time]
        pairs = (f"{time}={value:g}" for time, value in zip(times, series.values, strict=True))
        return " ".join(pairs), " ".join(series.warnings)

    return shown


@pytest.fixture
def workbook(tmp_path):
    def workbook(rows, *merged):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return workbook
