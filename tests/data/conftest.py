import pytest

from episwarm.data import Source, read_series, read_table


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
