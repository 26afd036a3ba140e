import subprocess
import sys

import pytest

from episwarm.data.formats import grid
from episwarm.errors import InputError


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|", ", ", "   "])
def test_separators_and_line_ends(read, separator, end):
    series = read("day,cases\n1,5\n2,7.5\n3,9".replace(",", separator).replace("\n", end))
    assert (series.values.tolist(), series.rows.tolist(), series.warnings) == ([5, 7.5, 9], [2, 3, 4], ())


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nday;cases\n1;5\n2;7,5\n",
        "Flu, weekly, all sites\nday;cases\n1;5\n2;7,5\n",
        '"day","cases"\n"1"," 5 "\n"2","7,5"\n',
        "day,cases,\n1,5,\n2,7.5,\n\x1a",
        "day,cases\n1,5,\n2,7.5,\n",
        'day,cases,note\n1,5,"a;b\nc"\n2,7.5,a;b\n',
        'day,cases\n1,="5"\n2,７．５\n',
        "| day | cases |\n|---|---|\n| 1 | 5 |\n| 2 | 7.5 |\n",
    ],
)
def test_dialects(read, text):
    assert read(text).values.tolist() == [5, 7.5]


def test_lines_are_counted_through_quoted_breaks(read):
    assert read('sep=,\nday,cases,note\n1,5,"a\nb"\n\n2,7,\n').rows.tolist() == [3, 6]


@pytest.mark.parametrize(
    ("content", "says"),
    [
        ("", "empty"),
        ("day,cases\n", "no rows"),
        ("region,1/22/20,1/23/20,1/24/20,1/25/20\n", "no rows"),
        ('day,cases,note\n1,5,"oops\n2,6,\n3,7,\n', "line 2: a quotation mark"),
        ("day,cases\n1," + "9" * 200_000, "line 2"),
        ("<html>\n<body>404</body></html>", "HTML"),
        ("day,cases\n1,5\n2,1,234\n3,7\n", "line 3: more cells"),
        ("day,cases,note\n1,5,\n2,1,234,\n3,7,\n", "line 3: more cells"),
        ("day,cases\n1,0,5\n2,0,7\n", "lines 2-3: more cells"),
        ("day,place,x,cases\n1,A,3,5\n2,Korea, South,3,7\n3,A,3,7\n", "line 3: more cells"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(read, content, says):
    with pytest.raises(InputError, match=says):
        read(content)


def test_rows_of_another_length_are_reported(read):
    series = read("day,cases,deaths\n1,5,0,revised\n2,7\n3,8,0\n4,9,0\n")
    assert series.values.tolist() == [5, 7, 8, 9]
    assert "lines 2-3: more or fewer cells" in series.warnings[0]


def test_paths(read, write, tmp_path):
    write("day,cases\n1,5\n")
    with pytest.raises(InputError, match=r"Did you mean 'cases\.csv'"):
        read(tmp_path / "case.csv")
    with pytest.raises(InputError, match="not a file"):
        read(tmp_path)


@pytest.mark.parametrize("unit", ["bytes", "rows", "columns", "cells"])
def test_limits(read, monkeypatch, unit):
    monkeypatch.setattr(grid, f"MOST_{unit.upper()}", 2)
    with pytest.raises(InputError, match=f"too large: .* {unit}"):
        read("day,cases,deaths\n1,5,0\n2,7,0\n")


def test_a_csv_needs_no_heavy_library(write):
    code = (
        "import sys; from episwarm.data import *; s = Source(sys.argv[1]); read_series(read_table(s), s, None);"
        "print({'pandas', 'charset_normalizer', 'python_calamine'} & set(sys.modules))"
    )
    path = write("date,cases\n2021-01-01,5\n")
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True).strip() == "set()"
