import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from episwarm.errors import InputError


def column(cells, separator=";", other="0"):
    rows = [("day", "cases", "other"), *((str(day), f'"{cell}"', f'"{other}"') for day, cell in enumerate(cells))]
    return "\n".join(map(separator.join, rows))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,5", "1.234"], [1.5, 1234]),
        (["1.5", "1,234"], [1.5, 1234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1.234.567", "7.706"], [1234567, 7706]),
        (["1 234", "1\u00a0234,5", "1\u202f234"], [1234, 1234.5, 1234]),
        (["1'234.5", "1’234"], [1234.5, 1234]),
        (["12,34,567"], [1234567]),
        (["1,5E+3", "−2", "+3", ",5"], [1500, -2, 3, 0.5]),
    ],
)
def test_spellings(read, cells, values):
    assert read(column(cells)).values.tolist() == values


@given(st.lists(st.integers(0, 10**10), min_size=1), st.sampled_from([",.", ".,", " ,", "'."]))
def test_any_convention_gives_the_same_numbers(read, cents, marks):
    cells = [f"{value / 100:,.2f}".translate(str.maketrans(",.", marks)) for value in cents]
    assert read(column(cells)).values.tolist() == [value / 100 for value in cents]


@pytest.mark.parametrize(
    ("cells", "separator", "other", "value", "warns"),
    [
        (["304", "7.706"], ";", "1,08", 7706, False),
        (["2.500", "7.706"], ";", "1.08", 7.706, False),
        (["2.500", "7.706"], ",", "0", 7.706, False),
        (["304", "7.706"], ",", "0", 7.706, True),
        (["304", "7.706"], ";", "0", 7706, True),
        (["304", "7,706"], ",", "0", 7706, True),
        (["304", "7,706"], ";", "1,08", 7.706, True),
    ],
)
def test_evidence_beyond_the_column(read, cells, separator, other, value, warns):
    series = read(column(cells, separator, other))
    assert series.values[1] == value
    assert any("--decimal" in warning for warning in series.warnings) == warns


def test_no_evidence(read):
    text = column(["1.234", "7.706"])
    with pytest.raises(InputError, match=r"line 2: '1.234' in column 'cases' is ambiguous.*decimal = .*--decimal"):
        read(text)
    assert read(text, decimal=",").values.tolist() == [1234, 7706]
    assert read(text, decimal=".").values.tolist() == [1.234, 7.706]


def test_missing_marks_are_not_zero(read):
    series = read(column(["1", "", "NA", "X", "-", ".", "n/a", "#N/A", "0"]))
    np.testing.assert_equal(series.values, [1, *[np.nan] * 7, 0])
    assert "lines 3-9" in series.warnings[0]


@pytest.mark.parametrize("cell", ["12a", ">5", "inf", "1e999", "1_000", "#DIV/0!", "1,5", "12 34", "2021-03-15"])
@pytest.mark.parametrize("at", [0, 1, 2])
def test_unreadable_cells(read, cell, at):
    cells = ["1.5", "2.5"]
    cells.insert(at, cell)
    with pytest.raises(InputError, match=f"line {at + 2}: .* in column 'cases' is not a number"):
        read(column(cells))


def test_an_unreadable_cell_outside_the_window_does_no_harm(read):
    assert read(column(["5a", "7"]), first=1).values.tolist() == [7]


def test_percentages(read):
    series = read(column(["5%", "7,5 %"]))
    assert series.values.tolist() == [5, 7.5]
    assert "5% is 5" in series.warnings[0]
